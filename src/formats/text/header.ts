/** The text headers of PLY and PCD, and the comments in which they carry a CRS. */
import type { InputFile } from '../../storage/index.js';
import { CR, LF } from './ascii.js';
import { endOfLines, lineEnd, located, TextFault, wordsIn } from './lines.js';
import { PEEK_BYTES, type TextSource, windows } from './windows.js';

const LONGEST_HEADER = 1 << 20;
/** Some readers refuse long comments, so a CRS is written in pieces. */
const CRS_PIECE = /.{1,200}/gsu;
/** Digits enough for any count. */
const COUNT_DIGITS = 16;

export interface HeaderLine {
  readonly text: string;
  readonly words: readonly string[];
  readonly fail: (message: string) => never;
}

/** Gives `visit` the lines that are not blank until it returns true, and returns the offset after that line. */
export async function readHeader(
  file: InputFile,
  source: TextSource,
  lastLine: string,
  visit: (line: HeaderLine) => boolean,
): Promise<number> {
  let offset = source.start;
  const fail = (message: string): never => {
    throw new TextFault('BAD_HEADER', message, offset);
  };
  try {
    for await (const window of windows(file, source, { start: offset, end: LONGEST_HEADER }, PEEK_BYTES)) {
      const { bytes, base, length } = window;
      // A carriage return at the window's end may yet get its line feed.
      const limit = window.last ? length : Math.min(endOfLines(window), length - 1);
      let at = 0;
      for (
        let end = lineEnd(bytes, at);
        end < limit || (window.last && at < length);
        end = lineEnd(bytes, at)
      ) {
        const text = bytes.toString('utf8', at, end).trim();
        offset = base + at;
        at = Math.min(length, end + (bytes[end] === CR && bytes[end + 1] === LF ? 2 : 1));
        if (text && visit({ text, words: wordsIn(text), fail })) return base + at;
      }
      window.consumed = at;
    }
    return fail(`the header does not reach its ${lastLine} line. The file is cut off or of another format.`);
  } catch (error) {
    throw await located(file, source, error);
  }
}

export function countIn({ fail, text }: HeaderLine, word: string | undefined): number {
  const count = /^\d+$/.test(word ?? '') ? Number(word) : NaN;
  return Number.isSafeInteger(count)
    ? count
    : fail(`${JSON.stringify(text.slice(0, 60))} lacks a usable count.`);
}

/** Spaces that give a header the same length whatever the count, which it holds `times` times. */
export const countPadding = (rows: number, times = 1): string =>
  ' '.repeat(times * (COUNT_DIGITS - String(rows).length));

export const crsComments = (crs = ''): string[] =>
  (crs.match(CRS_PIECE) ?? []).map((piece) => `crs ${JSON.stringify(piece)}`);

/** The CRS in comments that `crsComments` made, or in one such as `crs: EPSG:28992`. */
export function crsInComments(comments: readonly string[]): string | undefined {
  const pieces = comments.map((comment) => {
    const quoted = /^crs ("(?:[^"\\\p{Cc}]|\\["\\bfnrt]|\\u[\da-f]{4})*")$/u.exec(comment);
    return quoted ? (JSON.parse(quoted[1]) as string) : '';
  });
  const code = comments.map((comment) => /^(?:crs[:= ]+)?EPSG:(\d+)$/i.exec(comment)?.[1]).find(Boolean);
  return pieces.join('') || (code && `EPSG:${code}`);
}
