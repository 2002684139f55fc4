import path from 'node:path';
import * as z from 'zod';
import { InputError } from '../../base/errors.js';
import { statOf } from '../../base/files/files.js';
import { filePlace, type Place } from '../../base/files/place.js';
import type { Task } from '../../base/task.js';
import type { ChainFiles } from '../../signing/trial-files.js';
import { defineBuiltIn } from '../shared/define.js';
import { word } from '../shared/options.js';
import { PATH, writes } from '../shared/places.js';

export const keygen = defineBuiltIn({
  kind: 'keygen',
  summary: 'Make an RSA key pair, and a certificate chain for trials, unless they exist.',
  example: 'acme.key --public-key acme.pub',
  positionals: ['key'],
  options: z.object({
    key: writes({ locate: locatePair }, word.describe('The file for the private key.')),
    'public-key': writes(
      PATH,
      word.optional().describe('The file for the public key; by default the same name with .pub.'),
    ),
    certificate: writes(
      { locate: locateChain },
      word
        .optional()
        .describe('Also make a certificate chain for trials, valid for a year, and write it to this file.'),
    ),
    'ca-cert': writes(
      PATH,
      word.optional().describe('The file for the root of that chain; by default the same name with .ca.crt.'),
    ),
    subject: word
      .max(64)
      .optional()
      .describe("The common name in a new certificate; by default the name of the key's file."),
  }),
  outputs: {
    key: 'The path of the private key.',
    'public-key': 'The path of the public key.',
    certificate: 'The path of the certificate chain, for "sign".',
    'ca-cert': 'The path of its root, for "verify".',
  },
  rules: [
    { reads: ['public-key', 'key'], require: filesOf },
    { reads: ['ca-cert', 'subject', 'certificate', 'public-key', 'key'], require: chainFilesOf },
  ],

  async prepare(options, task) {
    const { ensureKeyPair, existingPair } = await import('../../signing/keygen.js');
    const files = await filesOf(options, task);
    const chain = await chainFilesOf(options, task);
    const trial = chain && (await import('../../signing/trial-files.js'));
    task.observe('the files', `${files.key}\n${files.publicKey}`);
    const delivered = await Promise.all(
      [files.key, files.publicKey, ...(chain ? [chain.certificate, chain.root] : [])].map(async (place) => ({
        place,
        items: [],
        changed: !(await statOf(place)),
      })),
    );
    return {
      delivered: () => delivered,
      async run() {
        await ensureKeyPair(task, files);
        if (chain) await trial?.ensureChain(task, chain);
        return {
          key: files.key,
          'public-key': files.publicKey,
          certificate: chain?.certificate,
          'ca-cert': chain?.root,
        };
      },
      async probe() {
        const pair = await existingPair(task, files);
        if (!chain || !pair) return pair;
        const certified = await trial?.existingChain(task, chain);
        return certified && [pair, certified];
      },
    };
  },
});

async function filesOf(
  options: { key: string; 'public-key'?: string },
  task: Task,
): Promise<{ key: string; publicKey: string }> {
  const { publicKeyPathFor } = await import('../../signing/keygen.js');
  const [key, publicKey] = [task.path(options.key), task.path(options['public-key'] ?? publicKeyPathFor(options.key))];
  if (key === publicKey) throw new InputError('"key" and "public-key" name the same file. Give each its own.');
  return { key, publicKey };
}

async function chainFilesOf(
  options: { key: string } & Partial<Record<'public-key' | 'certificate' | 'ca-cert' | 'subject', string>>,
  task: Task,
): Promise<ChainFiles | undefined> {
  if (options.certificate === undefined) {
    if ((options['ca-cert'] ?? options.subject) === undefined) return undefined;
    throw new InputError('"ca-cert" and "subject" are about a certificate chain. Name its file in "certificate".');
  }
  const { key, publicKey } = await filesOf(options, task);
  const [certificate, root] = [
    task.path(options.certificate),
    task.path(options['ca-cert'] ?? rootPathFor(options.certificate)),
  ];
  if (new Set([key, publicKey, certificate, root]).size < 4)
    throw new InputError(
      'two of "key", "public-key", "certificate" and "ca-cert" name the same file. Give each its own.',
    );
  return { key, certificate, root, subject: options.subject ?? path.parse(key).name.slice(0, 64) };
}

function rootPathFor(certificate: string): string {
  return `${certificate.replace(/\.(?:crt|cert|pem)$/, '')}.ca.crt`;
}

function locateChain(certificate: string, task: Task): Promise<Place[]> {
  return Promise.all([certificate, rootPathFor(certificate)].map((file) => filePlace(task.path(file))));
}

/** The public key's usual file counts too, since a locator does not see whether another is named. */
async function locatePair(key: string, task: Task): Promise<Place[]> {
  const files = await filesOf({ key }, task);
  return [await filePlace(files.key), await filePlace(files.publicKey)];
}
