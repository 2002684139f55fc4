// Locks and temporary files carry their owner in their name, so that what a killed process left can be told from
// what a living one still needs.
import { randomBytes } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { hashHex } from './digest.js';
import { systemCode } from './errors.js';

const OWNED_NAME = /owner-([0-9a-f]{8})-(\d+)-[0-9a-f]{12}/;

function readOrEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}

// Containers may share a host name without seeing each other's processes.
const machine = hashHex(hostname() + readOrEmpty(() => readlinkSync('/proc/self/ns/pid'))).slice(0, 8);

/** A name that no one else has, and that names this process. */
export function ownedName(): string {
  return `owner-${machine}-${process.pid}-${randomBytes(6).toString('hex')}`;
}

export function ownerState(name: string): 'alive' | 'dead' | 'elsewhere' | 'unowned' {
  const [, ownerMachine, pid] = OWNED_NAME.exec(name) ?? [];
  if (pid === undefined) return 'unowned';
  if (ownerMachine !== machine) return 'elsewhere';
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    if (systemCode(error) === 'ESRCH') return 'dead';
  }
  const isZombie = /\) Z [^)]*$/.test(readOrEmpty(() => readFileSync(`/proc/${pid}/stat`, 'utf8')));
  return isZombie ? 'dead' : 'alive';
}
