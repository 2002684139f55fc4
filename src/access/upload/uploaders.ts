import { mapLimited } from '../../base/async/concurrency.js';
import { isObject, stableJson } from '../../base/json.js';
import type { AccessSpec } from '../../descriptor/model.js';
import type { Session } from '../../repository/session.js';
import type { Content } from '../content/content.js';
import {
  isForContent,
  isForType,
  parseRegistration,
  register,
  type HandlerFactory,
  type Registered,
} from '../registrations.js';
import { DeferredUploads } from './deferred.js';
import type { LateUpload, Upload, UploadRequest, Uploader } from './uploader.js';

/** The upload handlers of one step, which send content elsewhere than into the target. */
export class Uploaders {
  readonly deferred = new DeferredUploads();
  readonly #registered: readonly Registered<Uploader>[];

  private constructor(registered: readonly Registered<Uploader>[]) {
    this.#registered = registered;
  }

  /** Those of the `uploader` option and of the configuration, or `undefined` if there are none. */
  static async load(session: Session, written: readonly string[] = []): Promise<Uploaders | undefined> {
    const { task, config } = session;
    const given = await mapLimited(written, 1, (text) => parseRegistration(task, 'uploader', text));
    const registrations = [...given, ...(config.behaviour.uploaders ?? [])];
    if (registrations.length === 0) return undefined;
    task.observe('the uploaders', stableJson(registrations));
    const registered = await register(
      session,
      'uploader',
      await uploaderFactories(),
      registrations,
      async (handler) => {
        const { pluginUploader } = await import('./plugin.js');
        return (target) => pluginUploader(session, handler, target);
      },
    );
    return new Uploaders(registered);
  }

  /** The first handler that takes the content wins. */
  async plan(content: Content, request: UploadRequest): Promise<Upload | LateUpload | undefined> {
    for (const registered of this.#forType(request.element.type)) {
      const upload = isForContent(registered, content) && (await registered.handler.plan(content, request));
      if (upload) return upload;
    }
    return undefined;
  }

  /** Whether the access points to a place that one of them uploads to. */
  holds(access: AccessSpec): boolean {
    return this.#registered.some(({ handler }) => handler.holds(access));
  }

  /** Whether content that a target keeps in this way may still have to be uploaded. */
  mayMove({ type, access }: { readonly type: string; readonly access: AccessSpec }): boolean {
    const { globalAccess } = access;
    if (this.holds(access) || (isObject(globalAccess) && this.holds({ type: '', ...globalAccess }))) return false;
    return this.#forType(type).some(({ handler }) => handler.mayTake(access));
  }

  #forType(type: string): Registered<Uploader>[] {
    return this.#registered.filter((registered) =>
      isForType({ ...registered, artifactType: registered.artifactType || registered.handler.defaultType }, type),
    );
  }
}

export async function uploaderFactories(): Promise<Record<string, HandlerFactory<Uploader>>> {
  return {
    'ocm/mavenPackage': (await import('./maven.js')).mavenUploader,
    'ocm/npmPackage': (await import('./npm.js')).npmUploader,
    'ocm/ociArtifacts': (await import('./oci.js')).ociUploader,
  };
}
