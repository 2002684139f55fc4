export type Environment = Readonly<Record<string, string | undefined>>;
export declare const IS_WINDOWS: boolean;
/** Equal for two names of one variable. Windows ignores their case, and calls its PATH "Path". */
export declare function variableKey(name: string): string;
/** Later layers win. The result is read by the system's rule for names, which a plain copy of `process.env` forgets. */
export declare function environmentOf(...layers: readonly Environment[]): Environment;
