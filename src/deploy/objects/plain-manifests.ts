// The Deployer of the OCM v2 controllers reads a resource's bytes as YAML or JSON. It unpacks nothing.
import { isPackedArtifact } from '../../access/content.js';
import { describeResource, forResource, type HeldResource } from '../../access/elements.js';
import { helm } from '../../access/helm.js';
import { localBlob } from '../../access/local-blob.js';
import { ociArtifact } from '../../access/oci-artifact.js';
import { relativeOciReference } from '../../access/relative-oci-reference.js';
import { accessTypeOf, openAccess } from '../../access/types.js';
import { InputError } from '../../base/errors.js';
import type { Session } from '../../repository/session.js';
import { isCompressed, isTar } from '../files/blobs.js';

const FORMS = {
  chart: {
    name: 'a Helm chart',
    cure: 'Name a ResourceGraphDefinition that installs the chart in "resource", or use "controller: flux".',
  },
  artifact: {
    name: 'an OCI artifact',
    cure: 'Name a ResourceGraphDefinition in "resource", or use "controller: flux" for a chart or manifests.',
  },
  archive: {
    name: 'an archive of files',
    cure: 'Pack the manifests as one file, or use "controller: ocm-controller".',
  },
  compressed: { name: 'compressed', cure: 'Pack it without "compress".' },
};

export async function requirePlainManifests(session: Session, held: HeldResource): Promise<void> {
  const form = await forResource(held, () => packedFormOf(session, held));
  if (!form) return;
  const { name, cure } = FORMS[form];
  throw new InputError(
    `${describeResource(held)} is ${name}, but "controller: kro" applies one plain YAML file. ${cure}`,
  );
}

/** Only embedded content is looked at: what lies elsewhere may be within the cluster's reach alone. */
async function packedFormOf(
  session: Session,
  { version, resource }: HeldResource,
): Promise<keyof typeof FORMS | undefined> {
  const access = accessTypeOf(resource.access);
  if (resource.type === 'helmChart' || access === helm) return 'chart';
  if (access === ociArtifact || access === relativeOciReference) return 'artifact';
  if (access !== localBlob) return resource.type === 'directoryTree' ? 'archive' : undefined;
  const content = await openAccess(resource.access, { session, version });
  if (content.kind === 'artifact' || isPackedArtifact(content)) return 'artifact';
  if (await isTar(content.blob)) return 'archive';
  return (await isCompressed(content.blob)) ? 'compressed' : undefined;
}
