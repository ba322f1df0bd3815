/** The fields and arithmetic of dates and timestamps, in UTC. */
import {
  BOOLEAN,
  type DataType,
  DATE,
  FLOAT64,
  INT32,
  INT64,
  isFloat,
  MILLISECONDS_PER_DAY,
  STRING,
  TIMESTAMP,
} from '../../columnar/index.js';
import { type Call, type Expr, literal, unknownName } from '../expression/index.js';
import * as calendar from './calendar.js';
import { cast } from './casts.js';
import { asParameter, coerce, literalText } from './coercion.js';
import type { Code, FunctionDefinition, FunctionTable, Inline, Operand, Site } from './definition.js';
import { Failure, invalidArgument, OVERFLOW } from './failure.js';
import { plain } from './row-functions.js';
import {
  addWords,
  constantWords,
  divideWords,
  joinTimestamp,
  multiplyWords,
  splitTimestamp,
  subtractWords,
  toInteger,
  toNumber,
} from './words.js';

const { SECONDS_PER_DAY } = calendar;
const NO_SUCH_TIME = new Failure('DATETIME_FIELD_OUT_OF_BOUNDS', 'is no time that the type can hold');

type Unit =
  | { readonly nanos: number; readonly months?: undefined }
  | { readonly months: number; readonly nanos?: undefined };

/** Each unit, with Spark's other spellings of it. */
const UNITS: Readonly<Record<string, Unit & { readonly spellings: string }>> = {
  year: { months: 12, spellings: 'y yy yyyy yr yrs' },
  quarter: { months: 3, spellings: 'qtr' },
  month: { months: 1, spellings: 'mm mon mons' },
  week: { nanos: 7 * SECONDS_PER_DAY * 1e9, spellings: 'w' },
  day: { nanos: SECONDS_PER_DAY * 1e9, spellings: 'd dd' },
  hour: { nanos: 3600e9, spellings: 'h hr hrs' },
  minute: { nanos: 60e9, spellings: 'm min mins' },
  second: { nanos: 1e9, spellings: 's sec secs' },
  millisecond: { nanos: 1e6, spellings: '' },
  microsecond: { nanos: 1e3, spellings: '' },
  nanosecond: { nanos: 1, spellings: '' },
};

function unitName(text: string): string | undefined {
  const word = text.toLowerCase();
  const spelt = (name: string): boolean =>
    [name, `${name}s`, ...UNITS[name].spellings.split(' ')].includes(word);
  return word ? Object.keys(UNITS).find(spelt) : undefined;
}

function unitOf(arg: Expr, site: Site): Unit {
  const text = literalText(site.name, arg, 'the unit');
  const name = text.toLowerCase() === 'dayofyear' ? 'day' : unitName(text);
  if (!name) throw unknownName('unit', text, Object.keys(UNITS));
  const { nanos, months } = UNITS[name];
  return months ? { months } : { nanos: nanos! };
}

/** A function whose argument at `position` names a unit. It runs with that unit in its options instead. */
function withUnit(parameters: readonly DataType[], returns: DataType, position: number): FunctionDefinition {
  return {
    parameters,
    canFail: true,
    resolve: (args, site) => site.make(args, returns, unitOf(args[position], site)),
    lower: (call) => ({ ...call, args: call.args.toSpliced(position, 1) }),
  };
}

const unitIn = (call: Call): Unit => call.options as Unit;

/** A function of days and whole numbers. */
function onDays(
  compute: (...args: number[]) => number,
  returns: DataType,
  parameters: readonly DataType[] = [DATE],
): FunctionDefinition {
  return {
    parameters,
    returns,
    canFail: returns === DATE,
    inline(args, code) {
      const result = `${code.use(compute)}(${args.map((arg) => arg.value).join()})`;
      return returns === DATE ? toInteger(result, DATE, code, NO_SUCH_TIME) : `${result} | 0`;
    },
  };
}

