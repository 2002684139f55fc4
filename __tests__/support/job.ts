// Starts the built action as GitHub's runner does, and reads what it leaves by the runner's rules.
import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'yaml';
import { BUILD, ROOT, start, temporaryFolder } from './project.js';

export const JOB_TOKEN = 'ghs_token-of-the-job-4d1c';

const { inputs: DECLARED } = parse(fs.readFileSync(path.join(ROOT, 'action.yml'), 'utf8'));

/** Every line that the runner would obey: `::name::` after white space, or `##[name]` anywhere. */
export function commandsIn(log) {
  const unescape = (text) => text.replace(/%(0D|0A|3A|2C|25)/g, (code) => decodeURIComponent(code));
  return log.split(/\r\n?|\n/).flatMap((line) => {
    const [, name, properties = '', data] =
      /^\s*::([\w-]+)(?: (.*?))?::(.*)$/s.exec(line) ?? /##\[([\w-]+)(?: (.*?))?\](.*)$/s.exec(line) ?? [];
    const pairs = properties.split(',').filter(Boolean);
    const named = pairs.map((pair) => /^(.*?)=(.*)$/s.exec(pair).slice(1).map(unescape));
    return name ? [{ name, ...Object.fromEntries(named), data: unescape(data) }] : [];
  });
}

function outputsIn(text) {
  const entries = [...text.matchAll(/^(.*?)<<(.+)\n([^]*?)\n\2\n/gm)];
  if (entries.map(([whole]) => whole).join('') !== text) throw new Error(`malformed outputs:\n${text}`);
  return Object.fromEntries(entries.map(([, name, , value]) => [name, value]));
}

/** One attempt of one job, whose workspace is `project`. */
export class Job {
  temp = temporaryFolder();

  constructor(project, { service, run = '1', attempt = '1', id = 'build', node = process.execPath, env } = {}) {
    Object.assign(this, { project, id, node });
    this.env = {
      ...project.env,
      GITHUB_ACTIONS: 'true',
      GITHUB_WORKSPACE: project.dir,
      GITHUB_SERVER_URL: 'https://github.com',
      GITHUB_REPOSITORY: 'acme/shop',
      GITHUB_RUN_ID: run,
      GITHUB_RUN_ATTEMPT: attempt,
      RUNNER_TEMP: this.temp,
      ...service?.environment({ run, job: `${id}-${attempt}` }),
      ...env,
    };
  }

  get stateDir() {
    return path.join(this.temp, 'ocm-pipeline/state');
  }

  /** A map becomes JSON. */
  start(inputs = {}, { entry = 'action-main.js', env } = {}) {
    const folder = temporaryFolder();
    const files = { GITHUB_OUTPUT: path.join(folder, 'output'), GITHUB_STEP_SUMMARY: path.join(folder, 'summary') };
    for (const file of Object.values(files)) fs.writeFileSync(file, '');
    const defaults = Object.entries(DECLARED).map(([name, input]) => [name, input.default ?? '']);
    const given = { ...Object.fromEntries(defaults), 'github-token': JOB_TOKEN, 'cache-key': this.id, ...inputs };
    const variables = Object.entries(given).map(([name, value]) => [
      `INPUT_${name.toUpperCase()}`,
      typeof value === 'string' ? value : JSON.stringify(value),
    ]);
    const started = start(this.node, [path.join(BUILD, entry)], {
      cwd: this.project.dir,
      env: { ...this.env, ...files, ...Object.fromEntries(variables), ...env },
    });
    const done = started.done.then(({ code, stdout, stderr }) => {
      const [log, outputs] = [stdout + stderr, outputsIn(fs.readFileSync(files.GITHUB_OUTPUT, 'utf8'))];
      const commands = commandsIn(log);
      const report = outputs.report && JSON.parse(outputs.report);
      return {
        code,
        log,
        commands,
        outputs,
        report,
        errors: commands.filter(({ name }) => name === 'error'),
        warnings: commands.filter(({ name }) => name === 'warning'),
        statuses: Object.fromEntries(Object.entries(report?.steps ?? {}).map(([id, { status }]) => [id, status])),
        summary: fs.readFileSync(files.GITHUB_STEP_SUMMARY, 'utf8'),
      };
    });
    return { ...started, done };
  }

  run(inputs, options) {
    return this.start(inputs, options).done;
  }

  /** Like `run`, but the action must succeed. */
  async ok(inputs, options) {
    const result = await this.run(inputs, options);
    if (result.code !== 0) throw new Error(`the action exited with ${result.code}:\n${result.log}`);
    return result;
  }

  step(step, options, inputs) {
    return this.ok({ step, with: options, ...inputs });
  }

  post() {
    return this.ok({}, { entry: 'action-post.js' });
  }
}
