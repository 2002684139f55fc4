// Go's time layouts, which show how the moment "Mon Jan 2 15:04:05 MST 2006" would be written.

export interface Moment {
  /** Since 1970, UTC. */
  readonly nanoseconds: bigint;
  /** East of UTC. */
  readonly offsetMinutes: number;
  readonly zone: string;
}

export const SECOND = 1_000_000_000n;
export const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
);
export const WEEKDAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');

const ELEMENT =
  /(January|Jan(?![a-z])|Monday|Mon(?![a-z])|MST|2006|002|0[1-6]|__2|_2(?!006)|15|[1-5]|PM|pm|[-Z]07(?::00|00)?|[.,](?:0+|9+)(?!\d))/;
const DAY_MILLISECONDS = 86_400_000;

export type Fields = ReturnType<typeof fieldsOf>;

/** What calendar and clock show in the moment's own zone. */
export function fieldsOf({
  nanoseconds,
  offsetMinutes,
}: Moment): Record<
  'unix' | 'year' | 'month' | 'day' | 'yearDay' | 'weekday' | 'hour' | 'minute' | 'second' | 'nanosecond',
  number
> {
  const nanosecond = ((nanoseconds % SECOND) + SECOND) % SECOND;
  const unix = Number((nanoseconds - nanosecond) / SECOND);
  const date = new Date((unix + offsetMinutes * 60) * 1000);
  return {
    unix,
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    yearDay: (date.getTime() - new Date(date).setUTCMonth(0, 1)) / DAY_MILLISECONDS + 1,
    weekday: date.getUTCDay(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    nanosecond: Number(nanosecond),
  };
}

type NumberField = keyof Fields | 'shortYear' | 'clockHour';

/** The elements that are plain numbers: the field, the width, and what fills it. */
const NUMBERS: Readonly<Record<string, readonly [NumberField, number, string]>> = {
  '2006': ['year', 4, '0'],
  '06': ['shortYear', 2, '0'],
  '01': ['month', 2, '0'],
  '1': ['month', 2, ''],
  '02': ['day', 2, '0'],
  _2: ['day', 2, ' '],
  '2': ['day', 2, ''],
  '002': ['yearDay', 3, '0'],
  __2: ['yearDay', 3, ' '],
  '15': ['hour', 2, '0'],
  '03': ['clockHour', 2, '0'],
  '3': ['clockHour', 2, ''],
  '04': ['minute', 2, '0'],
  '4': ['minute', 2, ''],
  '05': ['second', 2, '0'],
  '5': ['second', 2, ''],
};

function namesFor(element: string): string[] {
  return (element.startsWith('Jan') ? MONTHS : WEEKDAYS).map((name) => (element.length > 3 ? name : name.slice(0, 3)));
}

function formatOffset(offsetMinutes: number, element: string): string {
  if (offsetMinutes === 0 && element.startsWith('Z')) return 'Z';
  const two = (number: number): string => String(Math.floor(number)).padStart(2, '0');
  const minutes = element.slice(3).replace('00', two(Math.abs(offsetMinutes) % 60));
  return (offsetMinutes < 0 ? '-' : '+') + two(Math.abs(offsetMinutes) / 60) + minutes;
}

export function formatTime(moment: Moment, layout: string): string {
  const fields = fieldsOf(moment);
  const numbers = { ...fields, shortYear: fields.year % 100, clockHour: fields.hour % 12 || 12 };
  return layout.replace(new RegExp(ELEMENT, 'g'), (element) => {
    const [field, width = 0, filler] = NUMBERS[element] ?? [];
    if (field) return String(numbers[field]).padStart(width, filler);
    if (element.startsWith('Jan')) return namesFor(element)[fields.month - 1] ?? '';
    if (element.startsWith('Mon')) return namesFor(element)[fields.weekday] ?? '';
    if (element === 'MST') return moment.zone || formatOffset(moment.offsetMinutes, '-0700');
    if (/^[-Z]/.test(element)) return formatOffset(moment.offsetMinutes, element);
    if (/^pm$/i.test(element)) return fields.hour >= 12 ? element : element.replace('P', 'A').replace('p', 'a');
    const fraction =
      element.charAt(0) +
      String(fields.nanosecond)
        .padStart(9, '0')
        .slice(0, element.length - 1);
    return element.endsWith('9') ? fraction.replace(/[.,]?0*$/, '') : fraction;
  });
}

function patternOf(element: string): string {
  const [field, width, filler] = NUMBERS[element] ?? [];
  if (field) return `${filler === ' ' ? ' *' : ''}\\d{${filler === '0' && field !== 'hour' ? width : 1},${width}}`;
  if (/^(?:Jan|Mon)/.test(element)) return namesFor(element).join('|');
  if (element === 'MST') return '[A-Z]{3,5}';
  if (/^[-Z]/.test(element))
    return `${element.startsWith('Z') ? 'Z|' : ''}[-+]${element.slice(1).replace(/\d/g, '\\d')}`;
  if (/^pm$/i.test(element)) return '[AP]M';
  return element.endsWith('9') ? '(?:[.,]\\d+)?' : `[.,]\\d{${element.length - 1}}`;
}

/** Each element of the layout with the text that stands for it. */
function matchLayout(layout: string, written: string): [element: string, text: string][] | undefined {
  const pieces = layout.split(ELEMENT);
  const found: [string, string][] = [];
  let rest = written;
  const take = (pattern: string): string | undefined => {
    const text = new RegExp(`^(?:${pattern})`, 'i').exec(rest)?.[0];
    rest = rest.slice(text?.length);
    return text;
  };
  for (const [index, piece] of pieces.entries()) {
    const text = take(index % 2 ? patternOf(piece) : piece.replace(/[^\w ]/g, '\\$&').replace(/ +/g, ' +'));
    if (text === undefined) return undefined;
    if (index % 2) found.push([piece, text]);
    // A fraction may follow the seconds even if the layout has none.
    if (NUMBERS[piece]?.[0] === 'second' && index % 2 && !/^[.,]/.test(pieces[index + 2] ?? '')) {
      found.push(['.9', take(patternOf('.9')) ?? '']);
    }
  }
  return rest === '' ? found : undefined;
}

/** A time without a zone is in UTC, wherever this runs. */
export function parseTime(layout: string, written: string): Moment | undefined {
  const found = matchLayout(layout, written);
  if (!found) return undefined;
  const read: Partial<Record<NumberField, number>> = {};
  let [offsetMinutes, zone, half] = [0, '', ''];
  for (const [element, text] of found) {
    const [field] = NUMBERS[element] ?? [];
    if (field) read[field] = Number(text);
    else if (element.startsWith('Jan'))
      read.month = namesFor(element).findIndex((name) => name.toLowerCase() === text.toLowerCase()) + 1;
    else if (element === 'MST') zone = text;
    else if (/^pm$/i.test(element)) half = text.toUpperCase();
    else if (/^[.,]/.test(element)) read.nanosecond = Number(text.slice(1, 10).padEnd(9, '0'));
    else if (/^[-+]/.test(text)) {
      offsetMinutes =
        (text.startsWith('-') ? -1 : 1) * (Number(text.slice(1, 3)) * 60 + Number(text.slice(3).replace(':', '')));
    }
  }
  const { shortYear, clockHour = 0, yearDay, month = 1, day = 1, minute = 0, second = 0, nanosecond = 0 } = read;
  const year = read.year ?? (shortYear === undefined ? 0 : shortYear + (shortYear < 69 ? 2000 : 1900));
  const hour = read.hour ?? (half === '' ? clockHour : (clockHour % 12) + (half === 'PM' ? 12 : 0));
  const date = new Date(0);
  date.setUTCFullYear(year, yearDay === undefined ? month - 1 : 0, yearDay ?? day);
  const isRealDay = date.getUTCFullYear() === year && (yearDay !== undefined || date.getUTCMonth() === month - 1);
  if (!isRealDay || hour > 23 || clockHour > 12 || minute > 59 || second > 59) return undefined;
  const unix = date.setUTCHours(hour, minute - offsetMinutes, second) / 1000;
  return {
    nanoseconds: BigInt(unix) * SECOND + BigInt(nanosecond),
    offsetMinutes,
    zone: zone || (offsetMinutes ? '' : 'UTC'),
  };
}
