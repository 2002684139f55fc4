// The folder of a Kustomization, as Flux builds it.
import path from 'node:path';
import { isObject, type Json, type JsonObject } from '../../base/json.js';
import { stringifyYaml } from '../../base/yaml/writer.js';
import { confinedName, type FileSet } from '../files/file-set.js';
import { textAt } from '../pin/objects.js';
import type { Pins, Surroundings } from '../pin/pins.js';
import { isKustomizationFile, liesIn } from '../render/deployables.js';
import { tryParseYaml } from '../render/lenient-yaml.js';
import type { Renderer } from '../render/renderer.js';
import type { Rendering } from '../render/rendering.js';

export interface FluxBuild extends Surroundings {
  /** Without a kustomization, no program is needed, and nothing stands between the files and the pins. */
  readonly isPlain: boolean;
  readonly isEmpty: boolean;
  render(renderer: Renderer, pins?: Pins): Promise<Rendering>;
}

export async function fluxBuildOf(files: FileSet, written = '.'): Promise<FluxBuild> {
  const folder = confinedName(written.replace(/^\/+/, '')).replace(/\/$/, '');
  const names = files.fileNames.filter((name) => liesIn(folder, name));
  const kustomizations = names.filter(isKustomizationFile);
  const own = kustomizations.find((name) => path.posix.dirname(name) === folder);
  // Where there is none, Flux makes one of the YAML files and of the folders that have their own.
  const nested = kustomizations.map((name) => path.posix.dirname(name));
  const resources = [...names.filter((name) => /\.ya?ml$/.test(name)), ...nested].filter(
    (name) => !nested.some((outer) => name !== outer && liesIn(outer, name)),
  );
  const parsed = own && tryParseYaml((await files.read(own)).text, 'core');
  const content: JsonObject = isObject(parsed)
    ? parsed
    : { resources: resources.map((name) => path.posix.relative(folder, name)) };
  const listAt = (key: string): Json[] => [content[key] ?? []].flat();
  const [prefix, suffix] = [textAt(content, 'namePrefix'), textAt(content, 'nameSuffix')];
  const isPlain = kustomizations.length === 0;
  return {
    isPlain,
    isEmpty: resources.length === 0,
    takenNames: listAt('images').map((entry) => textAt(entry, 'name')),
    earlierName: (name) =>
      name.startsWith(prefix) && name.endsWith(suffix) ? name.slice(prefix.length, name.length - suffix.length) : name,
    render(renderer, pins) {
      if (isPlain) return renderer.render(files, { kind: 'manifests', names: resources });
      const [trial, file] = [files.fork(), own ?? path.posix.join(folder, 'kustomization.yaml')];
      const added = pins && {
        images: [...listAt('images'), ...pins.images],
        patches: [...listAt('patches'), ...pins.patches],
      };
      if (pins || !own) trial.writeBytes(file, Buffer.from(stringifyYaml({ ...content, ...added })));
      return renderer.render(trial, { kind: 'kustomization', folder, file, uses: [], isBase: false });
    },
  };
}
