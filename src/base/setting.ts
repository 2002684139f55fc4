import { InputError } from './errors.js';
import type { Environment } from './task.js';

interface Setting {
  readonly host?: string;
  /** What a configuration file says. The variable wins. */
  readonly configured?: number;
  readonly fallback: string;
  readonly parse: (text: string) => number | undefined;
}

/** A variable holds a value for all hosts, values for single hosts, or both: `60s,slow.example.com=10m`. */
export function readSetting(env: Environment, name: string, { host, configured, fallback, parse }: Setting): number {
  const values = new Map<string, number>();
  for (const item of (env[name] ?? '')
    .split(',')
    .map((part) => part.trim())
    .filter(Boolean)) {
    const [, key = '', text = ''] = /^(?:(.*)=)?(.*)$/s.exec(item) ?? [];
    const value = parse(text);
    if (value === undefined)
      throw new InputError(`${name} cannot be ${JSON.stringify(item)}. Write a value such as ${fallback}.`);
    values.set(key, value);
  }
  return values.get(host ?? '') ?? values.get('') ?? configured ?? parse(fallback) ?? 0;
}
