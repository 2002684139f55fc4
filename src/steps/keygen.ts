import * as z from 'zod';
import { InputError } from '../base/errors.js';
import { filePlace, type Place } from '../base/place.js';
import type { Task } from '../base/task.js';
import { defineBuiltIn } from './define.js';
import { word } from './options.js';
import { PATH, writes } from './places.js';

export const keygen = defineBuiltIn({
  kind: 'keygen',
  summary: 'Make an RSA key pair, unless it exists.',
  example: 'acme.key --public-key acme.pub',
  positionals: ['key'],
  options: z.object({
    key: writes({ locate: locatePair }, word.describe('The file for the private key.')),
    'public-key': writes(
      PATH,
      word.optional().describe('The file for the public key; by default the same name with .pub.'),
    ),
  }),
  outputs: { key: 'The path of the private key.', 'public-key': 'The path of the public key.' },
  rules: [{ reads: ['public-key', 'key'], require: filesOf }],

  async prepare(options, task) {
    const { ensureKeyPair, existingPair } = await import('../signing/keygen.js');
    const files = await filesOf(options, task);
    task.observe('the files', `${files.key}\n${files.publicKey}`);
    return {
      async run() {
        await ensureKeyPair(task, files);
        return { key: files.key, 'public-key': files.publicKey };
      },
      probe: () => existingPair(task, files),
    };
  },
});

async function filesOf(
  options: { key: string; 'public-key'?: string },
  task: Task,
): Promise<{ key: string; publicKey: string }> {
  const { publicKeyPathFor } = await import('../signing/keygen.js');
  const [key, publicKey] = [task.path(options.key), task.path(options['public-key'] ?? publicKeyPathFor(options.key))];
  if (key === publicKey) throw new InputError('"key" and "public-key" name the same file. Give each its own.');
  return { key, publicKey };
}

/** The public key's usual file counts too, since a locator does not see whether another is named. */
async function locatePair(key: string, task: Task): Promise<Place[]> {
  const files = await filesOf({ key }, task);
  return [await filePlace(files.key), await filePlace(files.publicKey)];
}
