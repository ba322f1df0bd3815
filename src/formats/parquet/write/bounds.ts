import { isFloat, isUnsigned, type PrimitiveType } from '../../../columnar/index.js';
import type { Block } from '../blocks.js';
import type { Statistics } from '../structures.js';
import { kernel, type Staged } from './kernel.js';

/** Longer bounds would swell the footer, and are left out. */
const LONGEST_BYTES = 256;

/** Gathers a chunk's statistics. */
export class Bounds {
  private nulls = 0;
  private nans = 0;
  private min: Uint8Array | undefined;
  private max: Uint8Array | undefined;

  constructor(
    private readonly type: PrimitiveType,
    private readonly scratch: Block,
  ) {}

  add(values: Staged, nulls: number): void {
    this.nulls += nulls;
    if (values.count === 0) return;
    if (values.offsets) this.addBytes(values, values.offsets);
    else this.addNumbers(values);
  }

  private addBytes({ bytes, count }: Staged, offsets: Int32Array): void {
    const [least, greatest] = [false, true].map((last) => {
      const row = kernel.boundBytes(offsets.byteOffset, bytes.byteOffset, count, last);
      return bytes.slice(offsets[row], offsets[row + 1]);
    });
    if (!this.min || Buffer.compare(least, this.min) < 0) this.min = least;
    if (!this.max || Buffer.compare(greatest, this.max) > 0) this.max = greatest;
  }

  private addNumbers({ bytes, count }: Staged): void {
    const size = bytes.length / count;
    const both = this.scratch.reserve(2 * size);
    both.set(this.min ?? bytes.subarray(0, size));
    both.set(this.max ?? bytes.subarray(0, size), size);
    const signed = !isUnsigned(this.type);
    this.nans += kernel.boundNumbers(
      bytes.byteOffset,
      size,
      isFloat(this.type),
      signed,
      count,
      both.byteOffset,
    );
    this.min = both.slice(0, size);
    this.max = both.slice(size);
  }

  statistics(): Statistics {
    const { nulls, nans, min, max, type } = this;
    const counts = isFloat(type) ? { nulls, nans } : { nulls };
    // Readers that sort NaN last, and know nothing of its count, would skip it wrongly by a greatest value.
    if (!min || !max || nans > 0 || Math.max(min.length, max.length) > LONGEST_BYTES) return counts;
    if (type.kind === 'boolean') return { nulls, min: min.slice(0, 1), max: max.slice(0, 1) };
    if (isFloat(type)) {
      // The format asks for a least zero to be negative and a greatest one positive.
      const last = min.length - 1;
      const isZero = (bound: Uint8Array): boolean =>
        bound.every((byte, i) => (i < last ? byte : byte & 127) === 0);
      if (isZero(min)) min[last] = 128;
      if (isZero(max)) max[last] = 0;
    }
    return { ...counts, min, max };
  }
}
