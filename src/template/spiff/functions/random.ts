import { randomBytes } from 'node:crypto';
import { matchesOf } from '../../go/functions/regexes.js';
import { fail } from '../failure.js';
import { plain, type Value } from '../values.js';
import { takes, type Arguments, type Builtins } from './builtin.js';
import { compilePattern } from './text.js';

export const chance: Builtins = { rand: takes(0, 2, random) };

/** An integer below a bound, a boolean, or text from a character class such as `[:alnum:]`. */
function random(args: Arguments): Value {
  const kind = args.has(0) ? plain(args.value(0)) : 2n ** 63n - 1n;
  if (typeof kind === 'boolean') return randomBelow(2n) === 1n;
  if (typeof kind === 'bigint' && kind !== 0n) return kind < 0n ? -randomBelow(-kind) : randomBelow(kind);
  if (typeof kind !== 'string') args.wrong(0, 'an integer other than 0, a bool or a class of characters');
  const candidates = String.fromCharCode(...Array(128).keys()) + kind.replace(/[\0-\x7f]/g, '');
  const pattern = compilePattern(`[${kind}]`, candidates, args);
  const allowed = Array.from(matchesOf(pattern, candidates), (found) => found.group());
  const length = args.integer(1, 1);
  if (allowed.length === 0 || length <= 0)
    fail('rand needs at least one character to choose from, and a positive length');
  args.site.session.spend(length * 20);
  return Array.from({ length }, () => allowed[Number(randomBelow(BigInt(allowed.length)))]).join('');
}

function randomBelow(limit: bigint): bigint {
  // With twice the bits, the remainder is as good as even.
  return BigInt(`0x${randomBytes(16).toString('hex')}`) % limit;
}
