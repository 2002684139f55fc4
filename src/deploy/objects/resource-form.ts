// Each generation of OCM controllers reads a resource in one form only.
import { isPackedArtifact } from '../../access/content/content.js';
import { describeResource, forResource, type HeldResource } from '../../access/elements.js';
import { helm } from '../../access/types/helm.js';
import { localBlob } from '../../access/types/local-blob.js';
import { ociArtifact } from '../../access/types/oci-artifact.js';
import { relativeOciReference } from '../../access/types/relative-oci-reference.js';
import { accessTypeOf, openAccess } from '../../access/table.js';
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

/** The v2 Deployer reads a resource's bytes as YAML or JSON. It unpacks nothing. */
export async function requirePlainManifests(session: Session, held: HeldResource): Promise<void> {
  const form = await forResource(held, () => packedFormOf(session, held));
  if (!form) return;
  const { name, cure } = FORMS[form];
  throw new InputError(
    `${describeResource(held)} is ${name}, but "controller: kro" applies one plain YAML file. ${cure}`,
  );
}

/** ocm-controller's rules take only a tar of files, and so does Flux, which gets the resource's bytes as they are. */
export async function requireChartOrArchive(
  session: Session,
  held: HeldResource,
  isLoneFile: () => Promise<boolean>,
): Promise<void> {
  const isArtifact = (await forResource(held, () => packedFormOf(session, held))) === 'artifact';
  if (!isArtifact && !(await isLoneFile())) return;
  const [form, cure] = isArtifact
    ? [FORMS.artifact.name, 'Use "controller: flux", or give a chart the type helmChart.']
    : [
        'a single file',
        'Pack its folder with the input type "dir", or use "localize" and "snapshot" with "controller: flux".',
      ];
  throw new InputError(
    `${describeResource(held)} is ${form}, but ocm-controller takes only a chart or an archive of files. ${cure}`,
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