function splitDay(timestamp: Operand, code: Code): { days: string; seconds: string; nanos: string } {
  const { seconds, nanos } = splitTimestamp(timestamp, code);
  const days = code.let(`Math.floor(${seconds} / ${SECONDS_PER_DAY})`);
  return { days, seconds: code.let(`(${seconds} - ${days} * ${SECONDS_PER_DAY}) | 0`), nanos };
}

function clockField(
  source: (seconds: string, nanos: string) => string,
  returns: DataType = INT32,
): FunctionDefinition {
  return {
    parameters: [TIMESTAMP],
    returns,
    inline([timestamp], code) {
      const { seconds, nanos } = splitDay(timestamp, code);
      return source(seconds, nanos);
    },
  };
}

const FIELDS: Readonly<Record<string, string>> = {
  year: 'year',
  yearofweek: 'yearofweek',
  quarter: 'quarter',
  month: 'month',
  week: 'weekofyear',
  day: 'day',
  dayofweek: 'dayofweek',
  dow: 'dayofweek',
  dayofweek_iso: 'dayofweek_iso',
  dow_iso: 'dayofweek_iso',
  doy: 'dayofyear',
  hour: 'hour',
  minute: 'minute',
  second: 'fractional_second',
};

function resolveExtract([field, source]: readonly Expr[], site: Site): Expr {
  const text = literalText(site.name, field, 'the field');
  const name = unitName(text) ?? text.toLowerCase();
  if (!Object.hasOwn(FIELDS, name)) throw unknownName('field', text, Object.keys(FIELDS));
  return site.call(FIELDS[name], source);
}

function truncateDays(days: string, { months, nanos }: Unit, code: Code): string {
  if (months) return `${code.use(calendar.startOfMonths)}(${days}, ${months})`;
  return nanos === UNITS.week.nanos ? `(${days} - ${code.use(calendar.weekdayOf)}(${days}))` : days;
}

const truncateTimestamp: Inline = ([timestamp], code, call) => {
  const unit = unitIn(call);
  const { days, seconds, nanos } = splitDay(timestamp, code);
  const size = unit.nanos ?? Infinity;
  const clock = size > 3600e9 ? '0' : size > 1e9 ? `${seconds} - ${seconds} % ${size / 1e9}` : seconds;
  const fraction = size < 1e9 ? `${nanos} - ${nanos} % ${size}` : '0';
  return joinTimestamp(`${truncateDays(days, unit, code)} * ${SECONDS_PER_DAY} + ${clock}`, fraction, code);
};

const addToTimestamp: Inline = ([amount, timestamp], code, call) => {
  const { months, nanos: size } = unitIn(call);
  if (size) return addWords(timestamp, multiplyWords(amount, constantWords(size), INT64, code), INT64, code);
  const { days, seconds, nanos } = splitDay(timestamp, code);
  const moved = `${code.use(calendar.addMonths)}(${days}, ${toNumber(amount, INT64, code)} * ${months})`;
  return joinTimestamp(`${moved} * ${SECONDS_PER_DAY} + ${seconds}`, nanos, code);
};

/** The whole units from one timestamp to another. */
function unitsBetween({ months, nanos }: Unit, start: bigint, end: bigint): bigint | Failure {
  if (!months) {
    const count = (end - start) / BigInt(nanos!);
    return BigInt.asIntN(64, count) === count ? count : OVERFLOW;
  }
  const [from, to] = [calendar.momentOf(start), calendar.momentOf(end)];
  // An end that is earlier in its day than the start has not completed that day.
  const sign = Math.sign(to.days - from.days);
  const last = to.days - (sign * (to.nanos - from.nanos) < 0 ? sign : 0);
  const place = (days: number): number => 32 * calendar.monthsOf(days) + calendar.dayOf(days);
  return BigInt(Math.trunc((place(last) - place(from.days)) / (32 * months)));
}

