/** Text on its way to a file. Most numbers go straight into bytes, with no string between. */
import { type FixedColumn, POWERS_OF_TEN, shortestFloat32, wordsOf } from '../../columnar/index.js';
import { floatText } from '../json/json-text.js';
import { MINUS, POINT, ZERO } from './ascii.js';

const LONGEST_NUMBER = 32;

export type CellWriter = (row: number) => void;

export class TextBuffer {
  private buffer = Buffer.allocUnsafeSlow(1 << 16);
  private length = 0;

  /** The bytes written since the last call. They are overwritten by what is written next. */
  take(): Uint8Array {
    const bytes = this.buffer.subarray(0, this.length);
    this.length = 0;
    return bytes;
  }

  private reserve(count: number): Buffer {
    if (this.length + count > this.buffer.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.length + count));
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
    }
    return this.buffer;
  }

  byte(byte: number): void {
    this.reserve(1)[this.length++] = byte;
  }

  bytes(bytes: Uint8Array, start: number, end: number): void {
    const buffer = this.reserve(end - start);
    let at = this.length;
    for (let i = start; i < end; i++) buffer[at++] = bytes[i];
    this.length = at;
  }

  ascii(text: string): void {
    const buffer = this.reserve(text.length);
    let at = this.length;
    for (let i = 0; i < text.length; i++) buffer[at++] = text.charCodeAt(i);
    this.length = at;
  }

  text(text: string): void {
    const written = this.reserve(3 * text.length).write(text, this.length);
    this.length += written;
  }

  /** A value below 10^9 in exactly `count` digits, into room that is reserved. */
  private digits(value: number, count: number): void {
    const { buffer, length } = this;
    for (let at = length + count - 1, rest = value | 0; at >= length; at--) {
      const next = (rest / 10) | 0;
      buffer[at] = ZERO + rest - 10 * next;
      rest = next;
    }
    this.length = length + count;
  }

  /** A whole number below 2^53 in size. */
  integer(value: number): void {
    const buffer = this.reserve(LONGEST_NUMBER);
    if (value < 0) buffer[this.length++] = MINUS;
    const size = Math.abs(value);
    const low = size < 1e9 ? size : size % 1e9;
    const lead = size < 1e9 ? size : (size - low) / 1e9;
    let count = 1;
    while (lead >= POWERS_OF_TEN[count]) count++;
    this.digits(lead, count);
    if (size >= 1e9) this.digits(low, 9);
  }

  /** The text of `floatText`. */
  float(value: number): void {
    const size = Math.abs(value);
    // No two decimals of 15 digits share a float64, so one that gives the value back is its shortest form.
    let places = size < 1e6 ? 9 : size < 1e9 ? 6 : 3;
    const scale = POWERS_OF_TEN[places];
    const scaled = Math.round(size * scale);
    if (!(size >= 1e-6 && size < 1e12) || scaled / scale !== size) return this.ascii(floatText(value));
    const whole = Math.floor(size);
    if (value < 0) this.byte(MINUS);
    this.integer(whole);
    let fraction = (scaled - whole * scale) | 0;
    for (; places > 1 && fraction % 10 === 0; places--) fraction = (fraction / 10) | 0;
    this.buffer[this.length++] = POINT;
    this.digits(fraction, places);
  }

  /** Writes the values of a numeric column. It does not look at validity. */
  numberWriter({ type, values }: FixedColumn): CellWriter {
    if (values instanceof Float64Array) return (row) => this.float(values[row]);
    if (values instanceof Float32Array) return (row) => this.float(shortestFloat32(values[row]));
    if (values.BYTES_PER_ELEMENT < 8) return (row) => this.integer(values[row] as number);
    const words = wordsOf(values);
    const least = type.kind === 'uint64' ? 0 : -(2 ** 20);
    // A sweep's timestamp repeats, and printing a bigint is slow.
    let [lastLow, lastHigh, lastText] = [0, 0, ''];
    return (row) => {
      const low = words[2 * row];
      const high = words[2 * row + 1];
      if (high >= least && high < 2 ** 20) return this.integer(high * 2 ** 32 + (low >>> 0));
      if (low !== lastLow || high !== lastHigh)
        [lastLow, lastHigh, lastText] = [low, high, String(values[row])];
      this.ascii(lastText);
    };
  }
}
