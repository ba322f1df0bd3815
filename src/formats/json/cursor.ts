/** JSON's syntax over a window of bytes. It also takes bare `NaN` and `Infinity`, `//` comments and spare commas. */
import { isUtf8 } from 'node:buffer';
import {
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  COLON,
  COMMA,
  CR,
  LF,
  OPEN_BRACE,
  OPEN_BRACKET,
  POINT,
  QUOTE,
  SLASH,
  SPACE,
  TAB,
} from '../text/ascii.js';
import { lineEnd, shown, TextFault } from '../text/lines.js';
import { scanDecimal } from '../text/numbers.js';
import { NOT_UTF8 } from '../text/stated-types.js';
import type { Window } from '../text/windows.js';

/** What `next` gives where the window ends. */
export const END = -1;
const DEEPEST = 100;
const LITERAL = /^(null|true|false|NaN|-?Infinity)$/;
const LETTER_N = 110;

export class JsonCursor {
  readonly bytes: Buffer;
  readonly length: number;
  at = 0;
  /** The contents of the string, or the word or number, taken last. */
  start = 0;
  end = 0;
  escaped = false;
  private depth = 0;

  constructor(readonly window: Window) {
    this.bytes = window.bytes;
    this.length = window.length;
  }

  /** A fault that is thrown when this holds may only mean that the rest is in the next window. */
  get exhausted(): boolean {
    return this.at >= this.length;
  }

  fail(message: string, code = 'BAD_JSON', at = this.at): never {
    throw new TextFault(code, message, this.window.base + Math.min(at, this.length));
  }

  unexpected(wanted: string, at = this.at): never {
    const found = this.bytes.toString('utf8', Math.min(at, this.length), Math.min(at + 20, this.length));
    return this.fail(
      `this is not JSON: ${wanted} should come where ${shown(found.split(/[\r\n]/)[0])} is.`,
      'BAD_JSON',
      at,
    );
  }

  /** Moves to the next byte that matters, and returns it. */
  next(): number {
    const { bytes, length } = this;
    for (let at = this.at; at < length; at++) {
      const byte = bytes[at];
      if (byte === SLASH && (bytes[at + 1] === SLASH || at + 1 === length)) {
        at = lineEnd(bytes, at);
      } else if (byte > SPACE || (byte !== SPACE && byte !== LF && byte !== CR && byte !== TAB)) {
        this.at = at;
        return byte;
      }
    }
    this.at = length;
    return END;
  }

  /** Steps into the object or array that begins here. Returns whether it has a member. */
  open(close: number): boolean {
    if (++this.depth > DEEPEST) this.fail(`the values are nested more than ${DEEPEST} deep.`);
    this.at++;
    return !this.closes(close);
  }

  /** After a member: returns whether another follows. */
  more(close: number): boolean {
    const byte = this.next();
    if (byte === COMMA) this.at++;
    else if (byte !== close) this.unexpected(`a comma or ${String.fromCharCode(close)}`);
    return !this.closes(close);
  }

  private closes(close: number): boolean {
    if (this.next() !== close) return false;
    this.at++;
    this.depth--;
    return true;
  }

  string(): void {
    const { bytes } = this;
    let at = (this.start = this.at + 1);
    this.escaped = false;
    for (let byte = bytes[at]; byte !== QUOTE; byte = bytes[++at]) {
      if (byte === BACKSLASH && bytes[at + 1] !== LF) {
        this.escaped = true;
        at++;
      } else if (byte === LF) {
        this.at = at;
        this.fail('a string is not closed on its line.');
      }
    }
    this.end = at;
    this.at = at + 1;
  }

  /** A member's name and its colon. */
  key(): void {
    if (this.next() !== QUOTE) this.unexpected('a name in double quotes');
    this.string();
    if (this.next() !== COLON) this.unexpected('a colon');
    this.at++;
  }

  /** Takes a number or a word, unchecked. */
  word(): void {
    const { bytes } = this;
    let at = (this.start = this.at);
    for (
      let byte = bytes[at];
      byte > SPACE && byte !== COMMA && byte !== CLOSE_BRACE && byte !== CLOSE_BRACKET;
    )
      byte = bytes[++at];
    this.end = this.at = at;
    this.escaped = false;
  }

  /** Refuses the word taken last unless it is a number or a literal. */
  checkWord(): void {
    if (scanDecimal(this.bytes, this.start, POINT) === this.end || LITERAL.test(this.text())) return;
    this.unexpected('a value', this.start);
  }

  /** Takes a `null`, if that is what `next` stopped at. */
  takeNull(): boolean {
    const { bytes, at } = this;
    if (bytes[at] !== LETTER_N) return false;
    this.word();
    if (this.end - at !== 4 || bytes.readUInt32BE(at) !== 0x6e756c6c) this.unexpected('a value', at);
    return true;
  }

  /** The string or word taken last. */
  text(): string {
    const { bytes, start, end } = this;
    const raw = bytes.toString('utf8', start, end);
    if (raw.includes('\ufffd') && !isUtf8(bytes.subarray(start, end))) this.fail(NOT_UTF8, 'TEXT_ENCODING');
    try {
      return this.escaped ? (JSON.parse(`"${raw}"`) as string) : raw;
    } catch {
      return this.fail(`the string ${shown(raw)} has a backslash that JSON does not allow.`);
    }
  }

  skipValue(): void {
    const byte = this.next();
    if (byte === QUOTE) return this.string();
    if (byte !== OPEN_BRACE && byte !== OPEN_BRACKET) {
      this.word();
      return this.checkWord();
    }
    const close = byte === OPEN_BRACE ? CLOSE_BRACE : CLOSE_BRACKET;
    for (let more = this.open(close); more; more = this.more(close)) {
      if (byte === OPEN_BRACE) this.key();
      this.skipValue();
    }
  }
}

/** Goes from row to row of a text that is an array of rows, or rows one after another. */
export class RowWalker {
  constructor(
    private readonly wrapped: boolean,
    /** Whether the array is open. */
    public inside: boolean,
  ) {}

  /** Gives `take` the next row, and returns whether the window held all of it. Marks what is consumed. */
  step(cursor: JsonCursor, take: () => void): boolean {
    const { window } = cursor;
    window.consumed = cursor.at;
    for (let byte = cursor.next(); byte !== END; byte = cursor.next()) {
      if (this.wrapped && byte === (this.inside ? CLOSE_BRACKET : OPEN_BRACKET)) {
        this.inside = !this.inside;
      } else if (byte !== COMMA) {
        window.consumed = cursor.at;
        try {
          if (byte !== OPEN_BRACE && byte !== OPEN_BRACKET)
            cursor.unexpected('a row, as an object or an array,');
          take();
          return true;
        } catch (error) {
          if (error instanceof TextFault && cursor.exhausted) return false;
          throw error;
        }
      }
      window.consumed = ++cursor.at;
    }
    if (window.last) window.consumed = window.length;
    return false;
  }
}
