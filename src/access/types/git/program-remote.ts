// A repository on disk or behind SSH, through the user's own git and so with the user's SSH settings.
import path from 'node:path';
import { mkdir } from '../../../base/files/disk.js';
import { PipelineError } from '../../../base/errors.js';
import { quoteProgram, runProgram } from '../../../base/programs/run.js';
import type { Environment } from '../../../base/task.js';
import { consumerOf } from '../../../config/credentials.js';
import { withoutLogin } from '../../../oci/image-reference.js';
import type { Session } from '../../../repository/session.js';
import { parseRefs, type Remote } from './remote.js';

/** Set inside a git hook, where they would turn the commands on the user's own repository. */
const REPOSITORY_VARIABLES = /^GIT_(?:DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|COMMON_DIR)$/;

/** The file that a consumer of type Git names as `privateKey`. It reaches ssh as a variable, so that it stays text. */
async function sshKeyFor({ config }: Session, address: string): Promise<Environment> {
  const url = URL.parse(address.replace(/^([^/:]+):(?!\/\/)\/?/, 'ssh://$1/'));
  if (url?.protocol !== 'ssh:') return {};
  const key = (await config.credentials.find(consumerOf('Git', url))).credential?.properties.privateKey;
  return key
    ? { OCM_PIPELINE_SSH_KEY: key, GIT_SSH_COMMAND: 'ssh -o IdentitiesOnly=yes -i "$OCM_PIPELINE_SSH_KEY"' }
    : {};
}

export async function programRemote(session: Session, address: string): Promise<Remote> {
  const { task } = session;
  const name = withoutLogin(address);
  const inherited = Object.entries(task.env).filter(([variable]) => !REPOSITORY_VARIABLES.test(variable));
  const env = {
    ...Object.fromEntries(inherited),
    ...(await sshKeyFor(session, address)),
    GIT_TERMINAL_PROMPT: '0',
    GIT_ALLOW_PROTOCOL: 'file:ssh:git',
  };
  const git = async (args: string[], { cwd, input }: { cwd?: string; input?: string } = {}): Promise<string> => {
    const ifMissing = `reading ${name} needs the program git. Install it, or use an https:// URL.`;
    const { exitCode, stdout, stderr } = await runProgram('git', args, {
      env,
      cwd,
      input,
      signal: task.signal,
      ifMissing,
    });
    if (exitCode === 0) return stdout.toString().trim();
    throw new PipelineError('COMMAND_FAILED', `git cannot read ${name}: ${quoteProgram(stderr)}`);
  };
  return {
    name,
    refs: async () => parseRefs((await git(['ls-remote', '--', address])).split('\n')),
    async fetchPack(id) {
      const cwd = await task.temporaryPath();
      await mkdir(cwd);
      await git(['init', '--quiet', '--bare', '--template='], { cwd });
      await git(['fetch', '--quiet', '--no-tags', '--depth=1', '--', address, id], { cwd });
      const pack = await git(['pack-objects', '--quiet', '--revs', 'snapshot'], { cwd, input: `${id}\n` });
      return path.join(cwd, `snapshot-${pack}.pack`);
    },
  };
}
