/** X, Y and Z, which all current point formats predict alike. */
import { at, create, words, zeroed } from './arena';
import { Coder } from './coder';
import { codeInteger, integerModels } from './integer';

/** Five recent steps in order, and whether the next one pushes out the lowest rather than the highest. */
const MEDIAN_BYTES: u32 = 32;
const DROPS_LOWEST: usize = 20;

function addToMedian(median: usize, step: i32): void {
  const dropsLowest = load<u32>(median, DROPS_LOWEST);
  const middle = load<i32>(median, 8);
  const kept = v128.load(at(median, dropsLowest));
  const added = i32x4.splat(step);
  const below = i32x4.shuffle(kept, i32x4.splat(i32.MIN_VALUE), 4, 0, 1, 2);
  v128.store(median, i32x4.max_s(below, i32x4.min_s(kept, added)));
  store<i32>(median, max(i32x4.extract_lane(kept, 3), step), 16);
  store<u32>(median, u32(step > middle) | (u32(step == middle) & (dropsLowest ^ 1)), DROPS_LOWEST);
}

@unmanaged
export class Position {
  x: usize;
  y: usize;
  z: usize;
  /** For each of 16 kinds of return, the recent steps in x and then those in y. */
  medians: usize;
  /** The last z at each of 8 distances from the pulse's last return. */
  heights: usize;

  @inline
  private step<D>(coder: Coder, models: usize, context: u32, median: usize, last: usize, next: usize): void {
    const before = load<i32>(last);
    const step = codeInteger<D, i32>(coder, models, context, load<i32>(median, 8), load<i32>(next) - before);
    store<i32>(last, before + step);
    inline.always(addToMedian(median, step));
  }

  /** Brings the first twelve bytes of `last` up to date. `returns` is the pulse's number of returns. */
  @inline
  code<D>(
    xyCoder: Coder,
    zCoder: Coder,
    kind: u32,
    returnNumber: i32,
    returns: i32,
    last: usize,
    record: usize,
  ): void {
    const single = u32(returns == 1);
    const medians = this.medians + kind * 2 * MEDIAN_BYTES;
    this.step<D>(xyCoder, this.x, single, medians, last, record);
    const xBits = xyCoder.bits;
    const yContext = single + min<u32>(xBits & ~1, 20);
    this.step<D>(xyCoder, this.y, yContext, medians + MEDIAN_BYTES, last + 4, record + 4);
    if (!zCoder.active) return;
    const zContext = single + min<u32>(((xBits + xyCoder.bits) >> 1) & ~1, 18);
    const height = at(this.heights, min(abs(returns - returnNumber), 7));
    const z = codeInteger<D, i32>(zCoder, this.z, zContext, load<i32>(height), load<i32>(record, 8));
    store<i32>(height, z);
    store<i32>(last, z, 8);
  }
}

export function createPosition(z: i32): Position {
  const position = create<Position>();
  position.x = integerModels(2);
  position.y = integerModels(22);
  position.z = integerModels(20);
  position.medians = zeroed(16 * 2 * MEDIAN_BYTES);
  position.heights = words(8);
  for (let level = 0; level < 8; level++) store<i32>(at(position.heights, level), z);
  return position;
}

/** Looks up a table whose rows are 64-bit words, a hexadecimal digit an entry from the left. */
export function kindOfReturn(table: usize, returns: u32, returnNumber: u32): u32 {
  return (<u32>(load<u64>(table + (returns << 3)) >> (60 - (returnNumber << 2)))) & 15;
}
