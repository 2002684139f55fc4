// A real git repository, served on loopback by git's own HTTP backend.
import { spawn } from 'node:child_process';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { tool } from './outside.js';
import { Project, succeed } from './project.js';
import { serve } from './servers.js';

export const gitProgram = tool('git');

export async function startGitServer({ authorization } = {}) {
  const tree = new Project();
  const env = { ...tree.env, GIT_CONFIG_NOSYSTEM: '1' };
  const git = async (...args) =>
    (
      await succeed('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], {
        cwd: tree.dir,
        env,
      })
    ).trim();
  await git('init', '--quiet', '--initial-branch=main');
  const requests = [];
  const { url, host } = await serve(async (request, response) => {
    requests.push(request.method);
    if (authorization && request.headers.authorization !== authorization) return response.writeHead(401).end();
    const [route, query = ''] = request.url.split('?');
    const backend = spawn('git', ['http-backend'], {
      stdio: ['pipe', 'pipe', 'ignore'],
      env: {
        ...env,
        GIT_PROJECT_ROOT: path.dirname(tree.dir),
        GIT_HTTP_EXPORT_ALL: '1',
        PATH_INFO: route,
        QUERY_STRING: query,
        REQUEST_METHOD: request.method,
        CONTENT_TYPE: request.headers['content-type'] ?? '',
      },
    });
    request.pipe(backend.stdin.on('error', () => undefined));
    const answer = await buffer(backend.stdout);
    const end = answer.indexOf('\r\n\r\n');
    const lines = answer.toString('latin1', 0, end).split('\r\n');
    const { Status = '200', ...headers } = Object.fromEntries(lines.map((line) => line.split(': ')));
    response.writeHead(parseInt(Status), headers).end(answer.subarray(end + 4));
  });
  const commit = async (files) => {
    tree.write(files);
    await git('add', '--all');
    await git('commit', '--quiet', '--message', 'Change');
    return git('rev-parse', 'HEAD');
  };
  return { tree, git, commit, requests, host, url: `${url}/${path.basename(tree.dir)}` };
}
