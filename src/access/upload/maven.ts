import * as z from 'zod';
import type { ByteStream } from '../../base/streams/bytes.js';
import { measure } from '../../base/streams/digest.js';
import { PipelineError } from '../../base/errors.js';
import { compareText, sameJson } from '../../base/json.js';
import { withProgress } from '../../base/streams/progress.js';
import type { TarMember } from '../../base/tar/reader.js';
import { tolerate } from '../../base/async/tolerate.js';
import { coordinateFields } from '../types/maven.js';
import { isCompanion, tgzOfFiles } from '../types/maven/artifact.js';
import { RemoteVersionFolder, stemOf, type Gav } from '../types/maven/repository.js';
import { OCTET_STREAM } from '../content/media-types.js';
import type { HandlerFactory } from '../registrations.js';
import { alreadyPublished, checksumsOf, filesIn, oneAtATime } from './files.js';
import { configuredUrl, isTgz, type UploadRequest, type Uploader } from './uploader.js';

/** The SHA-1 comes last: once it is there, so is the rest. */
const CHECKSUM_ORDER = ['md5', 'sha256', 'sha512', 'sha1'] as const;

const gavSchema = z.object(coordinateFields).pick({ groupId: true, artifactId: true, version: true });

/** Publishes the files of one version, as a `maven` input or access without classifier and extension gives them. */
export const mavenUploader: HandlerFactory<Uploader> = (config) => {
  const repoUrl = configuredUrl(config);
  return {
    defaultType: 'mavenPackage',
    holds: (access) => access.type === 'maven' && access.repoUrl === repoUrl,
    mayTake: () => true,
    async plan(content, request) {
      const { session, copier, element } = request;
      const gav = parseGav(content.hint);
      if (!gav || !isTgz(content)) {
        session.task.warn(
          `${JSON.stringify(element.name)} is not uploaded to ${repoUrl}: only a whole Maven version is, from a ` +
            '"maven" input or access without classifier and extension.',
        );
        return undefined;
      }
      const files = publishable(await filesIn(session.task, content.blob), gav);
      const folder = new RemoteVersionFolder(session, repoUrl, gav);
      const readBack = files.filter(({ name }) => !isCompanion(name));
      const names = readBack.map(({ name }) => name);
      const needsLocalCopy =
        session.config.behaviour.keepLocalBlob ||
        (await listed(folder, gav)).some((name) => !names.includes(name)) ||
        (await measure(tgzOfFiles(readBack))).digest !== content.blob.digest;
      const publish = async (): Promise<void> => {
        for (const file of await missingFiles(folder, files, request)) await putFile(folder, file, request);
        if (copier.dryRun || needsLocalCopy || sameJson(await listed(folder, gav), names)) return;
        throw new PipelineError(
          'REJECTED',
          `${folder.name} took the files, but does not list them, and a "maven" access needs that. Switch on its ` +
            'folder listings, or keep a copy in the component with -X keeplocalblob=true.',
        );
      };
      return {
        access: { type: 'maven', repoUrl, ...gav },
        needsLocalCopy,
        copy: () => oneAtATime(session.task, folder.name, publish),
      };
    },
  };
};

function parseGav(hint = ''): Gav | undefined {
  const [groupId, artifactId, version, ...more] = hint.split(':');
  return more.length > 0 ? undefined : gavSchema.safeParse({ groupId, artifactId, version }).data;
}

function publishable(members: readonly TarMember[], gav: Gav): TarMember[] {
  const stray = members.find(({ name }) => !name.startsWith(stemOf(gav)) || /[/\\]/.test(name));
  if (stray || members.length === 0) {
    throw new PipelineError(
      'CORRUPT_DATA',
      `it should hold files named ${stemOf(gav)}*, but holds ${stray ? JSON.stringify(stray.name) : 'none'}.`,
    );
  }
  const isChecksum = (name: string): boolean => CHECKSUM_ORDER.some((hash) => name.endsWith(`.${hash}`));
  return members.filter(({ name }) => !isChecksum(name)).sort((a, b) => compareText(a.name, b.name));
}

/** The files that a `maven` access would gather. */
async function listed(folder: RemoteVersionFolder, gav: Gav): Promise<string[]> {
  const names = (await folder.list()) ?? [];
  return names.filter((name) => name.startsWith(stemOf(gav)) && !isCompanion(name)).sort(compareText);
}

interface MissingFile {
  readonly file: TarMember;
  /** An earlier run was stopped between the file and its checksums. */
  readonly isThere: boolean;
}

/** Judges every file before any is sent. The POM comes last, since it makes the version usable. */
async function missingFiles(
  folder: RemoteVersionFolder,
  files: readonly TarMember[],
  { copier }: UploadRequest,
): Promise<MissingFile[]> {
  const missing: MissingFile[] = [];
  for (const file of files) {
    const head = { url: folder.urlOf(file.name), method: 'HEAD' };
    const isThere =
      (await tolerate(
        ['NOT_FOUND'],
        folder.client.exchange(head, (found) => found.discard().then(() => true)),
      )) ?? false;
    const stated = isThere ? /\b[\da-f]{40}\b/i.exec((await folder.text(`${file.name}.sha1`)) ?? '')?.[0] : undefined;
    if (isThere) {
      const theirs = stated ?? (await checksumsOf((await folder.blob(file.name, undefined)).open())).sha1;
      if (theirs.toLowerCase() !== (await checksumsOf(file.open())).sha1)
        throw alreadyPublished(folder.name + file.name);
    }
    if (stated) copier.tally.addBlob('present', file.size);
    else missing.push({ file, isThere });
  }
  return missing.sort((a, b) => Number(a.file.name.endsWith('.pom')) - Number(b.file.name.endsWith('.pom')));
}

async function putFile(
  folder: RemoteVersionFolder,
  { file, isThere }: MissingFile,
  { session: { task }, copier }: UploadRequest,
): Promise<void> {
  const put = (name: string, size: number, body: string | (() => ByteStream)): Promise<void> => {
    const headers = { 'content-type': OCTET_STREAM, 'content-length': String(size) };
    const request = { url: folder.urlOf(name), method: 'PUT', lane: 'upload', headers, body } as const;
    return folder.client.exchange(request, (response) => response.discard());
  };
  const content = (): ByteStream => {
    task.progress({ total: file.size });
    return withProgress(task, file.open());
  };
  if (!copier.dryRun) {
    if (!isThere) await put(file.name, file.size, content);
    const checksums = await checksumsOf(file.open());
    for (const hash of CHECKSUM_ORDER) await put(`${file.name}.${hash}`, checksums[hash].length, checksums[hash]);
  }
  copier.tally.addBlob('copied', isThere ? 0 : file.size);
  copier.tally.uploads.add(folder.name);
}
