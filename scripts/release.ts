// Writes the repositories behind `uses: <owner>/pack@v1`, committed and tagged. It pushes nothing.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cp, mkdir, readFile, readdir, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { parseArgs } from 'node:util';
import semver from 'semver';
import { InputError, messageOf } from '../src/base/errors.js';
import { loadBuiltInKinds } from '../src/steps/table.js';
import { OWN_RUNNER, RUNNER_NAME, RUNNER_SUMMARY, compositeAction, runnerAction } from './generators/actions.js';

const KINDS = await loadBuiltInKinds();
const USAGE = 'Usage: npm run release -- <owner> <version> [--prefix <text>] [--out <folder>] [--dist <folder>]';
const WORKFLOW = '.github/workflows/pipeline.yml';
/** In each README. It tells our repositories from others of the same name. */
const MARK = 'The release command of ocm-pipeline writes this repository';
const NEEDED_FROM_DIST = ['package.json', 'bundle', 'action-main.js', 'action-post.js', 'action-cache.js'];

const root = path.resolve(import.meta.dirname, '..');

interface Release {
  readonly owner: string;
  /** Goes before each repository's name. */
  readonly prefix: string;
  readonly tag: string;
  /** The tag that moves, such as v1. A pre-release has none. */
  readonly majorTag?: string;
  readonly out: string;
  readonly dist: string;
}

/** A new repository, or a clone of the published one, which then gets the release on top of its history. */
class ActionRepository {
  readonly name: string;
  readonly folder: string;
  readonly #release: Release;

  constructor(release: Release, name: string) {
    this.#release = release;
    this.name = `${release.owner}/${release.prefix}${name}`;
    this.folder = path.join(release.out, release.prefix + name);
  }

