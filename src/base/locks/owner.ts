// Locks and temporary files carry their owner in their name, so that what a killed process left can be told from
// what a living one still needs.
import { randomBytes } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname, uptime } from 'node:os';
import { hashHex } from '../streams/digest.js';
import { systemCode } from '../errors.js';

/** The part from "-born" on is missing where the system does not tell it, and in the names of the first release. */
const OWNED_NAME = /owner-([0-9a-f]{8})-(\d+)-[0-9a-f]{12}(?:-born-([0-9a-f]{8})-(\d+))?/;
const TICKS_A_SECOND = 100;

/** `running`: some process has the owner's id, but the name does not say whether it is the same one. */
export type OwnerState = 'alive' | 'running' | 'dead' | 'elsewhere' | 'unowned';

function readOrEmpty(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}

/** What Linux says of a process. `born` counts ticks since the boot, so setting the clock does not move it. */
function statusOf(process: number | 'self'): { pid: number; isZombie: boolean; born: string } | undefined {
  const line = readOrEmpty(() => readFileSync(`/proc/${process}/stat`, 'utf8'));
  const fields = line.slice(line.lastIndexOf(')') + 2).split(' ');
  const born = fields[19];
  return born === undefined ? undefined : { pid: parseInt(line), isZombie: fields[0] === 'Z', born };
}

// Containers may share a host name without seeing each other's processes.
const machine = hashHex(hostname() + readOrEmpty(() => readlinkSync('/proc/self/ns/pid'))).slice(0, 8);

const self = statusOf('self');
/** A container may show the processes of its host, under other ids than its own. */
const seesProcesses = self?.pid === process.pid;
/** Births compare only within one boot. Another one may also be a second machine with the same name. */
const boot = hashHex(
  readOrEmpty(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8')) +
    readOrEmpty(() => readlinkSync('/proc/self/ns/time')),
).slice(0, 8);
const birth = self ? `-born-${boot}-${self.born}` : '';

/** A name that no one else has, and that names this process. */
export function ownedName(): string {
  return `owner-${machine}-${process.pid}-${randomBytes(6).toString('hex')}${birth}`;
}

/** The same for all names of one process. */
export function ownerOf(name: string): string {
  return OWNED_NAME.exec(name)?.slice(1).join() ?? name;
}

export function ownerState(name: string): OwnerState {
  const [, ownerMachine, id, ownerBoot, born] = OWNED_NAME.exec(name) ?? [];
  if (id === undefined) return 'unowned';
  if (ownerMachine !== machine || (ownerBoot ?? boot) !== boot) return 'elsewhere';
  const pid = Number(id);
  if (pid === process.pid && self) return born === self.born ? 'alive' : born === undefined ? 'running' : 'dead';
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (systemCode(error) === 'ESRCH') return 'dead';
  }
  const status = seesProcesses ? statusOf(pid) : undefined;
  if (status?.isZombie) return 'dead';
  if (!status || born === undefined) return 'running';
  return born === status.born ? 'alive' : 'dead';
}

/**
 * For an owner that is merely `running`: whether that process was there when the file was last touched, or
 * `undefined` if the system does not say. This goes by the clock, so it is a hint and no proof.
 */
export function ranAt(name: string, touchedAtMs: number): boolean | undefined {
  const pid = Number(OWNED_NAME.exec(name)?.[2]);
  const status = seesProcesses ? statusOf(pid) : undefined;
  if (!status) return undefined;
  const ageMs = (uptime() - Number(status.born) / TICKS_A_SECOND) * 1000;
  const silenceMs = Date.now() - touchedAtMs;
  return pid !== process.pid && silenceMs > -1000 && silenceMs < ageMs + 100;
}
