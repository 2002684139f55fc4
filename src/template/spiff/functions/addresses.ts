import { cellAt, complete, force, formatSteps, membersOf, type Step } from '../cells.js';
import { lookUp } from '../expressions/names.js';
import { fail } from '../failure.js';
import { formatAddress, isInNetwork, parseAddress, parseNetwork, sizeOf, startOf } from '../network.js';
import type { Address, Network } from '../network.js';
import { stepsOf, type Site } from '../site.js';
import type { Eval } from '../trampoline.js';
import { Cell, ListValue, checkCount, describe, listOf, plain, type Outcome, type Value } from '../values.js';
import { takes, type Arguments, type Builtins } from './builtin.js';

export const addresses: Builtins = {
  min_ip: takes(1, 1, (args) => addressAt([rangeOf(networkIn(args))], 0n)),
  max_ip: takes(1, 1, (args) => addressAt([rangeOf(networkIn(args))], sizeOf(networkIn(args)) - 1n)),
  num_ip: takes(1, 1, (args) => sizeOf(networkIn(args))),
  contains_ip: takes(2, 2, (args) => isInNetwork(networkIn(args), requireAddress(args.string(1)))),
  ipset: takes(2, Infinity, ipSet),
  static_ips: { arity: [1, Infinity], evaluate: staticIps },
};

interface Range {
  readonly first: Address;
  readonly size: bigint;
}

function networkIn(args: Arguments): Network {
  return parseNetwork(args.string(0)) ?? fail(`${args.name} needs a CIDR, such as 10.0.0.0/24`);
}

function requireAddress(text: string): Address {
  return parseAddress(text.trim()) ?? fail(`invalid IP '${text}'`);
}

function rangeOf(network: Network): Range {
  return { first: { ...network, value: startOf(network) }, size: sizeOf(network) };
}

/** Each is a CIDR, an address, or `first - last`. */
function rangesIn(value: Outcome): Range[] {
  if (value instanceof ListValue) return value.values().flatMap(rangesIn);
  if (typeof value !== 'string') fail(`a range of addresses is a string, but this is ${describe(value)}`);
  const network = parseNetwork(value);
  if (network) return [rangeOf(network)];
  const [start = '', end = start] = value.split('-');
  const [first, last] = [requireAddress(start), requireAddress(end)];
  if (first.bits !== last.bits || first.value > last.value) fail(`invalid IP range '${value}'`);
  return [{ first, size: last.value - first.value + 1n }];
}

function addressAt(ranges: readonly Range[], index: bigint): string {
  let rest = index;
  for (const { first, size } of ranges) {
    if (rest < size) return formatAddress({ ...first, value: first.value + rest });
    rest -= size;
  }
  return fail(`ip index ${index} is out of range: there are ${index - rest} addresses`);
}

function indexesIn(values: readonly Value[]): bigint[] {
  return values.map(plain).flatMap((value) => {
    if (value instanceof ListValue) return indexesIn(value.values().filter((entry) => entry !== null));
    return typeof value === 'bigint' && value >= 0n ? [value] : fail('an ip index is an integer that is not negative');
  });
}

function pick(ranges: readonly Range[], count: number, indexes: readonly bigint[] | undefined, site: Site): Value {
  if (indexes && indexes.length < count)
    fail(`${count} addresses are needed, but only ${indexes.length} indexes are given`);
  checkCount(count);
  site.session.spend(Math.max(0, count) * (4 + ranges.length));
  return listOf(Array.from({ length: count }, (_, at) => addressAt(ranges, indexes?.[at] ?? BigInt(at))));
}

function ipSet(args: Arguments): Value {
  const indexes = args.has(2) ? indexesIn(args.values.slice(2)) : undefined;
  return pick(rangesIn(args.value(0)), args.integer(1), indexes, args.site);
}

function* valueAt(start: Cell, path: readonly Step[]): Eval<Outcome> {
  return yield* complete((yield* cellAt(start, path))?.value);
}

function* entriesAt({ document }: Site, path: readonly Step[]): Eval<Cell[]> {
  const list = yield* force((yield* cellAt(new Cell(document.root), path)) ?? fail(`'${formatSteps(path)}' not found`));
  if (!(list instanceof ListValue)) fail(`'${formatSteps(path)}' must be a list`);
  return (yield* membersOf(list)).map(([, cell]) => cell);
}

function countIn(instances: Outcome): bigint {
  const count = plain(instances);
  return typeof count === 'bigint' ? count : fail(`"instances" must be an integer, but is ${describe(count)}`);
}

/** For BOSH manifests: addresses for the nearest `instances`, from the network with the nearest `name`. */
function* staticIps({ values, site }: Arguments): Eval<Value> {
  const name = yield* lookUp('name', site);
  if (typeof name !== 'string') fail('static_ips needs the "name" of a network');
  const ranges: Range[] = [];
  for (const subnet of yield* entriesAt(site, ['networks', name, 'subnets'])) {
    ranges.push(...rangesIn((yield* valueAt(subnet, ['static'])) ?? fail(`no static ips for network ${name}`)));
  }
  return pick(ranges, Number(countIn(yield* lookUp('instances', site))), indexesIn(values), site);
}

/** `auto`, for BOSH manifests: the instances of all jobs in this resource pool. */
export function* poolSize(site: Site): Eval<Value> {
  const [section, pool, field, ...deeper] = yield* stepsOf(site.path);
  if (section !== 'resource_pools' || field !== 'size' || deeper.length > 0) {
    fail('"auto" only works as the size of an entry of resource_pools');
  }
  let size = 0n;
  for (const job of yield* entriesAt(site, ['jobs'])) {
    const isInPool = (yield* valueAt(job, ['resource_pool'])) === String(pool).replace(/^[^:]+:/, '');
    if (isInPool) size += countIn(yield* valueAt(job, ['instances']));
  }
  return size;
}
