// The sections that say how components are packed, transferred and downloaded.
import * as z from 'zod';
import { stringifyJson } from '../../base/json.js';
import { anyJson, text } from '../../base/schema.js';
import { HASH_ALGORITHMS } from '../../descriptor/digests.js';
import { overlay } from '../draft.js';
import type { Behaviour, MergeSpec } from '../model.js';
import type { Part, Section } from '../part.js';

const flag = z.boolean().optional();
const word = z.string().optional();
const mergeSpec = z.object({ algorithm: word, config: anyJson.optional() });

function setTransport({ draft }: Part, change: Behaviour['transport']): void {
  draft.behave({ transport: overlay(draft.behaviour.transport, change) });
}

export const transport: Section = (part) =>
  setTransport(
    part,
    part.fields({
      recursive: flag,
      resourcesByValue: flag,
      localResourcesByValue: flag,
      sourcesByValue: flag,
      keepGlobalAccess: flag,
      stopOnExistingVersion: flag,
      overwrite: flag,
      omitAccessTypes: z.array(z.string()).optional(),
    }),
  );

/** The v2 CLI's counterpart of `transport`. */
export const transfer: Section = (part) => {
  const { recursive, copyMode, uploadType } = part.fields({
    recursive: z.literal([-1, 0, true, false]).optional(),
    copyMode: z.enum(['localBlob', 'allResources']).optional(),
    uploadType: z.enum(['localBlob', 'ociArtifact']).optional(),
  });
  setTransport(part, {
    recursive: recursive === undefined ? undefined : Boolean(recursive),
    resourcesByValue: copyMode && copyMode === 'allResources',
    uploadAs: uploadType,
  });
};

export const blobLimits: Section = (part) => {
  const { draft } = part;
  const given = part.fields({ blobLimits: z.record(z.string(), z.int().min(0)).nullish() });
  draft.behave({ blobLimits: { ...draft.behaviour.blobLimits, ...given.blobLimits } });
};

export const merge: Section = (part) => {
  const { draft } = part;
  const { assignments } = part.fields({
    labels: z.array(z.unknown()).nullish(),
    assignments: z.record(z.string(), mergeSpec).nullish(),
  });
  const label = z.object({ name: z.string(), version: text().optional(), merge: mergeSpec });
  const byLabel: [string, MergeSpec][] = [];
  for (const item of part.items('labels')) {
    item.unlessBlank(() => {
      const { name, version, merge: spec } = item.read(label);
      byLabel.push([`label:${name}${version ? `@${version}` : ''}`, spec]);
    });
  }
  draft.behave({ merge: { ...draft.behaviour.merge, ...assignments, ...Object.fromEntries(byLabel) } });
};

export const hashAlgorithm: Section = (part) => {
  const name = part.read(z.enum([...HASH_ALGORITHMS, 'NO-DIGEST']));
  if (name === 'NO-DIGEST') part.warn('the hasher NO-DIGEST is ignored: every resource gets a digest.');
  else part.draft.behave({ hasher: name });
};

export const hasher: Section = (part) => {
  part.fields({ hashAlgorithm: z.string() });
  return hashAlgorithm(part.at('hashAlgorithm'));
};

export function handlers(kind: 'uploaders' | 'downloaders'): Section {
  return (part) => {
    const { draft } = part;
    part.knows('registrations');
    for (const item of part.items('registrations')) {
      item.unlessBlank(() => {
        const registration = item.fields({
          name: z.string().min(1),
          artifactType: word,
          mimeType: word,
          priority: z.int().optional(),
          config: anyJson.optional(),
        });
        draft.behave({ [kind]: [...(draft.behaviour[kind] ?? []), registration] });
      });
    }
  };
}

export const ociUploader: Section = (part) => {
  const { preferRelativeAccess, repositories } = part.fields({
    preferRelativeAccess: flag,
    repositories: z.array(z.string()).nullish(),
  });
  part.draft.behave({ preferRelativeAccess, relativeAccessHosts: repositories ?? [] });
};

export const scripts: Section = (part) => {
  part.knows('scripts');
  for (const [name, item] of part.members('scripts')) {
    item.unlessBlank(() => {
      const { path, script } = item.fields({ path: word, script: anyJson.optional() });
      if (path) part.draft.scripts.set(name, { path: item.path(path) });
      else if (script)
        part.draft.scripts.set(name, { text: typeof script === 'string' ? script : stringifyJson(script) });
      else item.lacks(['path', 'script'], `the script "${name}" needs a "path" or a "script".`);
    });
  }
};

export const logging: Section = (part) => {
  const level = z
    .string()
    .toLowerCase()
    .pipe(z.enum(['none', 'error', 'warn', 'info', 'debug', 'trace', '']));
  const { settings } = part.read(z.object({ settings: z.object({ defaultLevel: level.optional() }).nullish() }));
  part.at('settings').ignores(['rules'], 'Only "defaultLevel" is read.');
  part.draft.logLevel = settings?.defaultLevel || part.draft.logLevel;
};
