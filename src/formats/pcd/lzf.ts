/**
 * LZF, as PCD uses it. A control byte below 32 begins that many literals plus one. Any other holds a match's
 * length less two in its top three bits (7: add the next byte) and, with one more byte, its distance less one.
 */
import { grown } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';

const HISTORY = 1 << 13;
const MOST_LITERALS = 32;
const LONGEST_MATCH = 264;
const INPUT_BYTES = 1 << 18;
const HASH_BITS = 14;

/** Three bytes give at most one longest match. */
export const GREATEST_RATIO = LONGEST_MATCH / 3;

/** Decompresses a range of a file piece by piece. */
export class LzfStream {
  private input: Uint8Array = new Uint8Array(0);
  private inputAt = 0;
  private output = new Uint8Array(0);
  private taken = 0;
  private made = 0;

  constructor(
    private readonly file: InputFile,
    /** The offset in the file of `input`. */
    private offset: number,
    private readonly end: number,
  ) {}

  /** A stream that goes on by itself from the same place. */
  fork(): LzfStream {
    return Object.assign(new LzfStream(this.file, 0, 0), this, { output: this.output.slice(0, this.made) });
  }

  /** The next `count` bytes, or fewer where the input ends. They are borrowed until the next call. */
  async read(count: number): Promise<Uint8Array> {
    const dropped = Math.max(0, this.taken - HISTORY);
    this.output.copyWithin(0, dropped, this.made);
    this.made -= dropped;
    const start = this.taken - dropped;
    this.output = grown(this.output, start + count + LONGEST_MATCH);
    while (!this.decode(start + count) && this.offset + this.input.length < this.end) {
      this.offset += this.inputAt;
      this.input = await this.file.read(this.offset, Math.min(INPUT_BYTES, this.end - this.offset));
      this.inputAt = 0;
    }
    this.taken = Math.min(this.made, start + count);
    return this.output.subarray(start, this.taken);
  }

  /** Returns how many bytes there were to pass over. */
  async skip(count: number): Promise<number> {
    let skipped = 0;
    for (let length = 1; length > 0 && skipped < count; skipped += length) {
      length = (await this.read(Math.min(INPUT_BYTES, count - skipped))).length;
    }
    return skipped;
  }

  /** Returns whether the input at hand filled the output up to `target`. */
  private decode(target: number): boolean {
    const { input, output } = this;
    let { inputAt: at, made } = this;
    while (made < target && at < input.length) {
      const control = input[at];
      if (control < MOST_LITERALS) {
        const end = at + control + 2;
        if (end > input.length) break;
        for (at++; at < end;) output[made++] = input[at++];
      } else {
        let length = control >> 5;
        if (at + (length === 7 ? 3 : 2) > input.length) break;
        if (length === 7) length += input[++at];
        let from = made - ((control & 31) << 8) - input[at + 1] - 1;
        at += 2;
        if (from < 0) {
          const { path } = this.file;
          throw new FormatError(
            'FILE_DAMAGED',
            `${path}: the compressed points are damaged at byte ${this.offset + at}.`,
            { path },
          );
        }
        for (const end = made + length + 2; made < end;) output[made++] = output[from++];
      }
    }
    this.inputAt = at;
    this.made = made;
    return made >= target;
  }
}

export const lzfBound = (length: number): number => length + Math.ceil(length / MOST_LITERALS) + 1;

/** Compresses into `output` from `start`, and returns where it ends. The results of several calls may be joined. */
export function compressLzf(input: Uint8Array, output: Uint8Array, start: number): number {
  const latest = new Int32Array(1 << HASH_BITS).fill(-HISTORY - 1);
  let made = start;
  let literals = 0;
  function flushLiterals(end: number): void {
    while (literals < end) {
      const count = Math.min(MOST_LITERALS, end - literals);
      output[made++] = count - 1;
      for (let i = 0; i < count; i++) output[made++] = input[literals++];
    }
  }
  for (let at = 0; at + 2 < input.length;) {
    const hash =
      Math.imul(input[at] | (input[at + 1] << 8) | (input[at + 2] << 16), 0x9e3779b1) >>> (32 - HASH_BITS);
    const from = latest[hash];
    latest[hash] = at;
    const most = at - from > HISTORY ? 0 : Math.min(LONGEST_MATCH, input.length - at);
    let length = 0;
    while (length < most && input[from + length] === input[at + length]) length++;
    if (length < 3) {
      at++;
      continue;
    }
    flushLiterals(at);
    const distance = at - from - 1;
    output[made++] = (Math.min(length - 2, 7) << 5) | (distance >> 8);
    if (length >= 9) output[made++] = length - 9;
    output[made++] = distance;
    literals = at += length;
  }
  flushLiterals(input.length);
  return made;
}
