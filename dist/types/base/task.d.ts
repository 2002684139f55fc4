import type { ByteStream } from './streams/bytes.js';
import type { Environment } from './environment.js';
import type { Location } from './errors.js';
import type { Leasable } from './async/lease.js';
import type { Place } from './files/place.js';
export type { Environment };
/** What a running step may use. */
export interface StepContext {
    /** Fires on Ctrl-C and when the step's timeout ends. */
    readonly signal: AbortSignal;
    /** The environment, without the variables that the pipeline uses as secrets. */
    readonly env: Environment;
    /** The absolute form of a path from the step's options. */
    path(written: string): string;
    /** Makes something that the step read part of its fingerprint. The name is shown when the value changes. */
    observe(name: string, value: string): void;
    log(message: string): void;
    warn(message: string, location?: Location): void;
    /** Writes the step's result for standard output. */
    print(text: string): void;
    /** Adds to the bytes that the step has moved, and to those it expects to move in all. */
    progress(change: {
        readonly done?: number;
        readonly total?: number;
    }): void;
    /** Shares an open thing with other steps. It is released when this step ends. */
    lease<T>(leasable: Leasable<T>): Promise<T>;
}
/** Settings of a whole run that the engine hands down without reading them. */
export interface RunSettings {
    /** Configuration files, used instead of the default ones. */
    readonly configFiles: readonly string[];
    /** `--cred` arguments. */
    readonly credentials: readonly string[];
    /** `-X` arguments. */
    readonly attributes: readonly string[];
    /** The name of a configuration set to apply. */
    readonly configSets: readonly string[];
    /** Logins of last resort, each for exactly one registry host. */
    readonly fallbackLogins: readonly {
        readonly host: string;
        readonly username: string;
        readonly password: string;
    }[];
    /** Places that keep archives under a URL scheme of their own, such as `artifact`. */
    readonly archiveHosts: Readonly<Record<string, ArchiveHost>>;
}
/** Keeps single files, such as a workflow run's artifacts. */
export interface ArchiveHost {
    /** Identifies the content under a name without fetching it; `undefined` if there is none. */
    version(name: string): Promise<string | undefined>;
    /** Resolves to false if there is nothing under that name. */
    download(name: string, file: string): Promise<boolean>;
    upload(name: string, file: string): Promise<void>;
}
export interface HandedDown {
    readonly step: string;
    readonly content: object;
    /** Whether the receiver uses that step's outputs, rather than only coming after it. */
    readonly isUsed: boolean;
}
export interface ChangeQuestion {
    /** The kind of step that makes the changes. */
    readonly kind: string;
    /** Those of its options that tell one change from another. */
    readonly options: readonly string[];
    /** The kinds whose outputs name a copy of what they were given. */
    readonly copiers: readonly string[];
}
/** The steps that come after one. */
export interface Followers {
    /** Has this done at the end of the run, if the step and all after it are left with nothing to do. */
    onSuccess(action: () => Promise<void>): void;
    /** A text for each change that they will make to this step's result in place. `undefined` if only the run can tell. */
    foresee(question: ChangeQuestion): string[] | undefined;
}
/** What a step has found new, in this run or in earlier ones whose later steps did not all succeed. */
export interface News {
    pending(): Promise<ReadonlySet<string>>;
    /** To be called before the work that makes them old. */
    add(items: readonly string[]): Promise<void>;
}
/** The step context with the further means that the built-in operations need. */
export interface Task extends StepContext {
    /** The step's id, with its matrix values. */
    readonly id: string;
    /** The folder that relative paths start from. */
    readonly baseDir: string;
    /** The enclosing git work tree, else `baseDir`. */
    readonly projectDir: string;
    readonly stateDir: string;
    /** The pipeline file's name, or `undefined` for a step that runs alone. */
    readonly pipelineFile: string | undefined;
    /** The pipeline file's `repositories`. */
    readonly aliases: Readonly<Record<string, string>>;
    /** The whole environment, for finding credentials and proxies. Never for templates or commands of the user. */
    readonly hostEnv: Environment;
    readonly settings: RunSettings;
    /** Under `plan`: nothing lasting may be written. */
    readonly dryRun: boolean;
    /** Set under `--shard`; `index` counts from 1. */
    readonly shard: {
        readonly index: number;
        readonly count: number;
    } | undefined;
    /** Keeps a value out of every log, report and record. */
    hideSecret(value: string): void;
    /** Whether a secret stands anywhere in this value, which then must not be written to the state folder. */
    holdsSecret(value: unknown): boolean;
    /** Whether any step comes after this one, so that handing something on is worth its cost. */
    readonly hasDependants: boolean;
    readonly followers: Followers;
    readonly news: News;
    /** Leaves something for all the steps after this one. It lasts as long as the run. */
    handOn(content: object): void;
    /** What the steps before this one have left, earliest first. */
    handedDown(): readonly HandedDown[];
    /**
     * Announces a place that no option names, such as an input of a constructor. If another step is yet to write it, this
     * throws, and the step starts anew after that one.
     */
    willRead(place: Place): void;
    /** A free path in a folder that is removed when the run ends. */
    temporaryPath(): Promise<string>;
    /** Writes a stream to such a path. */
    spool(stream: ByteStream): Promise<string>;
}
