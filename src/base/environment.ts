export type Environment = Readonly<Record<string, string | undefined>>;

export const IS_WINDOWS = process.platform === 'win32';

/** Equal for two names of one variable. Windows ignores their case, and calls its PATH "Path". */
export function variableKey(name: string): string {
  return IS_WINDOWS ? name.toUpperCase() : name;
}

/** Later layers win. The result is read by the system's rule for names, which a plain copy of `process.env` forgets. */
export function environmentOf(...layers: readonly Environment[]): Environment {
  const entries = layers.flatMap((layer) => Object.entries(layer));
  if (!IS_WINDOWS) return Object.fromEntries(entries);
  const byKey = new Map(entries.map((entry) => [variableKey(entry[0]), entry]));
  const spelled = (name: string | symbol): string | symbol =>
    (typeof name === 'string' && byKey.get(variableKey(name))?.[0]) || name;
  return new Proxy<Environment>(Object.fromEntries(byKey.values()), {
    get: (target, name): unknown => Reflect.get(target, spelled(name)),
    has: (target, name) => Reflect.has(target, spelled(name)),
    getOwnPropertyDescriptor: (target, name) => Reflect.getOwnPropertyDescriptor(target, spelled(name)),
  });
}
