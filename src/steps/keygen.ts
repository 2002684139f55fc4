import * as z from 'zod';
import { InputError } from '../base/errors.js';
import { defineBuiltIn } from './define.js';
import { word } from './options.js';

export const keygen = defineBuiltIn({
  kind: 'keygen',
  summary: 'Make an RSA key pair, unless it exists.',
  example: 'acme.key --public-key acme.pub',
  positionals: ['key'],
  options: z.object({
    key: word.describe('The file for the private key.'),
    'public-key': word.optional().describe('The file for the public key; by default the same name with .pub.'),
  }),
  outputs: { key: 'The path of the private key.', 'public-key': 'The path of the public key.' },

  async prepare(options, task) {
    const { ensureKeyPair, existingPair, publicKeyPathFor } = await import('../signing/keygen.js');
    const files = {
      key: task.path(options.key),
      publicKey: task.path(options['public-key'] ?? publicKeyPathFor(options.key)),
    };
    if (files.key === files.publicKey)
      throw new InputError('"key" and "public-key" name the same file. Give each its own.');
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
