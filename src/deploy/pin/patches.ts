// JSON patches for the images that `images` does not reach: in arguments, variables, ConfigMaps and custom resources.
import type { Json } from '../../base/json.js';
import { stringifyYaml } from '../../base/yaml/writer.js';
import { formatImageName, type ImageReference } from '../../oci/image-reference.js';
import { qualifiedRepository } from '../image-location.js';
import { tokensOf, type Rendering } from '../render/rendering.js';
import type { Sighting } from '../render/sightings.js';
import { textAt, type Objects } from './objects.js';

export type Patch = { target: Target; patch: string };
type Target = { kind: string; name: string; namespace?: string };

export class Patches {
  readonly #rendering: Rendering;
  readonly #objects: Objects;
  readonly #changes = new Map<Json, Map<string, { before: string; words: Map<number | undefined, string> }>>();

  constructor(rendering: Rendering, objects: Objects) {
    this.#rendering = rendering;
    this.#objects = objects;
  }

  /** Gives the reason if no patch can do it. */
  add(sighting: Sighting, copy: ImageReference): string | undefined {
    const words = wordsFor(sighting, copy, this.#rendering);
    for (const [index, { key, token }] of sighting.parts.entries()) {
      const field = this.#rendering.get(key);
      const [place, word = ''] = [field && this.#objects.placeOf(field), words[index]];
      if (!place || textAt(place.object, 'metadata', 'name') === '') return 'a patch needs an object with a name';
      if (textAt(place.object, 'kind') === 'Secret') return 'a patch would lay the Secret open';
      const tokens = tokensOf(place.text);
      const positions = place.isEmbedded ? [...tokens.keys()].filter((at) => tokens[at] === sighting.written) : [token];
      if (positions.length === 0 || (place.isEmbedded && words.length > 1)) return 'it stands in parts within a text';
      const pointer = place.path.map((step) => `/${String(step).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
      const ofObject = this.#changes.get(place.object) ?? new Map<string, never>();
      const change = ofObject.get(pointer) ?? { before: place.text, words: new Map<number | undefined, string>() };
      for (const at of positions) change.words.set(at, (/^\w+:\/\//.exec(tokens[at ?? -1] ?? '')?.[0] ?? '') + word);
      this.#changes.set(place.object, new Map(ofObject).set(pointer, change));
    }
    return undefined;
  }

  /** `earlierName` gives the name that an object has when patches are applied. */
  list(earlierName: (name: string) => string): Patch[] {
    return Array.from(this.#changes, ([object, changes]) => {
      // The test fails the release if the cluster renders something else there, instead of overwriting it.
      const operations = [...changes].flatMap(([path, { before, words }]) => [
        { op: 'test', path, value: before },
        {
          op: 'replace',
          path,
          value:
            words.get(undefined) ??
            tokensOf(before)
              .map((word, at) => words.get(at) ?? word)
              .join(''),
        },
      ]);
      return { target: this.#targetOf(object, earlierName), patch: stringifyYaml(operations) };
    });
  }

  #targetOf(object: Json, earlierName: (name: string) => string): Target {
    const [kind, name] = [textAt(object, 'kind'), textAt(object, 'metadata', 'name')];
    const twins = this.#objects.all.filter(
      (other) => textAt(other, 'kind') === kind && textAt(other, 'metadata', 'name') === name,
    );
    const namespace = twins.length > 1 ? textAt(object, 'metadata', 'namespace') || 'default' : undefined;
    return { kind, name: earlierName(name).replaceAll('.', '\\.'), namespace };
  }
}

/** Whether the place has room for a digest. An operator reads a "version" as one, and would stumble over it. */
export function takesDigest({ parts }: Sighting): boolean {
  return parts.some(({ glue }) => glue === '@') || !parts.some(({ isVersion }) => isVersion);
}

/** What each part becomes. The tag stays before the digest, since operators tell an image's version by it. */
function wordsFor(sighting: Sighting, copy: ImageReference, rendering: Rendering): string[] {
  const { parts, image } = sighting;
  const repository = qualifiedRepository(copy);
  const { tag = image?.tag, digest } = copy;
  if (parts.length === 1) return [formatImageName({ repository, tag, digest })];
  const last = parts.find(({ glue }) => glue === '/');
  const oldEnd = last && rendering.get(last.key)?.text;
  const end = oldEnd !== undefined && repository.endsWith(`/${oldEnd}`) ? oldEnd : copy.repository;
  const joinsDigest = digest && takesDigest(sighting) && !parts.some(({ glue }) => glue === '@');
  const words: Record<string, string | undefined> = {
    '': last ? repository.slice(0, -end.length - 1) : repository,
    '/': end,
    ':': `${tag ?? 'latest'}${joinsDigest ? `@${digest}` : ''}`,
    '@': digest,
  };
  return parts.map(({ glue }) => words[glue] ?? '');
}
