import { describeResource, type HeldResource } from '../../access/elements.js';
import { InputError } from '../../base/errors.js';
import { partOf, type Located } from '../../base/yaml/reader.js';
import type { ImageReference } from '../../oci/image-reference.js';
import { everyRule, type Assignment } from '../assignments.js';
import { blame } from '../blame.js';
import type { ComponentTree } from '../component-tree.js';
import { IMAGE_PARTS, type ConfigData, type LocalizationRule } from '../config-data.js';
import { locateImage, pullName, qualifiedRepository } from '../image-location.js';
import { evaluateMapping } from './mapping.js';

export interface ImageAssignment extends Assignment {
  /** Absent for a `mapping`. */
  readonly sets?: {
    readonly held: HeldResource;
    readonly image: ImageReference;
    readonly part: (typeof IMAGE_PARTS)[number];
  };
}

/** A `tag` is still the plain one that the access names. */
export async function localizationAssignments(tree: ComponentTree, rules: ConfigData): Promise<ImageAssignment[]> {
  if (!rules.localization?.length) {
    throw new InputError(
      `${rules.name} has no "localization" rules. Add some, or leave "rules" out to replace every image that the component knows.`,
    );
  }
  const assignments = await everyRule(rules.localization, (rule, index) =>
    assignmentsOf(tree, rules, rule, partOf(rules.written, ['localization', index])),
  );
  return assignments.flat();
}

async function assignmentsOf(
  tree: ComponentTree,
  { holder }: ConfigData,
  rule: LocalizationRule,
  written: Located,
): Promise<ImageAssignment[]> {
  const { file, mapping, resource } = rule;
  const fileAt = written.locate(['file']);
  const parts = IMAGE_PARTS.flatMap((part) => (rule[part] === undefined ? [] : [{ part, path: rule[part] }]));
  const mistake = (message: string): InputError => new InputError({ message, location: written.locate([]) });
  if (mapping) {
    if (parts[0]) throw mistake(`this rule has both "mapping" and "${parts[0].part}". Make two rules of it.`);
    const value = await blame(written.locate(['mapping', 'transform']), () => evaluateMapping(tree, mapping.transform));
    return [{ file, fileAt, path: mapping.path, pathAt: written.locate(['mapping', 'path']), value }];
  }
  if (!resource) throw mistake('this rule names no image. Add "resource" with its "name", or a "mapping".');
  if (parts.length === 0) throw mistake(`this rule sets nothing. Add one of: ${IMAGE_PARTS.join(', ')}.`);

  const { name, version, extraIdentity, referencePath } = resource;
  const { found, image } = await blame(written.locate(['resource', 'name']), async () => {
    // Rules that are a resource speak of their own component, however deep it lies.
    const held = await tree.find({
      referencePath: [...(holder?.referencePath ?? []), ...(referencePath ?? [])],
      identity: { ...extraIdentity, ...(version && { version }), name },
    });
    return { found: held, image: locateImage(held) };
  });
  const values = {
    registry: image.host,
    repository: image.repository,
    fullyQualifiedRepository: qualifiedRepository(image),
    image: pullName(image),
    tag: image.tag ?? 'latest',
    digest: image.digest,
  };
  return parts.map(({ part, path }) => {
    const [value, pathAt] = [values[part], written.locate([part])];
    if (value !== undefined)
      return { file, fileAt, path, pathAt, value, shown: value, sets: { held: found, image, part } };
    const message = `${describeResource(found)} has no digest. Sign the version, or use "tag".`;
    throw new InputError({ message, location: pathAt });
  });
}
