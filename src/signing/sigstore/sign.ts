import { BUNDLE_V03_MEDIA_TYPE, bundleToJSON, type Bundle } from '@sigstore/bundle';
import { SigningConfig } from '@sigstore/protobuf-specs';
import {
  DEFAULT_FULCIO_URL,
  DEFAULT_REKOR_URL,
  FulcioSigner,
  MessageSignatureBundleBuilder,
  RekorWitness,
  bundleBuilderFromSigningConfig,
  type BundleBuilder,
  type IdentityProvider,
} from '@sigstore/sign';
import { abortable } from '../../base/async/concurrency.js';
import { InputError, PipelineError, messageOf } from '../../base/errors.js';
import { stableJson } from '../../base/json.js';
import { readSourceText } from '../../base/text/source-text.js';
import type { SignatureProfile } from '../../config/model.js';
import type { Session } from '../../repository/session.js';
import { SIGSTORE_ALGORITHM, digestBytes, type Signer } from '../scheme.js';
import { identityToken } from './token.js';

const FETCH_OPTIONS = { timeout: 30_000, retry: { retries: 2 } };

type Settings = Pick<
  SignatureProfile,
  'identityToken' | 'identityTokenFile' | 'fulcioUrl' | 'rekorUrl' | 'servicesFile'
>;

export async function sigstoreSigner(session: Session, settings: Settings): Promise<Signer> {
  const { identityTokenFile: file, fulcioUrl, rekorUrl, servicesFile } = settings;
  const services = servicesFile && (await readSourceText(servicesFile));
  // Asked for anew with each signature: a workflow's token lasts minutes.
  const fetchToken = async (): ReturnType<typeof identityToken> =>
    identityToken(
      session,
      settings.identityToken ?? (file && (await readSourceText(file, { confidential: true })).text),
    );
  const builderFor = (identityProvider: IdentityProvider): BundleBuilder => {
    if (!services) {
      return new MessageSignatureBundleBuilder({
        signer: new FulcioSigner({
          fulcioBaseURL: fulcioUrl ?? DEFAULT_FULCIO_URL,
          identityProvider,
          ...FETCH_OPTIONS,
        }),
        witnesses: [
          new RekorWitness({ rekorBaseURL: rekorUrl ?? DEFAULT_REKOR_URL, fetchOnConflict: true, ...FETCH_OPTIONS }),
        ],
      });
    }
    try {
      const signingConfig = SigningConfig.fromJSON(JSON.parse(services.text));
      return bundleBuilderFromSigningConfig({
        signingConfig,
        identityProvider,
        bundleType: 'messageSignature',
        fetchOptions: FETCH_OPTIONS,
      });
    } catch (cause) {
      throw new InputError(`${services.file} is no usable Sigstore signing configuration: ${messageOf(cause)}.`, {
        cause,
      });
    }
  };
  return {
    id: stableJson([(await fetchToken()).identity, fulcioUrl, rekorUrl, services && services.text]),
    async sign(signable) {
      const { token } = await fetchToken();
      const creating = builderFor({ getToken: async () => token }).create({ data: digestBytes(signable) });
      const bundle = await abortable(creating.catch(throwRefusal), session.task.signal);
      const value = Buffer.from(JSON.stringify(bundleToJSON(asVersion3(bundle)))).toString('base64');
      return { algorithm: SIGSTORE_ALGORITHM, mediaType: BUNDLE_V03_MEDIA_TYPE, value };
    },
    // Without a trusted root, a bundle with this signer's name in it might be anyone's.
    hasMade: async () => false,
  };
}

function throwRefusal(error: unknown): never {
  const reason =
    error instanceof Error && error.cause ? `${error.message}: ${messageOf(error.cause)}` : messageOf(error);
  throw new PipelineError(
    'REJECTED',
    `Sigstore did not sign (${reason}). Check the token, "fulcio-url" and "rekor-url".`,
    { cause: error },
  );
}

/** The library writes version 0.2, which differs in holding a list of certificates. The v2 CLI names 0.3. */
function asVersion3(bundle: Bundle): Bundle {
  const { content } = bundle.verificationMaterial;
  const certificate = content.$case === 'x509CertificateChain' && content.x509CertificateChain.certificates[0];
  if (!certificate) return bundle;
  const verificationMaterial = {
    ...bundle.verificationMaterial,
    content: { $case: 'certificate' as const, certificate },
  };
  return { ...bundle, mediaType: BUNDLE_V03_MEDIA_TYPE, verificationMaterial };
}
