// What sprig can do with times and durations without a clock.
import type { Json } from '../../../base/json.js';
import { fail, int64, SizedInteger, Struct, type Callable, type Value } from '../values.js';
import { any, fixed, text, type Functions, type Parameter } from './define.js';
import { fieldsOf, formatTime, MONTHS, parseTime, SECOND, WEEKDAYS, type Fields, type Moment } from './time-layout.js';

const [MINUTE, HOUR, DAY] = [60n * SECOND, 3600n * SECOND, 86_400n * SECOND];
const UNITS: Readonly<Record<string, bigint>> = {
  ...{ ns: 1n, us: 1000n, µs: 1000n, μs: 1000n, ms: 1_000_000n },
  ...{ s: SECOND, m: MINUTE, h: HOUR },
};
const ROUND_UNITS = Object.entries({ y: 365n * DAY, mo: 30n * DAY, d: DAY, h: HOUR, m: MINUTE, s: SECOND });
/** Go's zero time, the start of the year 1. */
const ZERO: Moment = { nanoseconds: -62_135_596_800n * SECOND, offsetMinutes: 0, zone: 'UTC' };

class Time extends Struct {
  readonly type = 'time.Time';
  readonly moment: Moment;

  constructor(moment: Moment) {
    super();
    this.moment = moment;
  }

  methods(): Functions {
    const { moment } = this;
    const fields = fieldsOf(moment);
    const field = (name: keyof Fields): Callable => fixed([], () => BigInt(fields[name]));
    return {
      Format: fixed([text], (layout) => formatTime(moment, layout)),
      String: fixed([], () => this.toString()),
      UTC: fixed([], () => new Time({ ...ZERO, nanoseconds: moment.nanoseconds })),
      Unix: fixed([], () => int64(BigInt(fields.unix))),
      Year: field('year'),
      Month: fixed([], () => MONTHS[fields.month - 1] ?? ''),
      Day: field('day'),
      YearDay: field('yearDay'),
      Weekday: fixed([], () => WEEKDAYS[fields.weekday] ?? ''),
      Hour: field('hour'),
      Minute: field('minute'),
      Second: field('second'),
      IsZero: fixed([], () => moment.nanoseconds === ZERO.nanoseconds),
      Before: fixed([time], (other) => moment.nanoseconds < other.nanoseconds),
      After: fixed([time], (other) => moment.nanoseconds > other.nanoseconds),
      Equal: fixed([time], (other) => moment.nanoseconds === other.nanoseconds),
    };
  }

  toString(): string {
    return formatTime(this.moment, '2006-01-02 15:04:05.999999999 -0700 MST');
  }

  override toJson(): Json {
    return formatTime(this.moment, '2006-01-02T15:04:05.999999999Z07:00');
  }
}

const time: Parameter<Moment> = {
  needs: 'a time (toDate makes one)',
  read: (value) => (value instanceof Time ? value.moment : undefined),
};

/** Nanoseconds for `1h30m` or `-1.5s`. */
function parseDuration(written: string): bigint | undefined {
  let rest = written.replace(/^[-+]/, '');
  if (rest === '0') return 0n;
  let total = 0n;
  do {
    const [part, whole = '', fraction = '', unit = ''] = /^(?=\.?\d)(\d*)(?:\.(\d*))?([nuµμm]?s|m|h)/.exec(rest) ?? [];
    if (part === undefined) return undefined;
    total += (BigInt(whole + fraction) * (UNITS[unit] ?? 0n)) / 10n ** BigInt(fraction.length);
    rest = rest.slice(part.length);
  } while (rest !== '');
  return total >= 2n ** 63n ? undefined : written.startsWith('-') ? -total : total;
}

/** Sprig reads a string or an `int64`. Any other value, a plain `int` too, counts as 0. */
function amountOf(value: Value, parse: (written: string) => bigint | undefined): bigint {
  if (typeof value === 'string') return parse(value) ?? 0n;
  return value instanceof SizedInteger && value.type === 'int64' ? value.value : 0n;
}

function duration(value: Value): string {
  const signed = amountOf(value, (written) => (/^[-+]?\d+$/.test(written) ? BigInt(written) : undefined));
  const seconds = signed < 0n ? -signed : signed;
  const hours = seconds >= 3600n ? `${seconds / 3600n}h` : '';
  const minutes = seconds >= 60n ? `${(seconds / 60n) % 60n}m` : '';
  return `${signed < 0n ? '-' : ''}${hours}${minutes}${seconds % 60n}s`;
}

function durationRound(value: Value): string {
  if (value instanceof Time) fail('the age of a time depends on the clock, but a template must always yield the same.');
  const signed = amountOf(value, parseDuration);
  const length = signed < 0n ? -signed : signed;
  const [unit, size] = ROUND_UNITS.find(([, candidate]) => length > candidate) ?? [];
  return size === undefined ? '0s' : `${length / size}${unit}`;
}

const mustDateModify = fixed([text, time], (change, moment) => {
  const amount = parseDuration(change) ?? fail(`"${change}" is not a duration, such as "1h30m" or "-24h".`);
  return new Time({ ...moment, nanoseconds: moment.nanoseconds + amount });
});

export const times: Functions = {
  duration: fixed([any], duration),
  durationRound: fixed([any], durationRound),
  toDate: fixed([text, text], (layout, written) => new Time(parseTime(layout, written) ?? ZERO)),
  mustToDate: fixed(
    [text, text],
    (layout, written) =>
      new Time(parseTime(layout, written) ?? fail(`"${written}" is not a time in the layout "${layout}".`)),
  ),
  mustDateModify,
  must_date_modify: mustDateModify,
  unixEpoch: fixed([time], (moment) => String(fieldsOf(moment).unix)),
};
