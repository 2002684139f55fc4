import path from 'node:path';
import { once } from '../base/async/concurrency.js';
import { InputError, type Location } from '../base/errors.js';
import { displayPath, readSourceText } from '../base/text/source-text.js';
import type { Environment } from '../base/task.js';
import { decodeLogin, type Consumer, type CredentialSource } from './credentials.js';
import { homeOf, isReachableFile } from './home.js';
import { segmentsOf } from './identity.js';

const LOGIN_LINE = /^[ \t]*["']?\/\/(\S+?):(_authToken|_auth|_password|username|email)["']?[ \t]*=[ \t]*(.*?)[ \t]*$/gm;
const VARIABLE = /\$\{(\w+)(\?)?\}/g;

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
  const settings = once(() => readSettings(file, env));
  return {
    name,
    serves: ['NpmRegistry'],
    dependsOnPath: true,
    async find(consumer) {
      const all = await settings();
      for (const address of addressesOf(consumer)) {
        const value = (wanted: string): string | undefined => {
          const setting = all.findLast((candidate) => candidate.address === address && candidate.name === wanted);
          return (setting && valueOf(setting, env)) || undefined;
        };
        const { username, password } = decodeLogin(value('_auth') ?? '');
        const properties = {
          token: value('_authToken'),
          username: username ?? value('username'),
          password: password ?? fromBase64(value('_password')),
          email: value('email'),
        };
        if (properties.token ?? properties.password) return { properties, origin: name };
      }
      return undefined;
    },
  };
}

async function readSettings(file: string, env: Environment): Promise<Setting[]> {
  if (!(await isReachableFile(file))) return [];
  const source = await readSourceText(file, { confidential: true });
  return Array.from(source.text.matchAll(LOGIN_LINE), ({ 1: address = '', 2: name = '', 3: value = '', index }) => ({
    // With a variable that is not set, the line is for no registry.
    address: partsOf(expand(address, env, (unset) => `\${${unset}}`)).join('/'),
    name,
    value: /^(["'])(.*?)\1\s*(?:[;#].*)?$/.exec(value)?.[2] ?? value.replace(/\s+[;#].*$/, ''),
    location: source.locate(index),
  }));
}

/** The host, then the segments of the path. */
function partsOf(address: string): string[] {
  const [host = '', ...segments] = segmentsOf(address);
  return [host.toLowerCase().replace(/:443$/, ''), ...segments];
}

/** From the whole path down to the host alone. */
function addressesOf({ host, path: consumerPath = '' }: Consumer): string[] {
  const parts = partsOf(`${host}/${consumerPath}`);
  return parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('/'));
}

function expand(text: string, env: Environment, ifUnset: (name: string) => string): string {
  return text.replace(
    VARIABLE,
    (_, name: string, isOptional?: string) => env[name] ?? (isOptional ? '' : ifUnset(name)),
  );
}

function valueOf({ value, location }: Setting, env: Environment): string {
  return expand(value, env, (name) => {
    throw new InputError({ message: `the environment variable ${name} is not set. Export it.`, location });
  });
}

function fromBase64(text: string | undefined): string | undefined {
  return text && Buffer.from(text, 'base64').toString();
}
