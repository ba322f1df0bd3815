/** Splits lines into fields, for every format whose rows are delimited text. */
import { CR, LF, QUOTE, SPACE, TAB } from './ascii.js';
import { beginsComment, endOfLines, lineEnd } from './lines.js';
import type { Window } from './windows.js';

export class FieldScanner {
  readonly bytes: Buffer;
  /** Where the window's whole lines end. */
  readonly limit: number;
  position = 0;
  /** Whether the field taken last was its row's last. */
  rowEnded = false;
  /** The field that `field` found, without its quotes and the blanks around it. */
  start = 0;
  end = 0;
  quoted = false;
  /** Whether it holds doubled quotes. */
  escaped = false;
  /** A tab where that is blank, and else a space. */
  private readonly tab: number;

  /** A space as `delimiter` stands for any run of spaces and tabs. */
  constructor(
    readonly window: Window,
    readonly delimiter: number,
  ) {
    this.bytes = window.bytes;
    this.limit = endOfLines(window);
    this.tab = delimiter === TAB ? SPACE : TAB;
  }

  private afterBlanks(start: number): number {
    const { bytes, tab } = this;
    let at = start;
    while (bytes[at] === SPACE || bytes[at] === tab) at++;
    return at;
  }

  /** Moves to the first field of the next line that holds more than blanks and delimiters, if there is one. */
  nextRow(): boolean {
    const { bytes, limit, delimiter } = this;
    for (let at = this.position; at < limit; at++) {
      const byte = bytes[at];
      if (byte === LF || byte === CR) {
        this.position = at + 1;
      } else if (byte !== SPACE && byte !== TAB && byte !== delimiter) {
        this.position = this.afterBlanks(this.position);
        this.rowEnded = false;
        return true;
      }
    }
    return false;
  }

  atComment(): boolean {
    return beginsComment(this.bytes, this.position);
  }

  /** Passes over the rest of the line, whatever quotes it has, and returns it. */
  restOfLine(): string {
    const start = this.position;
    this.position = lineEnd(this.bytes, start);
    return this.bytes.toString('utf8', start, this.position);
  }

  /** If a field can end at `end`, moves to the next one or to the line's end. */
  endField(end: number): boolean {
    const { bytes, delimiter } = this;
    const at = bytes[end] > SPACE ? end : this.afterBlanks(end);
    const byte = bytes[at];
    if (byte === delimiter) {
      this.position = bytes[at + 1] > SPACE ? at + 1 : this.afterBlanks(at + 1);
    } else if (byte === LF || byte === CR) {
      this.position = at;
      this.rowEnded = true;
    } else if (delimiter === SPACE && at > end) {
      this.position = at;
    } else {
      return false;
    }
    return true;
  }

  /** Takes the next field. Returns false if it opens a quote that the window does not close. */
  field(): boolean {
    const { bytes, position, delimiter, tab } = this;
    let at = position;
    this.escaped = false;
    if (bytes[at] === QUOTE) {
      for (at++; at < this.limit; at++) {
        if (bytes[at] !== QUOTE) continue;
        if (bytes[at + 1] !== QUOTE) break;
        this.escaped = true;
        at++;
      }
      if (at >= this.limit) return false;
      this.start = position + 1;
      this.end = at;
      this.quoted = true;
      if (this.endField(at + 1)) return true;
      // In `"a" b` the quotes are part of the text, unless they took in a line end.
      if (lineEnd(bytes, position) < at) return false;
      this.escaped = false;
    }
    const other = delimiter === SPACE ? TAB : delimiter;
    for (let byte = bytes[at]; byte !== delimiter && byte !== other && byte !== LF && byte !== CR;)
      byte = bytes[++at];
    this.endField(at);
    while (at > position && (bytes[at - 1] === SPACE || bytes[at - 1] === tab)) at--;
    this.start = position;
    this.end = at;
    this.quoted = false;
    return true;
  }

  /** The field that `field` found. */
  text(): string {
    const text = this.bytes.toString('utf8', this.start, this.end);
    return this.escaped ? text.replaceAll('""', '"') : text;
  }
}
