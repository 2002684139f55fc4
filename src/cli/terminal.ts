import { styleText } from 'node:util';
import type { PlanStatus } from '../pipeline/report/report.js';

type Style = Parameters<typeof styleText>[0];

export const isLive = process.stderr.isTTY === true && process.env.TERM !== 'dumb' && !process.env.CI;

export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stderr): string {
  return stream.isTTY && stream.hasColors() ? styleText(style, text) : text;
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
