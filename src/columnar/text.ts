/** The text forms of dates, timestamps and float32, shared by files, casts, literals and printed tables. */
import { MILLISECONDS_PER_DAY } from './values.js';

const NANOSECONDS_PER_SECOND = 1_000_000_000n;
const SECONDS_PER_DAY = 86_400;
/** The Gregorian calendar repeats every 400 years, which lets `Date` serve far beyond its own range. */
const DAYS_PER_400_YEARS = 146_097;

/** The powers of ten that a float64 holds exactly. */
export const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

const pad = (value: number, digits = 2): string => String(value).padStart(digits, '0');

/** `2020-01-02`. A year before 0 or after 9999 carries a sign. */
export function formatDate(days: number): string {
  const cycles = Math.floor(days / DAYS_PER_400_YEARS);
  const date = new Date((days - cycles * DAYS_PER_400_YEARS) * MILLISECONDS_PER_DAY);
  const year = date.getUTCFullYear() + 400 * cycles;
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  return `${sign}${pad(Math.abs(year), 4)}-${pad(date.getUTCMonth() + 1)}-${pad(date.getUTCDate())}`;
}

/** `2020-01-02 03:04:05.123` in UTC, as Spark prints it: the fraction has only the digits that it needs. */
export function formatTimestamp(ns: bigint): string {
  const remainder = Number(ns % NANOSECONDS_PER_SECOND);
  const seconds = Number(ns / NANOSECONDS_PER_SECOND) - (remainder < 0 ? 1 : 0);
  const days = Math.floor(seconds / SECONDS_PER_DAY);
  const time = seconds - days * SECONDS_PER_DAY;
  const clock = `${pad(Math.floor(time / 3600))}:${pad(Math.floor(time / 60) % 60)}:${pad(time % 60)}`;
  const fraction = pad(remainder < 0 ? remainder + 1e9 : remainder, 9).replace(/0+$/, '');
  return `${formatDate(days)} ${clock}${fraction && '.'}${fraction}`;
}

/** The float64 that prints as the shortest decimal that rounds to the float32 `value`. */
export function shortestFloat32(value: number): number {
  const size = Math.abs(value);
  if (size === 0 || !Number.isFinite(size)) return value;
  if (size >= 1e-12 && size < 1e6) {
    // Any decimal of six digits survives float32, so a shorter one turns up here with zeros after it.
    for (let places = Math.max(0, 5 - Math.floor(Math.log10(size))); ; places++) {
      const scale = POWERS_OF_TEN[places];
      const decimal = Math.round(size * scale) / scale;
      if (Math.fround(decimal) === size) return value < 0 ? -decimal : decimal;
    }
  }
  for (let digits = 1; digits < 9; digits++) {
    const decimal = Number(value.toPrecision(digits));
    // A fraction that rounds to halfway between two float32, as 7.038531e-26 does, may lie on either side.
    const margin = size < 1 ? decimal * Number.EPSILON : 0;
    if (Math.fround(decimal - margin) === value && Math.fround(decimal + margin) === value) return decimal;
  }
  return Number(value.toPrecision(9));
}

/** A float32 as JavaScript prints numbers, with no more digits than tell it apart: `0.1`, `1e+21`, `NaN`. */
export function formatFloat32(value: number): string {
  return Object.is(value, -0) ? '-0' : String(shortestFloat32(Math.fround(value)));
}

const DATE = String.raw`([+-]\d{4,7}|\d{4})-(\d\d?)-(\d\d?)`;
const TIME = String.raw`(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9})0*)?)?`;
const ZONE = String.raw`Z|UTC|GMT|([+-])(\d\d)(?::?(\d\d))?`;
const DATE_TEXT = new RegExp(`^${DATE}$`);
const TIMESTAMP_TEXT = new RegExp(`^${DATE}(?:[T ]${TIME} ?(?:${ZONE})?)?$`, 'i');

function daysOf(match: RegExpExecArray): number | undefined {
  const year = Number(match[1]);
  const month = Number(match[2]) - 1;
  const cycles = Math.floor((year - 2000) / 400);
  const date = new Date(Date.UTC(year - 400 * cycles, month, Number(match[3])));
  if (date.getUTCMonth() !== month) return undefined;
  const days = date.getTime() / MILLISECONDS_PER_DAY + cycles * DAYS_PER_400_YEARS;
  return days === (days | 0) ? days : undefined;
}

/** The days since 1970 of `2020-01-02`, or undefined if the text is not a date of the calendar. */
export function parseDate(text: string): number | undefined {
  const match = DATE_TEXT.exec(text);
  return match ? daysOf(match) : undefined;
}

/**
 * The nanoseconds since 1970 of an ISO 8601 date, or date and time, which is in UTC unless it has an offset.
 * Undefined if the text is none, is finer than a nanosecond, or lies outside the type's years, 1677 to 2262.
 */
export function parseTimestamp(text: string): bigint | undefined {
  const match = TIMESTAMP_TEXT.exec(text);
  const days = match ? daysOf(match) : undefined;
  if (!match || days === undefined) return undefined;
  const [hour, minute, second, zoneHour, zoneMinute] = [4, 5, 6, 9, 10].map((i) => Number(match[i] ?? 0));
  if (hour > 23 || minute > 59 || second > 59 || zoneHour > 18 || zoneMinute > 59) return undefined;
  const offset = (match[8] === '-' ? -60 : 60) * (60 * zoneHour + zoneMinute);
  const seconds = days * SECONDS_PER_DAY + 3600 * hour + 60 * minute + second - offset;
  const ns = BigInt(seconds) * NANOSECONDS_PER_SECOND + BigInt((match[7] ?? '').padEnd(9, '0'));
  return BigInt.asIntN(64, ns) === ns ? ns : undefined;
}
