/** Finds a row's start from the middle of a file, where a line end may lie inside quotes. */
import type { InputFile } from '../../storage/index.js';
import { CR, LF, QUOTE, SPACE } from '../text/ascii.js';
import { lineEnd } from '../text/lines.js';
import { peek, PEEK_BYTES, RAW_BYTES, windows } from '../text/windows.js';

async function nextLine(file: InputFile, offset: number): Promise<number> {
  for await (const window of windows(file, RAW_BYTES, { start: offset, end: file.size }, PEEK_BYTES)) {
    window.consumed = lineEnd(window.bytes, 0);
    if (window.consumed < window.length) return window.base + window.consumed + 1;
  }
  return file.size;
}

/** Whether `bytes` begin inside quotes, judging by the first quote whose neighbours show that it opens or closes. */
function beginsInQuotes(bytes: Buffer, delimiter: number): boolean {
  const isEdge = (byte = LF): boolean => byte === delimiter || byte === LF || byte === CR;
  let odd = false;
  for (let at = bytes.indexOf(QUOTE); at >= 0; at = bytes.indexOf(QUOTE, at)) {
    const before = bytes[at - 1];
    const start = at;
    while (bytes[at] === QUOTE) at++;
    if ((at - start) % 2 === 0) continue;
    if (!isEdge(bytes[at]) && bytes[at] !== SPACE) return odd;
    if (!isEdge(before) && before !== SPACE) return !odd;
    odd = !odd;
  }
  return false;
}

/** A wrong judgement costs nothing if it lands on a row's start anyway, and else fails the slice before it. */
export async function findRowStart(file: InputFile, delimiter: number, offset: number): Promise<number> {
  const start = await nextLine(file, offset);
  const { bytes, length } = await peek(file, RAW_BYTES, start, 4 * PEEK_BYTES);
  if (!beginsInQuotes(bytes, delimiter)) return start;
  for (let at = 0, quoted = true; at < length; at++) {
    if (bytes[at] === QUOTE) quoted = !quoted;
    else if (!quoted && (bytes[at] === LF || bytes[at] === CR)) return start + at + 1;
  }
  return start;
}
