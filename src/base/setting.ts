import { InputError } from './errors.js';
import type { Environment } from './task.js';

/** A variable holds a value for all hosts, values for single hosts, or both: `60s,slow.example.com=10m`. */
export function readSetting(
  env: Environment,
  name: string,
  { host, fallback, parse }: { host?: string; fallback: string; parse: (text: string) => number | undefined },
): number {
  const values = new Map<string, number>();
  for (const item of [fallback, ...(env[name] ?? '').split(',')].map((part) => part.trim()).filter(Boolean)) {
    const [, key = '', text = ''] = /^(?:(.*)=)?(.*)$/s.exec(item) ?? [];
    const value = parse(text);
    if (value === undefined)
      throw new InputError(`${name} cannot be ${JSON.stringify(item)}. Write a value such as ${fallback}.`);
    values.set(key, value);
  }
  return values.get(host ?? '') ?? values.get('') ?? 0;
}
