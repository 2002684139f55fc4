import type { JsonObject } from '../base/json.js';
import type { ArtifactElement } from '../access/elements.js';
import type { Descriptor, Reference, VersionId } from '../descriptor/model.js';
import type { RepositorySpec } from '../repository/addresses/spec.js';

export interface VersionQuestion {
  readonly version: VersionId;
  /** Both absent for a root. */
  readonly parent?: Descriptor;
  readonly reference?: Reference;
  /** The target, as a JSON repository specification. */
  readonly target: JsonObject;
}

export interface VersionAnswer {
  readonly process: boolean;
  /** Where to look for the version first. */
  readonly repository?: RepositorySpec;
  /** Takes over for this version and all below it. */
  readonly script?: TransferScript;
}

/** Narrows a transfer. It is asked only about what the step's options would do, or would refuse as a conflict. */
export interface TransferScript {
  /** Mode `componentversion`. */
  transfersVersion(question: VersionQuestion): Promise<VersionAnswer>;
  /** Modes `resource` and `source`: whether the content is copied rather than left where it is. */
  copiesContent(component: Descriptor, artifact: ArtifactElement): Promise<boolean>;
  /** About a version that the target already has. */
  allows(mode: 'enforceTransport' | 'update' | 'overwrite', component: Descriptor): Promise<boolean>;
}
