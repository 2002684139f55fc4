import { spawn } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { afterAll } from '@jest/globals';
import { stringify } from 'yaml';

export const ROOT = path.resolve(import.meta.dirname, '../..');
/** The build under test. Set OCM_PIPELINE_BUILD=dist to test the committed bundle. */
export const BUILD = path.resolve(ROOT, process.env.OCM_PIPELINE_BUILD ?? 'build/quick');

const folders = [];
afterAll(() => folders.forEach((folder) => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 })));

export function temporaryFolder() {
  const folder = fs.realpathSync.native(fs.mkdtempSync(path.join(os.tmpdir(), 'ocm-pipeline-test-')));
  folders.push(folder);
  return folder;
}

/** Starts a program. `done` resolves to its exit code, signal and output. */
export function start(program, args, options = {}) {
  const child = spawn(program, args, {
    stdio: [options.input === undefined ? 'ignore' : 'pipe', 'pipe', 'pipe'],
    ...options,
  });
  child.stdin?.end(options.input);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name]?.setEncoding('utf8').on('data', (text) => (output[name] += text));
  const done = new Promise((resolve, reject) =>
    child.on('error', reject).on('close', (code, signal) => resolve({ code, signal, ...output })),
  );
  return { child, output, done };
}

/** Runs a program that must succeed, and gives its standard output. */
export async function succeed(program, args, options) {
  const { code, stdout, stderr } = await start(program, args, options).done;
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

export async function until(condition, what = 'a condition') {
  for (
    const deadline = Date.now() + 90_000;
    !(await condition());
    await new Promise((resolve) => setTimeout(resolve, 10))
  ) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
  }
}

/** A folder in which the real command runs, with a home of its own and nothing of this machine's configuration. */
export class Project {
  dir = temporaryFolder();
  home = temporaryFolder();
  env = {
    PATH: process.env.PATH,
    HOME: this.home,
    USERPROFILE: this.home,
    AWS_EC2_METADATA_DISABLED: 'true',
    OCM_PIPELINE_RETRY_DELAY: '5ms',
    OCM_PIPELINE_DEBUG: '1',
  };

  /** Text and buffers are written as they are, anything else as YAML. */
  constructor(files = {}) {
    this.write(files);
  }

  static example(name) {
    const project = new Project();
    const isSource = (file) => !/[/\\](?:\.ocm-pipeline|keys|out)$/.test(file);
    fs.cpSync(path.join(ROOT, 'examples', name), project.dir, { recursive: true, filter: isSource });
    return project;
  }

  path(...names) {
    return path.resolve(this.dir, ...names);
  }

  write(files) {
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(this.path(name)), { recursive: true });
      fs.writeFileSync(
        this.path(name),
        typeof content === 'string' || ArrayBuffer.isView(content) ? content : stringify(content, { version: '1.1' }),
      );
    }
    return this;
  }

  read(name) {
    return fs.readFileSync(this.path(name), 'utf8');
  }

  bytes(name) {
    return fs.readFileSync(this.path(name));
  }

  exists(name) {
    return fs.existsSync(this.path(name));
  }

  remove(name) {
    fs.rmSync(this.path(name), { recursive: true });
  }

  /** Every file below a folder, by its relative name. */
  files(folder = '.') {
    const entries = fs.readdirSync(this.path(folder), { recursive: true, withFileTypes: true });
    return entries
      .filter((entry) => entry.isFile())
      .map((entry) =>
        path.relative(this.path(folder), path.join(entry.parentPath, entry.name)).split(path.sep).join('/'),
      )
      .sort();
  }

  /** `args` is a list, or a line that is split at spaces. */
  start(args, { env, cwd = '.' } = {}) {
    const list = typeof args === 'string' ? args.split(' ') : args;
    return start(process.execPath, [path.join(BUILD, 'cli.cjs'), ...list], {
      cwd: this.path(cwd),
      env: { ...this.env, ...env },
    });
  }

  cli(args, options) {
    return this.start(args, options).done;
  }

  /** Runs with --json. `outputs` and `error` are those of the last step that has any. */
  async run(args = 'run', options) {
    const result = await this.cli([...(typeof args === 'string' ? args.split(' ') : args), '--json'], options);
    if (!result.stdout.startsWith('{'))
      throw new Error(`no report (exit ${result.code}):\n${result.stdout}${result.stderr}`);
    const report = JSON.parse(result.stdout);
    const steps = Object.entries(report.steps);
    return {
      ...result,
      report,
      steps: report.steps,
      statuses: Object.fromEntries(steps.map(([id, step]) => [id, step.status])),
      outputs: steps.at(-1)?.[1].outputs,
      error: report.error ?? steps.findLast(([, step]) => step.error)?.[1].error,
    };
  }

  /** Like `run`, but the command must succeed. */
  async ok(args, options) {
    const result = await this.run(args, options);
    if (result.code !== 0) throw new Error(`ocm-pipeline ${args} exited with ${result.code}:\n${result.stderr}`);
    return result;
  }

  /** The descriptors that `get` shows. */
  async descriptors(from, ...flags) {
    return JSON.parse((await this.ok(['get', from, '--output', 'json', ...flags])).steps.get.stdout);
  }

  /** Writes `<name>.key` and `<name>.pub`. Pairs are made once per test file, since that is slow. */
  withKeys(name = 'acme') {
    const { privateKey, publicKey } = keyPair(name);
    return this.write({ [`${name}.key`]: privateKey, [`${name}.pub`]: publicKey });
  }
}

const pairs = {};

export function keyPair(name = 'acme') {
  return (pairs[name] ??= generateKeyPairSync('rsa', {
    modulusLength: 2048,
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  }));
}
