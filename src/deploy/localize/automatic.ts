// `localize` without rules: every image that the component knows is pointed to where it lies now.
import path from 'node:path';
import { InputError, type Problem } from '../../base/errors.js';
import { Numeral } from '../../base/json.js';
import type { SourceText } from '../../base/source-text.js';
import type { Task } from '../../base/task.js';
import { blame } from '../blame.js';
import type { FileSet } from '../files/file-set.js';
import type { Editor } from '../rewrite.js';
import { applySplices, parseForEditing, type Splice } from '../yaml/edit.js';
import { mentionsInTemplate, mentionsInYaml, type Mention } from './mentions.js';
import type { ImageOrigins } from './origins.js';

const SEARCHED = /\.(?:ya?ml|json|tpl)$|(?:^|\/)Kustomization$/i;
const PACKED_SUBCHART = /(?:^|\/)charts\/[^/]+\.tgz$/;

export function automaticEditor(task: Task, origins: ImageOrigins, isStrict: boolean): Editor<{ unmatched: string[] }> {
  return {
    async edit(files) {
      const lines: string[] = [];
      const unmatched = new Set<string>();
      const problems: Problem[] = files.fileNames
        .filter((name) => PACKED_SUBCHART.test(name))
        .map((name) => ({
          message: `${name} is not searched for images. Set them in the parent's values, or unpack it.`,
        }));

      for (const name of files.fileNames.filter((file) => SEARCHED.test(file))) {
        const source = await files.read(name);
        const splices: Splice[] = [];
        for (const mention of await mentionsIn(files, source, problems)) {
          const location = source.locate(mention.offset);
          const match = await blame(location, () => origins.match(mention.image));
          const redirection = match.image && mention.redirect(match.image);
          if (match.image && redirection) {
            splices.push(...redirection.splices);
            const outcome = redirection.splices.length === 0 ? 'stays' : `becomes ${redirection.name}`;
            lines.push(
              `${name}:${location.line}: ${mention.written} ${outcome}${match.isByPath ? ' (matched by its path)' : ''}`,
            );
          } else if (mention.isCertain || looksLikeImage(mention)) {
            const reason = match.image ? 'it has another tag now, and there is no "tag" to set' : match.reason;
            problems.push({ message: `the image ${mention.written} is left as it is: ${reason}.`, location });
            unmatched.add(mention.written);
          }
        }
        await files.write(name, applySplices(source.text, splices));
      }
      if (isStrict && problems.length > 0) throw new InputError(problems, { code: 'NOT_FOUND' });
      for (const { message, location } of problems) task.warn(message, location);
      return { lines, result: { unmatched: [...unmatched] } };
    },
  };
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
    isKustomization: /^kustomization(?:\.ya?ml)?$/i.test(path.posix.basename(file)),
  };
  return documents.flatMap(({ contents }) => (contents ? mentionsInYaml(contents, context) : []));
}
