/** Times of points and of volumes or poses, in one type. */
import { isFloat, isNumeric, typeName } from '../../columnar/index.js';
import { type Column, type DataFrame, functions } from '../../dataframe/index.js';
import { QueryError, UsageError } from '../../errors.js';

const { abs, expr, lit, unixNanos } = functions;

/** In the times' own unit, or as text with a unit, such as `50ms`, for times in nanoseconds. */
export type Duration = number | bigint | string;

/** A frame, and a column of it or a SQL expression. */
export type TimeOf = readonly [frame: DataFrame, time: string];

const NANOSECONDS: Readonly<Record<string, number>> = { ns: 1, us: 1e3, ms: 1e6, s: 1e9 };

/** Whole numbers and timestamps are compared as int64, unless some time is a float. */
export class Clock {
  private readonly isWhole: boolean;
  readonly times: readonly Column[];

  constructor(given: readonly TimeOf[]) {
    const types = given.map(([frame, time]) => {
      const { type } = frame.select({ time }).relation.columns[0];
      if (isNumeric(type) || type.kind === 'timestamp') return type;
      throw new QueryError(
        'TYPE_MISMATCH',
        `A time is a number or a timestamp, but ${time} is ${typeName(type)}.`,
      );
    });
    this.isWhole = !types.some(isFloat);
    this.times = given.map(([, time], i) => {
      const number = types[i].kind === 'timestamp' ? unixNanos(time) : expr(time);
      return number.cast(this.isWhole ? 'int64' : 'float64');
    });
  }

  /** `option` is its name, for errors. */
  duration(given: Duration, option: string): Column {
    const [, digits, unit] = /^(\d*\.?\d+(?:e[-+]?\d+)?) ?(ns|us|ms|s)?$/.exec(String(given)) ?? [];
    if (digits === undefined) {
      throw new UsageError('BAD_OPTION', `${option} is a time of 0 or more, such as 50ms, not ${given}.`);
    }
    if (unit && !this.isWhole) {
      const message = `${option} is ${given}, but the times are floats of an unknown unit. Give a plain number in theirs.`;
      throw new UsageError('BAD_OPTION', message);
    }
    const length = unit ? Math.round(Number(digits) * NANOSECONDS[unit]) : Number(digits);
    if (!this.isWhole) return lit(length).cast('float64');
    if (Number.isInteger(length) && length < 2 ** 62) return lit(BigInt(length));
    const message = `${option} is ${given}, but the times are whole numbers. Give one in their unit or, for nanoseconds, a time such as 50ms.`;
    throw new UsageError('BAD_OPTION', message);
  }

  /** The least time after `time`. For floats, as in Rump and others, "Computing predecessor and successor" (2009). */
  after(time: Column): Column {
    if (this.isWhole) return time.plus(1n);
    return time.plus(
      abs(time)
        .times(2 ** -53 + 2 ** -105)
        .plus(Number.MIN_VALUE),
    );
  }

  /** The last time that is no nearer to `later` than to `earlier`. */
  middle(earlier: Column, later: Column): Column {
    const gap = later.minus(earlier);
    return earlier.plus(this.isWhole ? functions.shiftright(gap, 1) : gap.div(2));
  }
}
