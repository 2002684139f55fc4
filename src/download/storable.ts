// Names come from other systems. One that this system would refuse, change or take for another is never written.
import path from 'node:path';
import { IS_WINDOWS } from '../base/environment.js';
import { PipelineError } from '../base/errors.js';
import { statOf } from '../base/files/files.js';

const WINDOWS_RULES: readonly (readonly [RegExp, string])[] = [
  [/[<>:"|?*\\\p{Cc}]/u, 'holds one of < > : " | ? * \\ or a control character'],
  [/[. ](?:\/|$)/, 'ends with a dot or a space'],
  [/(?:^|\/)(?:con|prn|aux|nul|(?:com|lpt)[1-9¹²³]|conin\$|conout\$) *(?:[./]|$)/i, 'is that of a device'],
];

/** `names` are relative to `folder`, with "/" between their parts. */
export async function requireStorable(names: readonly string[], folder: string, cure: string): Promise<void> {
  const spellings = new Map<string, string>();
  for (const name of names) {
    const [, fault] = (IS_WINDOWS && WINDOWS_RULES.find(([rule]) => rule.test(name))) || [];
    if (fault)
      throw new PipelineError(
        'UNSUPPORTED',
        `Windows cannot store ${JSON.stringify(name)}: its name ${fault}. ${cure}`,
      );
    const key = name.normalize().toLowerCase();
    const other = spellings.get(key) ?? name;
    if (other !== name && (await ignoresCase(folder))) {
      throw new PipelineError(
        'CONFLICT',
        `${JSON.stringify(other)} and ${JSON.stringify(name)} differ only in case, so here one would replace the other. ${cure}`,
      );
    }
    spellings.set(key, name);
  }
}

/** On macOS and Linux that depends on the disk, so the nearest folder that exists is asked by another spelling. */
async function ignoresCase(folder: string): Promise<boolean> {
  const { dir, base } = path.parse(folder);
  if (IS_WINDOWS || dir === folder) return IS_WINDOWS;
  const respelled = [base.toUpperCase(), base.toLowerCase()].find((other) => other !== base);
  const own = await statOf(folder);
  if (!own || !respelled) return ignoresCase(dir);
  return (await statOf(path.join(dir, respelled), { followsLink: false }))?.ino === own.ino;
}
