/** Times to and from text by Java's pattern letters, and time zones. */
import { type DataType, DATE, INT64, isNumeric, isTime, STRING, TIMESTAMP } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { type Expr, literal } from '../expression/index.js';
import * as calendar from './calendar.js';
import { cast, tryCast } from './casts.js';
import { asParameter } from './coercion.js';
import type { FunctionDefinition, FunctionTable } from './definition.js';
import { Failure, invalidArgument, OVERFLOW } from './failure.js';
import { lastRemembered } from './row-functions.js';

type Moment = calendar.Moment;

const UNREADABLE = new Failure('CANNOT_PARSE_TIMESTAMP', 'cannot read the text');

/** A run of one pattern letter, or text that stands for itself. */
interface Piece {
  readonly letter?: string;
  readonly text: string;
}

/** A bad pattern is a fault of the query, so no `try_` form hides it. */
function piecesOf(pattern: string, letters: string): Piece[] {
  return Array.from(
    pattern.matchAll(/'((?:[^']|'')*)'|([a-zA-Z])\2*|[^]/g),
    ([text, quoted, letter]): Piece => {
      if (quoted !== undefined) return { text: quoted.replaceAll("''", "'") || "'" };
      if (letter ? letters.includes(letter) : !"'{}#".includes(text)) return { letter, text };
      throw new QueryError(
        'BAD_TIME_PATTERN',
        `The time pattern '${pattern}' has ${text}, which is not supported here. The letters are: ${letters}.`,
      );
    },
  );
}

const hourOf = ({ nanos }: Moment): number => Math.floor(nanos / 3600e9);

function formatPiece({ letter, text }: Piece, moment: Moment): string {
  const { days, nanos } = moment;
  const width = text.length;
  const padded = (value: number): string => String(value).padStart(width, '0');
  const named = (name: string): string => (width > 3 ? name : name.slice(0, 3));
  switch (letter) {
    case 'y':
      return padded(width === 2 ? calendar.yearOf(days) % 100 : calendar.yearOf(days));
    case 'Q':
    case 'q':
      return width === 3 ? `Q${calendar.quarterOf(days)}` : padded(calendar.quarterOf(days));
    case 'M':
    case 'L':
      return width > 2
        ? named(calendar.MONTH_NAMES[calendar.monthOf(days) - 1])
        : padded(calendar.monthOf(days));
    case 'd':
      return padded(calendar.dayOf(days));
    case 'D':
      return padded(calendar.dayOfYear(days));
    case 'E':
      return named(calendar.DAY_NAMES[calendar.weekdayOf(days)]);
    case 'a':
      return hourOf(moment) < 12 ? 'AM' : 'PM';
    case 'H':
      return padded(hourOf(moment));
    case 'k':
      return padded(hourOf(moment) || 24);
    case 'K':
      return padded(hourOf(moment) % 12);
    case 'h':
      return padded(hourOf(moment) % 12 || 12);
    case 'm':
      return padded(Math.floor(nanos / 60e9) % 60);
    case 's':
      return padded(Math.floor(nanos / 1e9) % 60);
    case 'S':
      return String(nanos % 1e9)
        .padStart(9, '0')
        .slice(0, width);
    case 'X':
      return 'Z';
    case 'x':
      return width === 1 ? '+00' : width % 2 === 0 ? '+0000' : '+00:00';
    case 'Z':
      return width < 4 ? '+0000' : width === 4 ? 'GMT' : 'Z';
    case 'z':
    case 'V':
      return 'UTC';
    default:
      return '[]'.includes(text) ? '' : text;
  }
}

const OFFSET = String.raw`Z|UTC|GMT|[+-]\d\d(?::?\d\d)?`;

/** The seconds that a text of the form `OFFSET` is ahead of UTC. */
function offsetSeconds(text: string): number {
  const [, sign, hours = 0, minutes = 0] = /([+-])(\d\d?):?(\d\d)?/.exec(text) ?? [];
  return (sign === '-' ? -60 : 60) * (60 * Number(hours) + Number(minutes));
}

