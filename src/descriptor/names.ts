import * as z from 'zod';
import { text } from '../base/schema.js';

const COMPONENT_NAME = /^[a-z][-a-z0-9]*(\.[a-z][-a-z0-9]*)*\.[a-z]{2,}(\/[a-z][-a-z0-9_]*(\.[a-z][-a-z0-9_]*)*)+$/;
const ELEMENT_NAME = /^[a-z0-9][-_+a-z0-9]*[a-z0-9]$/;
const NUMBER = '(?:0|[1-9]\\d*)';
const PRERELEASE_PART = `(?:${NUMBER}|\\d*[a-zA-Z-][0-9a-zA-Z-]*)`;
const VERSION = new RegExp(
  `^v?${NUMBER}(?:\\.${NUMBER}){0,2}(?:-${PRERELEASE_PART}(?:\\.${PRERELEASE_PART})*)?(?:\\+[0-9a-zA-Z-]+(?:\\.[0-9a-zA-Z-]+)*)?$`,
);

export function isVersion(candidate: string): boolean {
  return VERSION.test(candidate);
}

export function isComponentName(candidate: string): boolean {
  return candidate.length <= 255 && COMPONENT_NAME.test(candidate);
}

/** `host/path` of a Git remote, after which components are named. Its login and port are no part of that. */
export function addressOfRemote(url: string): string {
  return url
    .replace(/^\w+:\/\/(?:[^/]*@)?([^/:]*)(?::\d*)?|^(?:[^/]*@)?([^/:]*):\/?/, '$1$2/')
    .replace('//', '/')
    .replace(/(?:\.git)?\/*$/, '');
}

function versionLike(written: string): string {
  const [, numbers = '', rest = ''] = /^v?([\d.]*)(.*)$/s.exec(written) ?? [];
  const parts = numbers
    .split('.')
    .filter(Boolean)
    .map((part) => part.replace(/^0+(?=\d)/, ''));
  const extra = [...parts.slice(3), ...rest.split(/[^0-9a-zA-Z]+/)].filter(Boolean).join('.');
  return (parts.slice(0, 3).join('.') || '1.0.0') + (extra ? `+${extra}` : '');
}

export const componentNameSchema = text(
  z
    .string()
    .max(255)
    .regex(COMPONENT_NAME, {
      error: ({ input }) =>
        `cannot be ${JSON.stringify(input)}: a component name is a domain and a path in lower case, such as "acme.org/shop".`,
    }),
);

export const elementName = z.string().regex(ELEMENT_NAME, {
  error: ({ input }) =>
    `cannot be ${JSON.stringify(input)}: use at least two lower-case letters or digits, with "-", "_" or "+" between them.`,
});

export const versionSchema = text(
  z.string().regex(VERSION, {
    error: ({ input }) =>
      `cannot be ${JSON.stringify(input)}: a version is up to three numbers without leading zeros, then an optional ` +
      `"-prerelease" and "+build". Try "${versionLike(String(input))}".`,
  }),
);
