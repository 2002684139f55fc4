// A comparison as plain data: what `diff` prints as JSON, and what its other forms are made from.
import type { Json } from '../base/json.js';
import { isObject } from '../base/json.js';
import type { Difference, Item } from '../descriptor/differences.js';
import { formatExtras } from '../descriptor/identity.js';
import type { ComponentVersion } from '../repository/repository.js';
import { refOf } from '../repository/resolving/resolver.js';
import type { Comparison, ComponentChange } from './comparison.js';
import { isImageType } from './contents.js';

export interface Change {
  readonly change: Difference['change'];
  /** `image`, `resource`, `source`, `reference`, `label`, `signature`, or `component` for a field of its own. */
  readonly kind: string;
  readonly name?: string;
  /** `arch=arm64,os=linux` */
  readonly identity?: string;
  /** The way from there to what differs, such as `["label", "team", "value"]`. */
  readonly field: readonly string[];
  readonly old?: Json;
  readonly new?: Json;
}

export interface ComponentChanges {
  readonly change: 'added' | 'removed' | 'changed';
  readonly name: string;
  /** Set if the two roots have different names. */
  readonly oldName?: string;
  readonly oldVersion?: string;
  readonly newVersion?: string;
  readonly changes: readonly Change[];
}

export interface Changes extends Pick<Comparison, 'images' | 'bytes' | 'isLowerBound' | 'notCompared'> {
  readonly old?: string;
  readonly new?: string;
  readonly changed: boolean;
  readonly components: readonly ComponentChanges[];
}

export function changesOf({ before, after, components, ...totals }: Comparison): Changes {
  const placeOf = (version: ComponentVersion | undefined): string | undefined => version && refOf(version);
  const changed = components.length > 0;
  return { old: placeOf(before), new: placeOf(after), changed, components: components.map(ofComponent), ...totals };
}

function ofComponent({ before, after, differences }: ComponentChange): ComponentChanges {
  const name = (after ?? before)?.descriptor.name ?? '';
  return {
    change: !before ? 'added' : !after ? 'removed' : 'changed',
    name,
    oldName: before?.descriptor.name === name ? undefined : before?.descriptor.name,
    oldVersion: before?.descriptor.version,
    newVersion: after?.descriptor.version,
    changes: differences.map(ofDifference),
  };
}

function ofDifference({ change, path, before, after }: Difference): Change {
  const [first] = path;
  const item = typeof first === 'object' ? first : undefined;
  const field = path
    .slice(item ? 1 : 0)
    .flatMap((step) => (typeof step === 'string' ? step : [step.noun, nameOf(step)]));
  const { type, extraIdentity } = item?.value ?? {};
  const isImage = item?.noun === 'resource' && typeof type === 'string' && isImageType(type);
  return {
    change,
    kind: isImage ? 'image' : (item?.noun ?? 'component'),
    name: item && nameOf(item),
    identity: isObject(extraIdentity) ? formatExtras(extraIdentity as Record<string, string>) : undefined,
    field,
    old: before,
    new: after,
  };
}

function nameOf({ value: { name } }: Item): string {
  return typeof name === 'string' ? name : '';
}