function pieceSource({ letter, text }: Piece): string {
  const width = text.length;
  if (!letter) return text === '[' ? '(?:' : text === ']' ? ')?' : text.replace(/\W/g, '\\$&');
  if ('XxZz'.includes(letter)) return `(${OFFSET})`;
  if (letter === 'a') return '([AP]M)';
  if ('ML'.includes(letter) && width > 2)
    return `(${calendar.MONTH_NAMES.map((name) => (width > 3 ? name : name.slice(0, 3))).join('|')})`;
  if (letter === 'S') return `(\\d{1,${width}})`;
  const most = letter === 'y' ? (width === 2 ? 2 : 4) : letter === 'D' ? 3 : 2;
  return `(\\d{${width},${Math.max(width, most)}})`;
}

/** A function that gives undefined for text that is no time of that pattern. */
function momentParser(pattern: string): (text: string) => Moment | undefined {
  const pieces = piecesOf(pattern, 'yMLdDaHhmsSXxZz');
  if (pattern.split('[').length !== pattern.split(']').length) {
    throw new QueryError('BAD_TIME_PATTERN', `The brackets of the time pattern '${pattern}' do not pair up.`);
  }
  const expression = new RegExp(`^${pieces.map(pieceSource).join('')}$`, 'i');
  const fields = pieces.filter((piece) => piece.letter);
  return (text) => {
    const match = expression.exec(text);
    if (!match) return undefined;
    const found: Record<string, number> = {};
    fields.forEach(({ letter = '', text: { length } }, i) => {
      const part = match[i + 1]?.toLowerCase();
      if (part === undefined) return;
      if ('XxZz'.includes(letter)) found.offset = offsetSeconds(part);
      else if (letter === 'a') found.a = part === 'pm' ? 12 : 0;
      else if (letter === 'S') found.S = Number(part.padEnd(9, '0'));
      else if ('ML'.includes(letter))
        found.M =
          length > 2
            ? calendar.MONTH_NAMES.findIndex((name) => name.toLowerCase().startsWith(part)) + 1
            : Number(part);
      else found[letter] = Number(part) + (letter === 'y' && length === 2 ? 2000 : 0);
    });
    const {
      y = 1970,
      M = 1,
      d = 1,
      D,
      a = 0,
      h = 12,
      H = (h % 12) + a,
      m = 0,
      s = 0,
      S = 0,
      offset = 0,
    } = found as Partial<typeof found>;
    const days = D === undefined ? calendar.daysOf(y, M, d) : calendar.daysOf(y, 1, 1) + D - 1;
    if (calendar.yearOf(days) !== y || h < 1 || h > 12 || H > 23 || m > 59 || s > 59) return undefined;
    return { days, nanos: (3600 * H + 60 * m + s - offset) * 1e9 + S };
  };
}

function toTime(type: DataType, tryName: string): FunctionDefinition {
  return {
    parameters: ['any', STRING],
    required: 1,
    tryName,
    canFail: true,
    resolve([value, pattern], site) {
      if (pattern && !isTime(value.type))
        return site.make([asParameter(site.name, value, STRING), pattern], type);
      const source = type === DATE && isNumeric(value.type) ? cast(value, STRING) : value;
      return site.name === tryName ? tryCast(source, type) : cast(source, type);
    },
    row() {
      const parsers = lastRemembered(momentParser);
      return (text: string, pattern: string) => {
        const moment = parsers(pattern)(text);
        if (!moment) return UNREADABLE;
        return type === DATE
          ? moment.days + Math.floor(moment.nanos / 86_400e9)
          : (calendar.timestampOf(moment) ?? OVERFLOW);
      };
    },
  };
}

