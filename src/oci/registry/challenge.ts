export interface Challenge {
  readonly scheme: 'basic' | 'bearer';
  readonly parameters: Readonly<Record<string, string>>;
}

/** Reads a `WWW-Authenticate` header. Where it offers both, Bearer wins. */
export function parseChallenge(header: string | undefined): Challenge | undefined {
  const challenges = new Map<string, Record<string, string>>();
  let parameters: Record<string, string> = {};
  for (const [, name = '', quoted, bare] of (header ?? '').matchAll(
    /([\w-]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g,
  )) {
    const value = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value === undefined) challenges.set(name.toLowerCase(), (parameters = {}));
    else parameters[name.toLowerCase()] = value;
  }
  for (const scheme of ['bearer', 'basic'] as const) {
    const offered = challenges.get(scheme);
    if (offered) return { scheme, parameters: offered };
  }
  return undefined;
}
