import { styleText } from 'node:util';
import type { PlanStatus } from '../pipeline/report.js';

type Style = Parameters<typeof styleText>[0];

export const isLive = process.stderr.isTTY === true && process.env.TERM !== 'dumb' && !process.env.CI;

export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stderr): string {
  return stream.isTTY && stream.hasColors() ? styleText(style, text) : text;
}

/** Text from files, servers and commands must not steer the terminal. Colour codes are dropped with the rest. */
export function harmless(text: string): string {
  // eslint-disable-next-line no-control-regex -- control characters are what is being removed
  return text.replace(/\x1b\[[\d;]*m/g, '').replace(/[\x00-\x08\x0b-\x1f\x7f-\x9f]/g, '\uFFFD');
}

export const STATUS_STYLES: Readonly<Record<PlanStatus, { readonly mark: string; readonly style: Style }>> = {
  done: { mark: '✓', style: 'green' },
  cached: { mark: '=', style: 'cyan' },
  skipped: { mark: '-', style: 'gray' },
  pending: { mark: '+', style: 'yellow' },
  failed: { mark: '✗', style: 'red' },
  cancelled: { mark: '!', style: 'yellow' },
};

export function indent(text: string, margin = '    '): string {
  return text.replace(/^/gm, margin);
}
