/** The lines of a text: going through them, and naming one in an error. */
import { dataViewOf } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import { CR, HASH, LF, SLASH, SPACE, TAB } from './ascii.js';
import { type TextSource, type Window, windows } from './windows.js';

/** A fault at an offset of a text. Readers count no lines as they go: `located` does, once one is thrown. */
export class TextFault extends Error {
  constructor(
    readonly code: string,
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

export async function lineAt(file: InputFile, source: TextSource, offset: number): Promise<number> {
  let line = 1;
  let previous = 0;
  for await (const window of windows(file, source, { start: 0, end: offset })) {
    const { bytes, length } = window;
    for (let at = 0; at < length; at++) {
      if (bytes[at] === CR || (bytes[at] === LF && previous !== CR)) line++;
      previous = bytes[at];
    }
    window.consumed = length;
  }
  return line;
}

/** A `TextFault` as the error that names its file and line. Any other error comes back as it is. */
export async function located(file: InputFile, source: TextSource, error: unknown): Promise<unknown> {
  if (!(error instanceof TextFault)) return error;
  const line = await lineAt(file, source, error.offset);
  return new FormatError(error.code, `${file.path}, line ${line}: ${error.message}`, {
    path: file.path,
    line,
  });
}

/** A value from a file, as a message shows it. */
export const shown = (text: string): string =>
  JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

/** Where the window's whole lines end. The line that a broken gzip stream ends in is not whole. */
export function endOfLines({ bytes, length, last, cut }: Window): number {
  if (last && !cut) return length + 1;
  let end = length;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}

export const beginsComment = (bytes: Uint8Array, at: number): boolean =>
  bytes[at] === HASH || (bytes[at] === SLASH && bytes[at + 1] === SLASH);

/** The first line end from `start`. */
export function lineEnd(bytes: Uint8Array, start: number): number {
  let at = start;
  while (bytes[at] !== LF && bytes[at] !== CR) at++;
  return at;
}

/** Gets a line from its first byte that is not blank. No line end follows if `end` is the window's length. */
export type LineVisitor = (window: Window, start: number, end: number) => void;

function visitWindow(window: Window, visit: LineVisitor): void {
  const { bytes } = window;
  const view = dataViewOf(bytes);
  const limit = (window.consumed = endOfLines(window));
  for (let at = 0; at < limit; at++) {
    const byte = bytes[at];
    if (byte === LF || byte === CR || byte === SPACE || byte === TAB) continue;
    const start = at;
    // Four bytes at a time, until one of them is a control character.
    for (; at + 4 <= limit; at += 4) {
      const word = view.getInt32(at, true);
      if ((word - 0x0e0e0e0e) & ~word & 0x80808080) break;
    }
    at = lineEnd(bytes, at);
    if (!beginsComment(bytes, start)) visit(window, start, at);
  }
}

/** Visits the lines from `start` that are neither blank nor comments. */
export async function forEachLine(
  file: InputFile,
  source: TextSource,
  start: number,
  visit: LineVisitor,
): Promise<void> {
  try {
    for await (const window of windows(file, source, { start, end: Infinity })) visitWindow(window, visit);
  } catch (error) {
    throw await located(file, source, error);
  }
}

export const wordsIn = (text: string): string[] => text.match(/[^ \t]+/g) ?? [];
