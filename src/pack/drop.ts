import { InputError } from '../base/errors.js';
import type { Identity } from '../descriptor/identity.js';

const KINDS = ['resource', 'source', 'reference', 'label'] as const;

export interface Drop {
  readonly text: string;
  readonly kind: (typeof KINDS)[number];
  readonly identity: Identity;
}

/** `[kind:]name[,key=value]…`, where the kind is `resource` by default. A label's name may hold any sign. */
export function parseDrop(text: string): Drop {
  const [, written = 'resource', rest = ''] = /^(?:([^:,=]*):)?(.*)$/s.exec(text) ?? [];
  const kind = KINDS.find((each) => each === written);
  const [name = '', ...extras] = kind === 'label' ? [rest] : rest.split(',');
  const pairs = extras.map((extra) => /^([^=]+)=(.*)$/s.exec(extra)?.slice(1) ?? []);
  if (!kind || name === '' || pairs.some(({ length }) => length === 0))
    throw new InputError(
      `write ${KINDS.map((each) => `${each}:name`).join(', ')}, and add ",key=value" for an extra identity`,
    );
  return { text, kind, identity: { ...(Object.fromEntries(pairs) as Identity), name } };
}
