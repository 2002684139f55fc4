// Redirects the images that the text of files shows.
import path from 'node:path';
import type { Problem } from '../../base/errors.js';
import { Numeral } from '../../base/json.js';
import type { SourceText } from '../../base/text/source-text.js';
import type { ImageReference } from '../../oci/image-reference.js';
import { blame } from '../blame.js';
import type { FileSet } from '../files/file-set.js';
import { isKustomizationFile, readKustomizations } from '../render/deployables.js';
import { applySplices, parseForEditing, type Splice } from '../yaml/edit.js';
import { mentionsInTemplate, mentionsInYaml, type Mention } from './mentions.js';
import type { ImageOrigins } from './origins.js';
import { Renames } from './overrides.js';
import { takesDigestInTag } from './tag-use.js';
import type { TargetTags } from './target-tags.js';

/** Something that is left as it is, and that the user should hear of. */
export interface Leftover extends Problem {
  readonly file?: string;
  readonly written?: string;
  readonly image?: ImageReference;
}

export interface Outcome {
  readonly lines: string[];
  readonly leftovers: Leftover[];
}

const SEARCHED = /\.(?:ya?ml|json|tpl)$|(?:^|\/)Kustomization$/i;
const PACKED_SUBCHART = /(?:^|\/)charts\/[^/]+\.tgz$/;
/** A chart's tests, the values of its own CI, and what only describes it. */
const NOT_DEPLOYED = /(?:^|\/)(?:templates\/tests\/|(?:ci|tests|unittests)\/|(?:Chart\.yaml|values\.schema\.json)$)/;
const TEST_HOOK = /helm\.sh\/hook["']?:\s*["']?test/;

export async function redirectInText(
  files: FileSet,
  names: readonly string[],
  { origins, tags }: { origins: ImageOrigins; tags: TargetTags },
): Promise<Outcome> {
  const lines: string[] = [];
  const leftovers: Leftover[] = names
    .filter((name) => PACKED_SUBCHART.test(name))
    .map((name) => ({ message: `${name} is not searched for images. Set them in the parent's values, or unpack it.` }));
  const renames = new Renames();
  const basesFirst = (await readKustomizations(files, names.filter(isKustomizationFile))).map(({ file }) => file);

  for (const name of [...names.filter((file) => SEARCHED.test(file) && !isKustomizationFile(file)), ...basesFirst]) {
    if (isKustomizationFile(name)) await files.write(name, renames.follow((await files.read(name)).text));
    const source = await files.read(name);
    const isDeployed = !(await isInChartButNotDeployed(files, source));
    const problems: Leftover[] = [];
    const splices: Splice[] = [];
    let pinsTag: boolean | undefined;
    for (const mention of await mentionsIn(files, source, problems)) {
      const location = source.locate(mention.offset);
      const match = await blame(location, () => origins.match(mention.image));
      const { image: target } = match;
      pinsTag ??= target && mention.isSplit ? await takesDigestInTag(files, name) : undefined;
      const pinning = { tags, takesDigestInTag: pinsTag ?? true };
      const redirection = target && (await blame(location, () => mention.redirect(target, pinning)));
      if (!mention.isSplit || isKustomizationFile(name))
        renames.add(mention.written, redirection?.name ?? mention.written);
      if (match.image && redirection) {
        splices.push(...redirection.splices);
        const outcome = redirection.splices.length === 0 ? 'stays' : `becomes ${redirection.name}`;
        lines.push(`${name}:${location.line}: ${mention.written} ${outcome}${match.isByPath ? BY_PATH : ''}`);
      } else if (mention.isCertain || looksLikeImage(mention)) {
        const reason = match.image ? 'it has another tag now, and there is no "tag" to set' : match.reason;
        const { written, image } = mention;
        problems.push({ message: `the image ${written} is left as it is: ${reason}.`, location, written, image });
      }
    }
    if (isDeployed) leftovers.push(...problems.map((problem) => ({ ...problem, file: name })));
    await files.write(name, applySplices(source.text, splices));
  }
  return { lines, leftovers };
}

export const BY_PATH = ' (matched by its path)';

async function isInChartButNotDeployed(files: FileSet, { file, text }: SourceText): Promise<boolean> {
  const part = NOT_DEPLOYED.exec(file);
  if (part && (await files.chartIn(file.slice(0, part.index) || '.'))) return true;
  return (
    text.split(/^---/m).every((document) => TEST_HOOK.test(document) || !/^kind:/m.test(document)) &&
    TEST_HOOK.test(text)
  );
}

/** With a host, a path and a tag that starts like a version, it is hardly anything else. */
function looksLikeImage({ written, image }: Mention): boolean {
  return (
    written.includes(`${image.host}/`) && (image.digest !== undefined || /^(?:v?\d|latest$)/.test(image.tag ?? ''))
  );
}

async function mentionsIn(files: FileSet, source: SourceText, problems: Problem[]): Promise<Mention[]> {
  const { file, text } = source;
  const isTemplate = file.endsWith('.tpl') || (/(?:^|\/)templates\//.test(file) && text.includes('{{'));
  if (isTemplate) return mentionsInTemplate(text);
  const documents = parseForEditing(text);
  const [error] = documents.flatMap(({ errors }) => errors);
  if (error) {
    const message = `this is not valid YAML (${error.message}), so only images that are named in one piece are found in it.`;
    problems.push({ message, location: source.locate(error.pos[0]) });
    return mentionsInTemplate(text);
  }
  const { appVersion } = (await files.chartIn(path.posix.dirname(file))) ?? {};
  const isSet = typeof appVersion === 'string' || typeof appVersion === 'number' || appVersion instanceof Numeral;
  const context = {
    text,
    appVersion: isSet ? String(appVersion) : undefined,
    isKustomization: isKustomizationFile(file),
  };
  return documents.flatMap(({ contents }) => (contents ? mentionsInYaml(contents, context) : []));
}
