// The one renderer: the user's own Helm or kustomize.
import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { once } from '../../base/async/concurrency.js';
import { PipelineError } from '../../base/errors.js';
import { stableJson, type JsonObject } from '../../base/json.js';
import { runProgram } from '../../base/programs/run.js';
import { findProgram } from '../../base/programs/launch.js';
import type { Task } from '../../base/task.js';
import { stringifyYaml } from '../../base/yaml/writer.js';
import type { FileSet } from '../files/file-set.js';
import type { Deployable } from './deployables.js';
import { RenderingReader, isInCrdsFolder, type Rendering } from './rendering.js';
import { Stage } from './stage.js';

export interface ClusterOptions {
  readonly 'kube-version'?: string;
  readonly 'api-versions'?: readonly string[];
}

interface RenderOptions {
  readonly values?: JsonObject;
  /** The values are markers, which the chart's schema need not accept. */
  readonly isProbe?: boolean;
  readonly isUpgrade?: boolean;
  /** Where the names of the objects matter. */
  readonly release?: { readonly name: string; readonly namespace: string };
}

/** The program ran, and refused the files. */
export class RenderError extends PipelineError {
  constructor(message: string) {
    super('COMMAND_FAILED', message);
  }
}

const PROGRAMS = { chart: ['helm'], kustomization: ['kustomize', 'kubectl'] } as const;
/** Some builds of kubectl ask the current cluster for its version at every start. This leaves them none. */
const NO_CLUSTER = 'apiVersion: v1\nkind: Config\ncurrent-context: none\n';
const SKIP_SCHEMA = '--skip-schema-validation';

export class Renderer {
  readonly #task: Task;
  readonly #cluster: ClusterOptions;
  readonly #programs: Partial<Record<Deployable['kind'], string>>;
  readonly #stage: Stage;
  readonly #reader = new RenderingReader();
  /** Charts, with their values, whose crds/ hold nothing but definitions. Printing those can take most of the time. */
  readonly #withPlainCrds = new Set<string>();
  #canSkipSchema = true;

  private constructor(
    task: Task,
    cluster: ClusterOptions,
    programs: Record<string, string | undefined>,
    home?: string,
  ) {
    this.#task = task;
    this.#cluster = cluster;
    this.#programs = programs;
    this.#stage = new Stage(task, home);
  }

  /** `home` is the folder that the files stand for, around which a kustomization may find its base. */
  static async open(task: Task, cluster: ClusterOptions, home?: string): Promise<Renderer> {
    const programs = {
      chart: firstInstalled(task, PROGRAMS.chart),
      kustomization: firstInstalled(task, PROGRAMS.kustomization),
    };
    return new Renderer(task, cluster, programs, home);
  }

  /** The kinds that have their program. */
  get abilities(): string[] {
    return Object.entries(this.#programs).flatMap(([kind, program]) => (program ? [kind] : []));
  }

  /** Says which program is not installed, if this needs one. */
  lacks({ kind }: Deployable): string | undefined {
    if (kind === 'manifests' || this.#programs[kind]) return undefined;
    return kind === 'chart' ? '"helm" is not on the PATH' : 'neither "kustomize" nor "kubectl" is on the PATH';
  }

  /** One call at a time: all share a folder. */
  async render(files: FileSet, deployable: Deployable, options: RenderOptions = {}): Promise<Rendering> {
    if (deployable.kind === 'manifests') {
      const sources = [];
      for (const name of deployable.names) sources.push(await files.read(name));
      return this.#reader.read(sources);
    }
    const root = await this.#stage.show(files);
    const folder = `./${deployable.folder}`;
    const program = this.#programs[deployable.kind] ?? PROGRAMS[deployable.kind][0];
    if (deployable.kind === 'kustomization') {
      const text = await this.#run(program, [program === 'kubectl' ? 'kustomize' : 'build', folder], root);
      return this.#reader.read([{ file: deployable.folder, text }]);
    }
    const text = await this.#helm(root, folder, options);
    const rendering = this.#reader.read([{ file: deployable.folder, text }], options.isUpgrade ? 'upgraded ' : '');
    if (![...rendering.values()].some(({ object }) => isInCrdsFolder(object.source)))
      this.#withPlainCrds.add(stableJson([folder, options.values]));
    return rendering;
  }

  /** The values go through a pipe, since they may hold secrets. */
  async #helm(root: string, folder: string, options: RenderOptions): Promise<string> {
    const { 'kube-version': version, 'api-versions': apis = [] } = this.#cluster;
    const skipsSchema = options.isProbe && this.#canSkipSchema;
    const args = [
      ...['template', options.release?.name ?? 'release-name', folder, '--values', '-'],
      ...(this.#withPlainCrds.has(stableJson([folder, options.values])) ? [] : ['--include-crds']),
      ...(options.release ? [`--namespace=${options.release.namespace}`] : []),
      ...(options.isUpgrade ? ['--is-upgrade'] : []),
      ...(version ? [`--kube-version=${version}`] : []),
      ...apis.map((api) => `--api-versions=${api}`),
      ...(skipsSchema ? [SKIP_SCHEMA] : []),
    ];
    try {
      return await this.#run('helm', args, root, stringifyYaml(options.values ?? {}));
    } catch (error) {
      // Helm has the flag since 3.16.
      if (!skipsSchema || !(error instanceof RenderError) || !error.message.includes(SKIP_SCHEMA)) throw error;
      this.#canSkipSchema = false;
      return this.#helm(root, folder, options);
    }
  }

  async #run(program: string, args: readonly string[], cwd: string, input?: string): Promise<string> {
    const { exitCode, stdout, stderr } = await runProgram(program, args, {
      env: { ...this.#task.env, KUBECONFIG: await this.#kubeconfig() },
      cwd,
      input,
      signal: this.#task.signal,
      ifMissing: `"${program}" is not on the PATH. Install it.`,
    });
    if (exitCode === 0) return stdout.toString();
    const reason = stderr
      .replace(/^.*(?:Use --debug flag|level=(?:WARN|INFO)|[Ww]arning:).*$/gm, '')
      .replaceAll(cwd + path.sep, '')
      .trim()
      .replace(/^error: /i, '');
    throw new RenderError(`"${program} ${args[0]}" fails: ${reason.replace(/\.?$/, '.')}`);
  }

  readonly #kubeconfig = once(async () => {
    const file = await this.#task.temporaryPath();
    await writeFile(file, NO_CLUSTER, { mode: 0o600 });
    return file;
  });
}

function firstInstalled(task: Task, programs: readonly string[]): string | undefined {
  return programs.find((program) => findProgram(program, task));
}

export function cureFor({ kind }: Deployable, { message }: RenderError): string {
  if (kind !== 'chart') return 'Mend the kustomization, or name a folder in "path" that holds all that it needs.';
  if (message.includes('missing in charts/')) return 'Run "helm dependency build" on it first.';
  if (message.includes('kubeVersion')) return 'Name your cluster\'s version in "kube-version".';
  return 'If it needs values, give them in "values" or "values-from".';
}
