import { nearestName } from '../../base/text/suggest.js';
import type { Part, Section } from '../part.js';
import { attributes } from './attributes.js';
import * as behaviour from './behaviour.js';
import { credentials, memory } from './credentials.js';
import { http } from './http.js';
import { keys, rootCertificates, signing } from './keys.js';
import { plugin } from './plugins.js';
import { aliasesUnder, ocm, resolvers } from './repositories.js';

const SUFFIX = '.config.ocm.software';

/** By the type's name without its suffix and version. */
const SECTIONS = new Map<string, Section>([
  ['attributes', attributes],
  ['blobLimits.ocireg.ocm', behaviour.blobLimits],
  ['cli.ocm', aliasesUnder('aliases')],
  ['credentials', credentials],
  ['downloader.ocm', behaviour.handlers('downloaders')],
  ['hasher', behaviour.hasher],
  ['http', http],
  ['keys', keys],
  ['logging', behaviour.logging],
  ['memory.credentials', memory],
  ['merge', behaviour.merge],
  ['oci', aliasesUnder('aliases')],
  ['oci.uploader', behaviour.ociUploader],
  ['ocm', ocm],
  ['ocm.cmd', aliasesUnder('ociRepositories', 'ocmRepositories')],
  ['plugin', plugin],
  ['resolvers', resolvers],
  ['rootcerts', rootCertificates],
  ['scripts.ocm', behaviour.scripts],
  ['signing', signing],
  ['transfer', behaviour.transfer],
  ['transport.ocm', behaviour.transport],
  ['uploader.ocm', behaviour.handlers('uploaders')],
]);

/** Types of the OCM CLIs that cannot apply here, and why. */
const INAPPLICABLE = new Map([
  [
    'filesystem',
    " Temporary files go to the state folder (--state-dir), and a constructor's paths start at its own folder.",
  ],
  ['versioncheck.cli', ' ocm-pipeline never looks for updates.'],
]);

export async function applySection(type: string, part: Part): Promise<void> {
  const name = type.endsWith(SUFFIX) ? type.slice(0, -SUFFIX.length) : undefined;
  const section = SECTIONS.get(name ?? '');
  if (section) return section(part);
  const meant = nearestName(type.replace(/\.config\b.*/, ''), ['generic', ...SECTIONS.keys()]);
  const reason = INAPPLICABLE.get(name ?? '') ?? (meant ? ` Did you mean "${meant}${SUFFIX}"?` : ' It is unknown.');
  part.at('type').warn(`the configuration type "${type}" is ignored.${reason}`);
}