  async check(): Promise<void> {
    const refuse = (reason: string): InputError => new InputError(`${this.folder} ${reason}`);
    if (!existsSync(this.folder)) return;
    if (!existsSync(path.join(this.folder, '.git'))) {
      if ((await readdir(this.folder)).length > 0)
        throw refuse('holds files, but is no repository. Choose another --out.');
      return;
    }
    if (this.#git('for-each-ref') && !this.#isOurs('HEAD'))
      throw refuse(`is not a release of ${this.name} that this command wrote. Choose other names with --prefix.`);
    const { majorTag } = this.#release;
    if (majorTag && this.#git('tag', '--list', majorTag) && !this.#isOurs(`refs/tags/${majorTag}`))
      throw refuse(`has a tag ${majorTag} that this command did not write. Choose other names with --prefix.`);
    if (this.#git('status', '--porcelain')) throw refuse('has changes that are not committed. Commit or drop them.');
    if (this.#git('tag', '--list', this.#release.tag))
      throw refuse(
        `has the tag ${this.#release.tag} already. Choose a new version, or remove the folder if it was never pushed.`,
      );
  }

  /** Starts the release's content, with the action's own file. */
  async begin(summary: string, action: string): Promise<void> {
    await mkdir(this.folder, { recursive: true });
    if (!existsSync(path.join(this.folder, '.git'))) this.#git('init', '--quiet', '--initial-branch=main');
    await cp(path.join(root, 'LICENSE'), path.join(this.folder, 'LICENSE'));
    const { tag, majorTag = tag } = this.#release;
    const readme = [
      `# ${this.name}`,
      summary,
      `\`\`\`yaml\n- uses: ${this.name}@${majorTag}\n\`\`\``,
      `[action.yml](action.yml) lists the inputs and outputs. ${MARK}, so changes belong there.`,
    ];
    await this.write('README.md', `${readme.join('\n\n')}\n`);
    await this.write('action.yml', action);
  }

  async write(name: string, content: string): Promise<void> {
    await mkdir(path.dirname(path.join(this.folder, name)), { recursive: true });
    await writeFile(path.join(this.folder, name), content);
  }

  /** Gives the commit's hash. */
  commit(subject: string): string {
    const { owner } = this.#release;
    const identity = this.#git('config', '--default', '', 'user.email')
      ? []
      : ['-c', `user.name=${owner}`, '-c', `user.email=${owner}@users.noreply.github.com`];
    // Forced, since a global ignore file often names dist/.
    this.#git('add', '--all', '--force');
    this.#git(...identity, 'commit', '--quiet', '--allow-empty', '--message', subject);
    return this.#git('rev-parse', 'HEAD');
  }

  /** Gives the command that publishes it. */
  finish(): string {
    const { tag, majorTag } = this.#release;
    const major = majorTag && `refs/tags/${majorTag}`;
    const previous = major && this.#git('for-each-ref', '--format=%(objectname)', major);
    // The tag moves only from where our last release left it, so one of anybody else is never overwritten.
    const lease = previous ? ` --force-with-lease=${major}:${previous}` : '';
    this.commit(`Release ${tag}`);
    for (const name of [tag, ...(majorTag ? [majorTag] : [])]) this.#git('update-ref', `refs/tags/${name}`, 'HEAD');
    const remote = this.#git('config', '--default', '', 'remote.origin.url')
      ? 'origin'
      : `https://github.com/${this.name}.git`;
    const folder = `'${this.folder.replaceAll("'", "'\\''")}'`;
    return `git -C ${folder} push --atomic${lease} ${remote} HEAD ${tag}${majorTag ? ` ${majorTag}` : ''}`;
  }

  #isOurs(revision: string): boolean {
    const { stdout } = spawnSync('git', ['-C', this.folder, 'show', `${revision}:README.md`], { encoding: 'utf8' });
    return stdout.toLowerCase().startsWith(`# ${this.name.toLowerCase()}\n`) && stdout.includes(MARK);
  }

  #git(...args: string[]): string {
    return execFileSync('git', ['-C', this.folder, ...args], { encoding: 'utf8' }).trim();
  }
}

function readArguments(): Release {
  const { positionals, values } = parseArgs({
    allowPositionals: true,
    options: {
      prefix: { type: 'string', default: '' },
      out: { type: 'string', default: path.join(root, 'build/release') },
      dist: { type: 'string', default: path.join(root, 'dist') },
    },
  });
  const [owner, written] = positionals;
  if (owner === undefined || written === undefined || positionals.length > 2) throw new InputError(USAGE);
  if (!/^[a-z\d][\w-]{0,38}$/i.test(owner))
    throw new InputError(`${JSON.stringify(owner)} is not the name of a GitHub user or organisation.`);
  const { prefix } = values;
  if (!/^(?:[a-z\d][\w.-]{0,79})?$/i.test(prefix))
    throw new InputError(
      `${JSON.stringify(prefix)} cannot start a repository's name. Write one such as --prefix ocm-.`,
    );
  const version = semver.parse(written);
  if (!version) throw new InputError(`${JSON.stringify(written)} is not a version. Write one such as 1.2.0.`);
  const missing = NEEDED_FROM_DIST.find((name) => !existsSync(path.join(values.dist, name)));
  if (missing) throw new InputError(`${values.dist} has no ${missing}. Run "npm run bundle" first.`);
  const majorTag = version.prerelease.length === 0 ? `v${version.major}` : undefined;
  return { owner, prefix, tag: `v${version.version}`, majorTag, out: path.resolve(values.out), dist: values.dist };
}

async function writeRelease(release: Release): Promise<string[]> {
  const runner = new ActionRepository(release, RUNNER_NAME);
  const composites = KINDS.map((kind) => ({ kind, repository: new ActionRepository(release, kind.kind) }));
  const repositories = [runner, ...composites.map(({ repository }) => repository)];
  for (const repository of repositories) await repository.check();

  await runner.begin(RUNNER_SUMMARY, runnerAction('dist'));
  await rm(path.join(runner.folder, 'dist'), { recursive: true, force: true });
  for (const name of NEEDED_FROM_DIST)
    await cp(path.join(release.dist, name), path.join(runner.folder, 'dist', name), { recursive: true });
  // By its hash, so that whoever pins one action has pinned all that it runs. No commit can name itself, hence two.
  const pinned = `${runner.name}@${runner.commit(`Build the runner for ${release.tag}`)}`;
  await runner.write(WORKFLOW, (await readFile(path.join(root, WORKFLOW), 'utf8')).replaceAll(OWN_RUNNER, pinned));
  for (const { kind, repository } of composites) await repository.begin(kind.summary, compositeAction(kind, pinned));
  return repositories.map((repository) => repository.finish());
}

try {
  const commands = await writeRelease(readArguments());
  console.error(
    `Wrote ${commands.length} repositories. If the owner uses one of these names for something else, start anew with --prefix. To publish them, in this order:`,
  );
  console.log(commands.join('\n'));
} catch (error) {
  console.error(`error: ${messageOf(error)}`);
  process.exitCode = error instanceof InputError ? 2 : 1;
}
