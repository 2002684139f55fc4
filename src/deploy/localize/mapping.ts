// A `mapping` rule: a CUE program that sees the descriptor as `component`, and gives JSON text in `out`.
import { all } from '../../base/async/concurrency.js';
import { mkdir } from '../../base/files/disk.js';
import { InputError } from '../../base/errors.js';
import { stringifyJson, tryParseJson, type Json, type JsonObject } from '../../base/json.js';
import { SourceText } from '../../base/text/source-text.js';
import { parseYaml } from '../../base/yaml/reader.js';
import type { Resource } from '../../descriptor/model.js';
import { formatImageName } from '../../oci/image-reference.js';
import type { ComponentVersion } from '../../repository/repository.js';
import type { ComponentTree } from '../component-tree.js';
import { exportCue } from '../cue.js';
import { addressOf, locateImage, qualifiedRepository } from '../image-location.js';

export async function evaluateMapping(tree: ComponentTree, transform: string): Promise<Json> {
  const { task } = tree.resolver.session;
  // Refuses a circle of references, which `viewOf` would never leave.
  await tree.versions();
  // An empty folder, so that the transform finds no files to embed or import.
  const cwd = await task.temporaryPath();
  await mkdir(cwd);
  const input = `${transform}\n\ncomponent: ${stringifyJson(await viewOf(tree, tree.root))}\n`;
  const out = await exportCue(task, { what: 'this transform', args: ['--expression', 'out', '-'], cwd, input });
  if (typeof out !== 'string' || tryParseJson(out) === undefined)
    throw new InputError('"out" must be JSON text. End the transform with "out: json.Marshal(…)".');
  return parseYaml(new SourceText('out', out), 'core').value;
}

/** The fields of ocm-controller's ComponentDescriptor, with each reference's own under `component`. */
async function viewOf(tree: ComponentTree, version: ComponentVersion): Promise<JsonObject> {
  const { name, resources, sources, references } = version.descriptor;
  return {
    name,
    version: version.descriptor.version,
    resources: resources.map((resource) => withPullableReference(version, resource)),
    sources,
    references: await all(
      references.map(async (reference) => ({
        ...reference,
        component: await viewOf(tree, await tree.follow(version, reference)),
      })),
    ),
  };
}

/** Transforms copy `imageReference` into manifests, where `http://` must not stand. */
function withPullableReference(version: ComponentVersion, resource: Resource): Resource {
  if (!addressOf({ version, resource })) return resource;
  const image = locateImage({ version, resource });
  const imageReference = formatImageName({ ...image, repository: qualifiedRepository(image) });
  return { ...resource, access: { ...resource.access, imageReference } };
}
