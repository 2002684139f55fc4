// Git's "smart" HTTP protocol, version 0, which every server speaks. No program is run.
import { streamOf, type ByteStream } from '../../../base/streams/bytes.js';
import { once } from '../../../base/async/concurrency.js';
import { PipelineError } from '../../../base/errors.js';
import { quoteServer } from '../../../base/http/failures.js';
import { withProgress } from '../../../base/streams/progress.js';
import type { Session } from '../../../repository/session.js';
import { WebClient } from '../../web/client.js';
import { below, displayUrl } from '../../web/url.js';
import { parseRefs, type Remote } from './remote.js';

const SERVICE = 'git-upload-pack';
const WISHES = ['multi_ack_detailed', 'side-band-64k', 'ofs-delta', 'shallow', 'no-progress'];
const DATA_BAND = 1;
const ERROR_BAND = 3;

export function httpRemote(session: Session, address: string): Remote {
  const home = new URL(address);
  const name = displayUrl(home);
  const client = new WebClient(session, { consumerType: 'Git', home, tokenUser: tokenUserAt(home) });
  const unsupported = (): PipelineError =>
    new PipelineError('UNSUPPORTED', `${name} does not answer like a git server. Use the URL that "git clone" takes.`);

  const advertisement = once(async () => {
    const url = below(home, 'info', 'refs');
    url.search = `service=${SERVICE}`;
    const answer = await client.document({ url });
    const lines: string[] = [];
    for await (const packet of packetsOf(streamOf(answer.bytes), unsupported)) lines.push(packet.toString().trim());
    const refusal = lines.find((line) => line.startsWith('ERR '));
    if (refusal) throw new PipelineError('REJECTED', `${name} refuses to be read (${quoteServer(refusal.slice(4))}).`);
    const capabilities = new Set(lines.flatMap((line) => line.split('\0')[1]?.split(' ') ?? []));
    if (capabilities.size > 0 && !capabilities.has('side-band-64k')) throw unsupported();
    return { refs: parseRefs(lines), capabilities, service: new URL(`../${SERVICE}`, answer.url) };
  });

  return {
    name,
    refs: async () => (await advertisement()).refs,
    async fetchPack(id) {
      const { refs, capabilities, service } = await advertisement();
      const tips = new Set(
        [...refs].flatMap(([ref, tip]) => (/^HEAD$|^refs\/(?:heads|tags)\/[^^]*$/.test(ref) ? [tip] : [])),
      );
      // A server that hands out only the tips of its refs must send their history for an older commit.
      const isOffered = tips.has(id) || capabilities.has('allow-reachable-sha1-in-want');
      const wishes = WISHES.filter((wish) => capabilities.has(wish)).join(' ');
      const wants = (isOffered ? [id] : [...tips]).map((want, at) => `want ${want}${at === 0 ? ` ${wishes}` : ''}`);
      const lines = [...wants, ...(isOffered && capabilities.has('shallow') ? ['deepen 1'] : [])];
      const request = {
        url: service,
        method: 'POST',
        lane: 'download',
        headers: { 'content-type': `application/x-${SERVICE}-request`, accept: `application/x-${SERVICE}-result` },
        body: `${lines.map(packet).join('')}0000${packet('done')}`,
      } as const;
      const { task } = session;
      return client.exchange(request, ({ body }) => {
        const counted = withProgress(task, body, { knowsTotal: false });
        return task.spool(packIn(packetsOf(counted, unsupported), name));
      });
    },
  };
}

/** GitHub takes any name before a token, but GitLab's OAuth tokens and Bitbucket's access tokens need their own. */
function tokenUserAt({ hostname }: URL): string {
  return hostname === 'bitbucket.org' ? 'x-token-auth' : hostname.includes('github') ? 'x-access-token' : 'oauth2';
}

function packet(line: string): string {
  return `${(line.length + 5).toString(16).padStart(4, '0')}${line}\n`;
}

/** Each packet starts with its length in four hexadecimal digits. Those below five bytes only separate. */
async function* packetsOf(stream: ByteStream, malformed: () => Error): AsyncIterable<Buffer> {
  let rest = Buffer.alloc(0);
  for await (const chunk of stream) {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 4) {
      const length = Math.max(4, Number(`0x${rest.toString('latin1', 0, 4)}`));
      if (Number.isNaN(length)) throw malformed();
      if (rest.length < length) break;
      if (length > 4) yield rest.subarray(4, length);
      rest = rest.subarray(length);
    }
  }
}

async function* packIn(packets: AsyncIterable<Buffer>, name: string): ByteStream {
  for await (const content of packets) {
    if (content[0] === DATA_BAND) yield content.subarray(1);
    else if (content[0] === ERROR_BAND || content.toString('latin1', 0, 4) === 'ERR ') {
      const words = quoteServer(content.toString());
      throw new PipelineError(
        /not our ref/.test(words) ? 'NOT_FOUND' : 'REJECTED',
        `${name} refuses to send the commit (${words}).`,
      );
    }
  }
}