/** A function from an instant to how far the zone's clocks are ahead of UTC, both in seconds. */
function zoneOffsets(zone: string): ((seconds: number) => number) | Failure {
  if (/^(?:Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)$/.test(zone)) return () => offsetSeconds(zone);
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' });
  } catch {
    return invalidArgument('names no time zone');
  }
  const offsetAt = (seconds: number): number => {
    const [, sign, ...parts] = /GMT([+-])?(\d\d)?:?(\d\d)?:?(\d\d)?/.exec(format.format(1000 * seconds))!;
    return (sign === '-' ? -1 : 1) * parts.reduce((sum, part) => 60 * sum + Number(part ?? 0), 0);
  };
  // Asking takes microseconds, and an hour nearly always starts and ends at one offset.
  const hours = new Map<number, number | undefined>();
  return (seconds) => {
    const start = 3600 * Math.floor(seconds / 3600);
    if (!hours.has(start))
      hours.set(start, offsetAt(start) === offsetAt(start + 3599) ? offsetAt(start) : undefined);
    return hours.get(start) ?? offsetAt(seconds);
  };
}

/** `shift` gives the seconds to add. */
function rezone(
  shift: (seconds: number, offsetAt: (seconds: number) => number) => number,
): FunctionDefinition {
  return {
    parameters: [TIMESTAMP, STRING],
    returns: TIMESTAMP,
    canFail: true,
    row() {
      const zones = lastRemembered(zoneOffsets);
      return (timestamp: bigint, zone: string) => {
        const offsetAt = zones(zone);
        if (offsetAt instanceof Failure) return offsetAt;
        const { days, nanos } = calendar.momentOf(timestamp);
        const seconds = days * calendar.SECONDS_PER_DAY + Math.floor(nanos / 1e9);
        return calendar.timestampOf({ days, nanos: nanos + 1e9 * shift(seconds, offsetAt) }) ?? OVERFLOW;
      };
    },
  };
}

/** A clock time that came twice or never takes the offset from before the change, as in Java. */
function shiftToUtc(clock: number, offsetAt: (seconds: number) => number): number {
  const [before, after] = [
    offsetAt(clock - calendar.SECONDS_PER_DAY),
    offsetAt(clock + calendar.SECONDS_PER_DAY),
  ];
  return offsetAt(clock - before) !== before && offsetAt(clock - after) === after ? -after : -before;
}

const usualPattern = (): Expr => literal(STRING, 'yyyy-MM-dd HH:mm:ss');

export const TIME_TEXT: FunctionTable = {
  date_format: {
    parameters: ['any', STRING],
    canFail: (call) => call.args[1].kind !== 'literal',
    resolve: ([time, pattern], site) =>
      site.make(
        [time.type.kind === 'date' ? time : asParameter(site.name, time, TIMESTAMP, 1), pattern],
        STRING,
      ),
    row() {
      const pieces = lastRemembered((pattern) => piecesOf(pattern, 'yQqMLdDEaHkKhmsSXxZzV'));
      return (time: bigint | number, pattern: string) => {
        const moment = typeof time === 'bigint' ? calendar.momentOf(time) : { days: time, nanos: 0 };
        return pieces(pattern).reduce((text, piece) => text + formatPiece(piece, moment), '');
      };
    },
  },
  to_date: toTime(DATE, 'try_to_date'),
  to_timestamp: {
    ...toTime(TIMESTAMP, 'try_to_timestamp'),
    aliases: ['to_timestamp_ntz', 'to_timestamp_ltz'],
  },
  unix_timestamp: {
    parameters: ['any', STRING],
    required: 0,
    aliases: ['to_unix_timestamp'],
    resolve: ([time, pattern = usualPattern()], { call }) =>
      call('unix_seconds', time ? call('to_timestamp', time, pattern) : call('now')),
  },
  from_unixtime: {
    parameters: [INT64, STRING],
    required: 1,
    resolve: ([seconds, pattern = usualPattern()], { call }) =>
      call('date_format', call('timestamp_seconds', seconds), pattern),
  },
  from_utc_timestamp: rezone((seconds, offsetAt) => offsetAt(seconds)),
  to_utc_timestamp: rezone(shiftToUtc),
};
