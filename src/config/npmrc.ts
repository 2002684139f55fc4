import path from 'node:path';
import { once } from '../base/concurrency.js';
import { InputError, type Location } from '../base/errors.js';
import { statOf } from '../base/files.js';
import { displayPath, readSourceText } from '../base/source-text.js';
import type { Environment } from '../base/task.js';
import type { Consumer, CredentialSource } from './credentials.js';
import { homeOf } from './docker-config.js';
import { segmentsOf } from './identity.js';

const LOGIN_LINE = /^[ \t]*\/\/(\S+?)\/?:(_authToken|_auth|_password|username|email)[ \t]*=[ \t]*(.*?)[ \t]*$/gm;

interface Setting {
  readonly address: string;
  readonly name: string;
  readonly value: string;
  readonly location: Location;
}

/** The project's file, then the user's. */
export function defaultNpmrcFiles(env: Environment, baseDir: string): string[] {
  const own = env.NPM_CONFIG_USERCONFIG || env.npm_config_userconfig || path.join(homeOf(env), '.npmrc');
  return [...new Set([path.join(baseDir, '.npmrc'), path.resolve(own)])];
}

/** Logins as `npm login` stores them. As in npm, one without a registry in front of it is sent nowhere. */
export function npmrcSource(file: string, env: Environment): CredentialSource {
  const name = displayPath(file);
  const settings = once(() => readSettings(file));
  return {
    name,
    serves: ['NpmRegistry'],
    dependsOnPath: true,
    async find(consumer) {
      const all = await settings();
      for (const address of addressesOf(consumer)) {
        const value = (wanted: string): string | undefined => {
          const setting = all.findLast((candidate) => candidate.address === address && candidate.name === wanted);
          return (setting && expand(setting, env)) || undefined;
        };
        const [, user, password] = /^([^:]*):(.*)$/s.exec(fromBase64(value('_auth')) ?? '') ?? [];
        const properties = {
          token: value('_authToken'),
          username: user ?? value('username'),
          password: password ?? fromBase64(value('_password')),
          email: value('email'),
        };
        if (properties.token ?? properties.password) return { properties, origin: name };
      }
      return undefined;
    },
  };
}

async function readSettings(file: string): Promise<Setting[]> {
  if (!(await statOf(file))) return [];
  const source = await readSourceText(file, { confidential: true });
  return Array.from(source.text.matchAll(LOGIN_LINE), ({ 1: address = '', 2: name = '', 3: value = '', index }) => ({
    address: address.replace(/^[^/]*/, (host) => host.toLowerCase().replace(/:443$/, '')),
    name,
    value: /^(["'])(.*)\1$/.exec(value)?.[2] ?? value.replace(/\s+[;#].*$/, ''),
    location: source.locate(index),
  }));
}

/** From the whole path down to the host alone. */
function addressesOf({ host, path: consumerPath }: Consumer): string[] {
  const parts = [host.toLowerCase().replace(/:443$/, ''), ...segmentsOf(consumerPath)];
  return parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('/'));
}

function expand({ value, location }: Setting, env: Environment): string {
  return value.replace(/\$\{(\w+)(\?)?\}/g, (_, name: string, isOptional?: string) => {
    const found = env[name] ?? (isOptional && '');
    if (found !== undefined) return found;
    throw new InputError({ message: `the environment variable ${name} is not set. Export it.`, location });
  });
}

function fromBase64(text: string | undefined): string | undefined {
  return text && Buffer.from(text, 'base64').toString();
}