/** Spark counts 31 days to a month, and whole months between like days or last days. */
function monthsBetween(end: bigint, start: bigint, rounded = true): number {
  const [to, from] = [calendar.momentOf(end), calendar.momentOf(start)];
  const months = calendar.monthsOf(to.days) - calendar.monthsOf(from.days);
  const days = calendar.dayOf(to.days) - calendar.dayOf(from.days);
  if (days === 0 || [to, from].every((moment) => moment.days === calendar.lastDayOfMonth(moment.days)))
    return months;
  const seconds = days * SECONDS_PER_DAY + Math.floor(to.nanos / 1e9) - Math.floor(from.nanos / 1e9);
  const exact = months + seconds / (31 * SECONDS_PER_DAY);
  return rounded ? Math.round(exact * 1e8) / 1e8 : exact;
}

function nextDay(days: number, name: string): number | Failure {
  const spelt = (day: string): boolean =>
    [2, 3, 9].some((length) => day.slice(0, length).toLowerCase() === name.toLowerCase());
  const weekday = calendar.DAY_NAMES.findIndex(spelt);
  if (weekday < 0) return invalidArgument('names no day of the week');
  const next = days + 1 + ((weekday - calendar.weekdayOf(days) + 6) % 7);
  return next === (next | 0) ? next : OVERFLOW;
}

function makeTimestamp(
  year: number,
  month: number,
  day: number,
  hour: number,
  minute: number,
  second: number,
): bigint | Failure {
  if (!(hour >= 0 && hour < 24 && minute >= 0 && minute < 60 && second >= 0 && second <= 60))
    return NO_SUCH_TIME;
  const nanos = (60 * hour + minute) * 60e9 + Math.round(second * 1e9);
  return calendar.timestampOf({ days: calendar.daysOf(year, month, day), nanos }) ?? NO_SUCH_TIME;
}

/** The whole units since 1970, rounded down. */
function sinceEpoch(size: number): FunctionDefinition {
  return {
    parameters: [TIMESTAMP],
    returns: INT64,
    inline([timestamp], code) {
      if (size === 1) return timestamp;
      const { quotient, remainder } = divideWords(timestamp, constantWords(size), INT64, code);
      const below = { value: code.let(`${remainder.high} >>> 31`), high: '0' };
      return subtractWords(quotient, below, INT64, { ...code, failIf: () => undefined });
    },
  };
}

function fromEpoch(size: number): FunctionDefinition {
  return {
    parameters: [size === 1e9 ? 'numeric' : 'integer'],
    canFail: size > 1,
    resolve: ([count], site) =>
      isFloat(count.type) ? cast(count, TIMESTAMP) : site.make([coerce(count, INT64)], TIMESTAMP),
    inline: ([count], code) => (size === 1 ? count : multiplyWords(count, constantWords(size), INT64, code)),
  };
}

/** With three arguments, Spark reads `date_add` as `timestampadd` and `datediff` as `timestampdiff`. */
function orWithUnit(other: string, parameters: readonly DataType[], operator: string): FunctionDefinition {
  return {
    parameters: ['any', 'any', 'any'],
    required: 2,
    resolve: (args, { name, call }) =>
      args.length === 3
        ? call(other, ...args)
        : call(operator, ...args.map((arg, i) => asParameter(name, arg, parameters[i], i + 1))),
  };
}

const sundayFirst = (days: number): number => ((calendar.weekdayOf(days) + 1) % 7) + 1;
const mondayFirst = (days: number): number => calendar.weekdayOf(days) + 1;

