// The changes between two versions in words: for a terminal, and as release notes.
import { isObject, stableJson, stringifyJson, type Json } from '../base/json.js';
import { oneLine } from '../base/text/plain-text.js';
import { shorten } from '../base/secrets.js';
import { formatBytes } from '../base/text/units.js';
import type { Change, Changes, ComponentChanges } from './changes.js';
import type { DiffFormat } from './forms.js';

const LONGEST_VALUE = 200;

/** Every text of a descriptor goes through `quote`. */
interface Style {
  quote(text: string): string;
  heading(text: string): string;
  item(change: Change['change'], text: string): string;
}

const SIGNS = { added: '+', removed: '-', changed: '~', reordered: '~' };
const VERBS = { added: 'Added', removed: 'Removed', changed: 'Changed', reordered: 'Reordered' };

const TEXT: Style = {
  quote: (text) => (/^[\w.:/@+=,-]+$/.test(text) ? text : oneLine(JSON.stringify(text))),
  heading: (text) => text,
  item: (change, text) => `  ${SIGNS[change]} ${text}${change === 'reordered' ? ' in another order' : ''}`,
};

const MARKDOWN: Style = {
  // Between tags Markdown is still read, so there every sign is written as its number.
  quote: (text) =>
    /^[\w.:/@+=,-]+(?: [\w.:/@+=,-]+)*$/.test(text)
      ? `\`${text}\``
      : `<code>${oneLine(text).replace(/[^\p{L}\p{N} ]/gu, (sign) => `&#${sign.codePointAt(0)};`)}</code>`,
  heading: (text) => `### ${text}\n`,
  item: (change, text) => `- ${VERBS[change]} ${text}`,
};

export function formatChanges(changes: Changes, format: DiffFormat): string {
  if (format === 'json') return `${stringifyJson(changes, { indent: 2 })}\n`;
  const style = format === 'markdown' ? MARKDOWN : TEXT;
  const sections = changes.components.map((component) =>
    [style.heading(titleOf(component, style)), ...component.changes.map((each) => lineOf(each, style))]
      .join('\n')
      .trimEnd(),
  );
  const doubts = changes.notCompared.map((what) => `Not compared, for lack of a digest: ${style.quote(what)}.`);
  return `${[...sections, ...doubts, totalOf(changes)].join('\n\n')}\n`;
}

function totalOf({ changed, bytes, isLowerBound }: Changes): string {
  if (!changed) return 'No changes.';
  if (bytes === 0)
    return isLowerBound ? 'How much content an update moves is not known.' : 'An update moves no content.';
  return `An update moves ${isLowerBound ? 'at least ' : ''}${formatBytes(bytes)} of content.`;
}

function titleOf({ change, name, oldName, oldVersion, newVersion }: ComponentChanges, style: Style): string {
  const [from, to] = [oldVersion, newVersion].map((version = '') => style.quote(version));
  if (change !== 'changed') return `${style.quote(name)} ${change === 'added' ? to : from} (${change})`;
  if (oldName !== undefined) return `${style.quote(oldName)} ${from} → ${style.quote(name)} ${to}`;
  return `${style.quote(name)} ${from === to ? to : `${from} → ${to}`}`;
}

function lineOf(change: Change, style: Style): string {
  const { kind, name, identity, field } = change;
  const show = (value: Json | undefined): string => {
    if (value === undefined) return 'nothing';
    const text =
      typeof value === 'string' ? value.replace(/^(sha\d+:[0-9a-f]{12})[0-9a-f]{52,}$/, '$1') : stableJson(value);
    return style.quote(shorten(text, LONGEST_VALUE));
  };
  const words = field.map((word) => (/^[a-z]+$/i.test(word) ? word : style.quote(word)));
  const owner =
    name === undefined ? [] : [kind, style.quote(name), ...(identity ? [`(${style.quote(identity)})`] : [])];
  const subject = [...owner, ...words].join(' ');
  if (change.change === 'reordered') return style.item('reordered', subject);
  if (change.change === 'changed') {
    const isSignature = kind === 'signature' && field[0] === 'value';
    return style.item('changed', isSignature ? subject : `${subject}: ${show(change.old)} → ${show(change.new)}`);
  }
  const whole = change.new ?? change.old;
  const { componentName, version, value } = isObject(whole) && kind !== 'signature' ? whole : {};
  const details = [componentName, value === undefined ? version : value].flatMap((each) =>
    each === undefined ? [] : show(each),
  );
  return style.item(change.change, details.length > 0 ? `${subject}: ${details.join(' ')}` : subject);
}
