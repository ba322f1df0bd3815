/** Dates and timestamps, all in UTC. */
import type { Column, ExpressionLike, Numeric, Operand } from '../column.js';
import { applied, type Input, verbatim } from './arguments.js';

/** A date, a timestamp, or the text of one. */
type Time = ExpressionLike<Date | bigint | string>;

export const year = (time: Time): Column<number> => applied('year', time);
export const quarter = (time: Time): Column<number> => applied('quarter', time);
export const month = (time: Time): Column<number> => applied('month', time);
export const dayofmonth = (time: Time): Column<number> => applied('dayofmonth', time);
export const dayofyear = (time: Time): Column<number> => applied('dayofyear', time);
export const weekofyear = (time: Time): Column<number> => applied('weekofyear', time);
export const hour = (time: Time): Column<number> => applied('hour', time);
export const minute = (time: Time): Column<number> => applied('minute', time);
export const second = (time: Time): Column<number> => applied('second', time);
/** Sunday is 1. */
export const dayofweek = (time: Time): Column<number> => applied('dayofweek', time);
export const dateAdd = (date: Time, days: Input<number>): Column<Date> => applied('date_add', date, days);
export const dateSub = (date: Time, days: Input<number>): Column<Date> => applied('date_sub', date, days);
export const addMonths = (date: Time, months: Input<number>): Column<Date> =>
  applied('add_months', date, months);
export const datediff = (end: Time, start: Time): Column<number> => applied('datediff', end, start);
export const lastDay = (date: Time): Column<Date> => applied('last_day', date);
export const makeDate = (year: Input<number>, month: Input<number>, day: Input<number>): Column<Date> =>
  applied('make_date', year, month, day);
export const dateTrunc = (unit: string, time: Time): Column<bigint> =>
  applied('date_trunc', verbatim(unit), time);
export const timestampadd = (unit: string, amount: Input<Numeric>, time: Time): Column<bigint> =>
  applied('timestampadd', verbatim(unit), amount, time);
export const timestampdiff = (unit: string, start: Time, end: Time): Column<bigint> =>
  applied('timestampdiff', verbatim(unit), start, end);
export const dateFormat = (time: Time, format: Operand<string>): Column<string> =>
  applied('date_format', time, verbatim(format));
export const toDate = (text: Time, format?: Operand<string>): Column<Date> =>
  applied('to_date', text, verbatim(format));
export const toTimestamp = (text: Time, format?: Operand<string>): Column<bigint> =>
  applied('to_timestamp', text, verbatim(format));
export const tryToTimestamp = (text: Time, format?: Operand<string>): Column<bigint> =>
  applied('try_to_timestamp', text, verbatim(format));
export const unixSeconds = (time: Time): Column<bigint> => applied('unix_seconds', time);
export const unixMillis = (time: Time): Column<bigint> => applied('unix_millis', time);
export const unixMicros = (time: Time): Column<bigint> => applied('unix_micros', time);
export const unixNanos = (time: Time): Column<bigint> => applied('unix_nanos', time);
export const timestampSeconds = (sinceEpoch: Input<Numeric>): Column<bigint> =>
  applied('timestamp_seconds', sinceEpoch);
export const timestampMillis = (sinceEpoch: Input<Numeric>): Column<bigint> =>
  applied('timestamp_millis', sinceEpoch);
export const timestampMicros = (sinceEpoch: Input<Numeric>): Column<bigint> =>
  applied('timestamp_micros', sinceEpoch);
export const timestampNanos = (sinceEpoch: Input<Numeric>): Column<bigint> =>
  applied('timestamp_nanos', sinceEpoch);
export const currentDate = (): Column<Date> => applied('current_date');
export const currentTimestamp = (): Column<bigint> => applied('current_timestamp');