export const TIME: FunctionTable = {
  current_timestamp: {
    parameters: [],
    aliases: ['now', 'localtimestamp'],
    resolve: () => literal(TIMESTAMP, BigInt(Date.now()) * 1_000_000n),
  },
  current_date: {
    parameters: [],
    aliases: ['curdate'],
    resolve: () => literal(DATE, Math.floor(Date.now() / MILLISECONDS_PER_DAY)),
  },
  current_timezone: { parameters: [], resolve: () => literal(STRING, 'UTC') },

  year: onDays(calendar.yearOf, INT32),
  quarter: onDays(calendar.quarterOf, INT32),
  month: onDays(calendar.monthOf, INT32),
  day: { ...onDays(calendar.dayOf, INT32), aliases: ['dayofmonth'] },
  dayofyear: onDays(calendar.dayOfYear, INT32),
  dayofweek: onDays(sundayFirst, INT32),
  weekday: onDays(calendar.weekdayOf, INT32),
  weekofyear: onDays(calendar.isoWeekOf, INT32),
  dayofweek_iso: { ...onDays(mondayFirst, INT32), internal: true },
  yearofweek: { ...onDays(calendar.isoYearOf, INT32), internal: true },
  dayname: plain([DATE], STRING, (days: number) => calendar.DAY_NAMES[calendar.weekdayOf(days)].slice(0, 3)),
  monthname: plain([DATE], STRING, (days: number) =>
    calendar.MONTH_NAMES[calendar.monthOf(days) - 1].slice(0, 3),
  ),
  hour: clockField((seconds) => `(${seconds} / 3600) | 0`),
  minute: clockField((seconds) => `((${seconds} / 60) | 0) % 60`),
  second: clockField((seconds) => `${seconds} % 60`),
  fractional_second: {
    ...clockField((seconds, nanos) => `(${seconds} % 60 * 1e9 + ${nanos}) / 1e9`, FLOAT64),
    internal: true,
  },
  extract: { parameters: [STRING, 'any'], aliases: ['date_part', 'datepart'], resolve: resolveExtract },

  make_date: onDays(calendar.daysOf, DATE, [INT32, INT32, INT32]),
  make_timestamp: {
    ...plain([INT32, INT32, INT32, INT32, INT32, FLOAT64], TIMESTAMP, makeTimestamp),
    tryName: 'try_make_timestamp',
    canFail: true,
  },
  date_add: { ...orWithUnit('timestampadd', [DATE, INT32], '+'), aliases: ['dateadd'] },
  datediff: { ...orWithUnit('timestampdiff', [DATE, DATE], '-'), aliases: ['date_diff'] },
  date_sub: { parameters: [DATE, INT32], resolve: (args, { call }) => call('-', ...args) },
  add_months: onDays(calendar.addMonths, DATE, [DATE, INT32]),
  last_day: onDays(calendar.lastDayOfMonth, DATE),
  next_day: { ...plain([DATE, STRING], DATE, nextDay), canFail: true },
  months_between: plain([TIMESTAMP, TIMESTAMP, BOOLEAN], FLOAT64, monthsBetween, 1),
  timestampadd: { ...withUnit([STRING, INT64, TIMESTAMP], TIMESTAMP, 0), inline: addToTimestamp },
  timestampdiff: {
    ...withUnit([STRING, TIMESTAMP, TIMESTAMP], INT64, 0),
    row: (call) => (start: bigint, end: bigint) => unitsBetween(unitIn(call), start, end),
  },
  date_trunc: { ...withUnit([STRING, TIMESTAMP], TIMESTAMP, 0), inline: truncateTimestamp },
  trunc: {
    ...withUnit([DATE, STRING], DATE, 1),
    inline: ([date], code, call) => toInteger(truncateDays(date.value, unitIn(call), code), DATE, code),
  },

  unix_date: { parameters: [DATE], returns: INT32, inline: ([date]) => date },
  date_from_unix_date: { parameters: [INT32], returns: DATE, inline: ([days]) => days },
  unix_seconds: sinceEpoch(1e9),
  unix_millis: sinceEpoch(1e6),
  unix_micros: sinceEpoch(1e3),
  unix_nanos: sinceEpoch(1),
  timestamp_seconds: fromEpoch(1e9),
  timestamp_millis: fromEpoch(1e6),
  timestamp_micros: fromEpoch(1e3),
  timestamp_nanos: fromEpoch(1),
};
