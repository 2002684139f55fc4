import * as z from 'zod';
import { once } from '../../base/async/concurrency.js';
import { findPemBlocks, formatPem, readPemFile } from '../pem.js';
import { text } from '../../base/schema.js';
import { nearestName, suggest } from '../../base/text/suggest.js';
import type { ConsumerEntry, Properties } from '../consumers.js';
import { overlay } from '../draft.js';
import { foldType, segmentsOf, splitHost, type Identity } from '../identity.js';
import { ANY_SIGNATURE, type SignatureProfile } from '../model.js';
import type { Part } from '../part.js';
import { deferredProperties, directProperties } from './credential-specs.js';
import { certificatesIn } from './keys.js';

type Attributes = Readonly<Record<string, string | undefined>>;

const HOST_TYPES = [
  'OCIRegistry',
  'HelmChartRepository',
  'NpmRegistry',
  'MavenRepository',
  'wget',
  'Git',
  'Github',
  'S3',
];
const HOST_ATTRIBUTES = ['type', 'scheme', 'hostname', 'port', 'path', 'pathprefix'];

/** The v2 CLI keeps its keys as the credentials of these consumers. */
const SIGNING_TYPES = new Map<
  string,
  (properties: Properties, identity: Attributes, earlier?: SignatureProfile) => SignatureProfile
>([
  [
    'rsa',
    (given, { algorithm }, earlier) => {
      const privateKey = given.privateKeyPEM ?? given.privateKeyPEMFile;
      const keys = { privateKey, publicKey: given.publicKeyPEM ?? given.publicKeyPEMFile };
      const known = earlier?.keysByAlgorithm || {};
      return {
        ...keys,
        keyAlgorithm: privateKey && algorithm,
        keysByAlgorithm: algorithm ? { ...known, [algorithm]: overlay(known[algorithm] ?? {}, keys) } : {},
      };
    },
  ],
  [
    'gpg',
    (given) => ({
      gpgPrivateKey: given.privateKeyPGP ?? given.privateKeyPGPFile,
      gpgPublicKey: given.publicKeyPGP ?? given.publicKeyPGPFile,
      passphrase: given.passphrase,
    }),
  ],
  ['sigstoresigner', (given) => ({ identityToken: given.token, identityTokenFile: given.tokenFile })],
  ['sigstoreverifier', (given) => ({ trustedRoot: given.trustedRootJSON ?? given.trustedRootJSONFile })],
]);

export function addConsumer(part: Part, entries: ConsumerEntry[]): void {
  part.fields({ credentials: z.array(z.unknown()) }, 'identity', 'identities');
  const identities = [
    ...(part.at('identity').value === null ? [] : [part.at('identity')]),
    ...part.items('identities'),
  ];
  if (identities.length === 0)
    part.lacks(['identity', 'identities'], 'this consumer has no "identity". Add one, with its "type" and "hostname".');

  const specs = part.items('credentials').map((spec) => ({ spec, direct: directProperties(spec) }));
  const direct = specs.reduceRight<Properties>((later, spec) => ({ ...later, ...spec.direct }), {});
  // In a chain, what follows a store is the login for that store, and none of the consumer's business.
  const stored = specs[0] && !specs[0].direct ? deferredProperties(specs[0].spec) : undefined;
  const tls = once(() => tlsProperties(part, stored ? {} : direct));
  const properties = async (): Promise<Properties> => (stored ? stored() : overlay(direct, await tls()));

  for (const item of identities) {
    const attributes = attributesOf(item);
    const profile = SIGNING_TYPES.get(foldType(attributes.type ?? ''));
    const name = attributes.signature ?? ANY_SIGNATURE;
    if (profile) part.draft.describeSignature(name, profile(direct, attributes, part.draft.signatures.get(name)));
    else item.unlessBlank(() => entries.push({ identity: readIdentity(item), origin: part.origin, properties, tls }));
  }
}

function attributesOf(part: Part): Attributes {
  const written = Object.entries(part.read(z.record(z.string(), text().nullable())));
  return Object.fromEntries(written.map(([name, value]) => [name.toLowerCase(), value || undefined]));
}

export function readIdentity(part: Part): Identity {
  const attributes = attributesOf(part);
  const type = attributes.type && foldType(attributes.type);
  const hasOwnAttributes = type && !HOST_TYPES.some((known) => foldType(known) === type);
  if (hasOwnAttributes) {
    const meant = nearestName(type, HOST_TYPES);
    if (meant) part.at('type').warn(`no consumer here has the type "${attributes.type}". Did you mean "${meant}"?`);
  } else {
    // Passing over a misspelt restriction would hand the credentials to more hosts or paths than were meant.
    const stranger = Object.keys(attributes).find((name) => !HOST_ATTRIBUTES.includes(name));
    if (stranger !== undefined) {
      const named = /^[a-z_-]{1,20}$/.test(stranger) ? `"${stranger}"` : 'one of its keys';
      const hint = suggest(stranger, HOST_ATTRIBUTES);
      if (!attributes.hostname || nearestName(stranger, HOST_ATTRIBUTES))
        part.fail(`an identity cannot be matched by ${named}.${hint}`);
      part.warn(`${named} of this identity is ignored.${hint}`);
    }
    // As an unset variable leaves it.
    if ('hostname' in attributes && !attributes.hostname && type !== 's3')
      part.at('hostname').lacks([], '"hostname" is empty. Name the host.');
  }
  const [, writtenScheme, host, writtenPath] = /^(?:(\w+):\/\/)?([^/]+)(.*)$/s.exec(attributes.hostname ?? '') ?? [];
  const address = host === undefined ? undefined : splitHost(host);
  const scheme = (attributes.scheme ?? writtenScheme)?.toLowerCase();
  const paths = [writtenPath, attributes.pathprefix, attributes.path].map(segmentsOf);
  return {
    type,
    scheme: scheme === 'oci' ? 'https' : scheme,
    hostname: address?.hostname,
    port: attributes.port ?? address?.port,
    path: paths.reduce((longest, path) => (path.length > longest.length ? path : longest)),
    ...(hasOwnAttributes && {
      attributes: Object.fromEntries(Object.entries(attributes).filter(([name]) => !HOST_ATTRIBUTES.includes(name))),
    }),
  };
}

/** As PEM text, whether they were given so, in base64, or as files. */
async function tlsProperties(part: Part, given: Properties): Promise<Properties> {
  const textOf = async (value: string): Promise<string> => {
    const decoded = Buffer.from(value, 'base64').toString();
    return [value, decoded].find((candidate) => candidate.includes('-----BEGIN')) ?? part.fileText(value, readPemFile);
  };
  const certificates = async (value: string | undefined): Promise<string | undefined> =>
    value && certificatesIn(part, await textOf(value)).join('');
  const certificate = await certificates(given.certificate ?? given.certFile ?? given.clientCert);
  const key = given.privateKey ?? given.keyFile;
  if (certificate && !key) part.fail('the client "certificate" has no "privateKey". Add it.');
  return {
    certificateAuthority: await certificates(given.certificateAuthority ?? given.caCerts),
    certificate,
    // Without a certificate it is an SSH key, which stays as it is.
    privateKey:
      certificate &&
      key &&
      findPemBlocks(await textOf(key))
        .map(formatPem)
        .join(''),
  };
}
