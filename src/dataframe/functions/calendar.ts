/** The proleptic Gregorian calendar, on days since 1970-01-01. */

export const SECONDS_PER_DAY = 86_400;
export const MONTH_NAMES =
  'January February March April May June July August September October November December'.split(' ');
export const DAY_NAMES = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');

/** Days from 0000-03-01 to 1970-01-01. Years that start in March end with their leap day. */
const EPOCH = 719_468;

const daysBeforeMarch = (year: number): number =>
  365 * year + Math.floor(year / 4) - Math.floor(year / 100) + Math.floor(year / 400) - EPOCH;

/** The first day of a month, counted as `12 * year + month - 1`. */
export function startOfMonth(months: number): number {
  const year = Math.floor((months - 2) / 12);
  return daysBeforeMarch(year) + Math.floor((153 * (months - 2 - 12 * year) + 2) / 5);
}

/** The month of a day, counted as `12 * year + month - 1`. */
export function monthsOf(days: number): number {
  let year = Math.floor((days + EPOCH + 2) / 365.2425);
  if (daysBeforeMarch(year) > days) year--;
  return 12 * year + 2 + Math.floor((5 * (days - daysBeforeMarch(year)) + 2) / 153);
}

export const yearOf = (days: number): number => Math.floor(monthsOf(days) / 12);
export const monthOf = (days: number): number => monthsOf(days) - 12 * yearOf(days) + 1;
export const quarterOf = (days: number): number => Math.ceil(monthOf(days) / 3);
export const dayOf = (days: number): number => days - startOfMonth(monthsOf(days)) + 1;
export const dayOfYear = (days: number): number => days - startOfMonth(12 * yearOf(days)) + 1;
export const lastDayOfMonth = (days: number): number => startOfMonth(monthsOf(days) + 1) - 1;

/** Monday is 0. */
export const weekdayOf = (days: number): number => days + 3 - 7 * Math.floor((days + 3) / 7);

// An ISO week belongs to the year of its Thursday.
export const isoYearOf = (days: number): number => yearOf(days - weekdayOf(days) + 3);
export const isoWeekOf = (days: number): number => Math.ceil(dayOfYear(days - weekdayOf(days) + 3) / 7);

/** NaN if the calendar has no such day. */
export function daysOf(year: number, month: number, day: number): number {
  const days = startOfMonth(12 * year + month - 1) + day - 1;
  return month >= 1 && month <= 12 && day >= 1 && days < startOfMonth(12 * year + month) ? days : NaN;
}

/** A day that the later month lacks becomes its last. */
export function addMonths(days: number, count: number): number {
  const months = monthsOf(days) + count;
  return Math.min(startOfMonth(months) + dayOf(days), startOfMonth(months + 1)) - 1;
}

/** The first day of the span of `size` months that holds the day. */
export const startOfMonths = (days: number, size: number): number =>
  startOfMonth(size * Math.floor(monthsOf(days) / size));

export interface Moment {
  readonly days: number;
  /** Since midnight. */
  readonly nanos: number;
}

const NANOSECONDS_PER_DAY = 86_400_000_000_000n;

export function momentOf(timestamp: bigint): Moment {
  const [days, nanos] = [Number(timestamp / NANOSECONDS_PER_DAY), Number(timestamp % NANOSECONDS_PER_DAY)];
  return nanos < 0 ? { days: days - 1, nanos: nanos + SECONDS_PER_DAY * 1e9 } : { days, nanos };
}

/** Undefined outside the type's years. `nanos` may reach into other days. */
export function timestampOf({ days, nanos }: Moment): bigint | undefined {
  if (!Number.isFinite(days + nanos)) return undefined;
  const timestamp = BigInt(days) * NANOSECONDS_PER_DAY + BigInt(nanos);
  return BigInt.asIntN(64, timestamp) === timestamp ? timestamp : undefined;
}
