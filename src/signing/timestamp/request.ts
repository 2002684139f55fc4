// Asking an authority for an RFC 3161 timestamp.
import { randomBytes } from 'node:crypto';
import { Integer, Null, OctetString, type BaseBlock } from 'asn1js';
import { AlgorithmIdentifier, MessageImprint, TimeStampReq, TimeStampResp } from 'pkijs';
import { PipelineError, withContext } from '../../base/errors.js';
import { ask } from '../../base/http/ask.js';
import { quoteServer } from '../../base/http/failures.js';
import { consumerOf } from '../../config/credentials.js';
import { hashNameOf } from '../../descriptor/digests.js';
import type { DigestSpec, Signature } from '../../descriptor/model.js';
import type { Session } from '../../repository/session.js';
import { HASH_OIDS, formatToken, readToken } from './token.js';

const GRANTED = [0, 1];

/** The signature with a timestamp. One that the same authority gave earlier stays, since the older proves more. */
export async function withTimestamp(session: Session, address: string, signature: Signature): Promise<Signature> {
  const url = new URL(address);
  const { digest } = signature;
  return withContext(`cannot get a timestamp from ${url.host}`, async () => {
    const nonce = BigInt(`0x1${randomBytes(15).toString('hex')}`);
    const value = tokenIn(await post(session, url, requestFor(digest, nonce)));
    const token = readToken(value, digest);
    if (typeof token === 'string') throw refused(`the timestamp ${token}.`);
    if (token.nonce !== nonce) throw refused('the timestamp answers another request.');
    const earlier = readToken(signature.timestamp?.value ?? '', digest);
    if (typeof earlier !== 'string' && earlier.authority.raw.equals(token.authority.raw)) return signature;
    return { ...signature, timestamp: { value, time: token.time.toISOString().replace(/\.\d+/, '') } };
  });
}

function refused(reason: string, cause?: unknown): PipelineError {
  return new PipelineError('REJECTED', `${reason} Check "tsa-url".`, { cause });
}

function requestFor({ hashAlgorithm, value }: DigestSpec, nonce: bigint): Uint8Array {
  const algorithmId = HASH_OIDS[hashNameOf(hashAlgorithm)];
  const messageImprint = new MessageImprint({
    hashAlgorithm: new AlgorithmIdentifier({ algorithmId, algorithmParams: new Null() }),
    hashedMessage: new OctetString({ valueHex: Buffer.from(value, 'hex') }),
  });
  const request = new TimeStampReq({ version: 1, messageImprint, certReq: true, nonce: Integer.fromBigInt(nonce) });
  return new Uint8Array(request.toSchema().toBER());
}

async function post({ http, task, config }: Session, url: URL, body: Uint8Array): Promise<Buffer> {
  const { credential } = await config.credentials.find(consumerOf('TSA', url));
  const { username = '', password } = credential?.properties ?? {};
  const authorization = password && `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
  const headers = { 'content-type': 'application/timestamp-query', authorization };
  const answer = await ask(http, { url, method: 'POST', headers, body, signal: task.signal });
  if (answer.status === 200) return answer.body;
  throw refused(`it answered ${answer.status} (${quoteServer(answer.body.toString())}).`);
}

function tokenIn(answer: Buffer): string {
  let response: TimeStampResp;
  try {
    response = TimeStampResp.fromBER(new Uint8Array(answer));
  } catch (cause) {
    throw refused('its answer is no RFC 3161 response.', cause);
  }
  const { status, timeStampToken } = response;
  if (GRANTED.includes(status.status) && timeStampToken)
    return formatToken((timeStampToken.content as BaseBlock).valueBeforeDecodeView);
  const words = quoteServer(status.statusStrings?.map((text) => text.getValue()).join(' ') ?? '');
  throw refused(`it declined, with status ${status.status}${words && ` (${words})`}.`);
}
