/**
 * Volumes that hold for a time, and perhaps move. Each key's time is cut into slabs, which are the groups of a
 * `VolumeIndex`. That finds pairs by the space that a volume ever takes, and the timeline keeps those that hold.
 */
import { HeapBlock, isOnHeap, loadKernel } from '../wasm/index.js';
import { type CuboidColumns, excess, FRAME_LENGTH, project, writeFrame } from './cuboid.js';
import type { Matches } from './matches.js';
import { interpolateCuboid, shareOf } from './motion.js';
import type { Region } from './region.js';
import type { Refinement, VolumeGroups } from './volume-index.js';

/** The exports of kernels/motion, which describes their arguments. */
type Kernel = Record<
  | 'addOffsets'
  | 'buildSlabs'
  | 'closeIntervals'
  | 'doubtCount'
  | 'findDoubt'
  | 'groupsByRow'
  | 'keepDuring'
  | 'keepMoving'
  | 'orderFloats'
  | 'prepareMotions'
  | 'setSlabs'
  | 'splitRuns',
  (...addressesAndCounts: number[]) => number
>;

/** All of a join's times have one type. */
export type Times = BigInt64Array | Float64Array;

export interface Intervals {
  readonly starts: Times;
  readonly ends: Times;
  readonly includesStart: boolean;
  readonly includesEnd: boolean;
}

export interface Motions {
  readonly from: CuboidColumns;
  readonly to: CuboidColumns;
  readonly fromTimes: Times;
  readonly toTimes: Times;
  /** The error for a row that is not two cuboids. */
  refuse(row: number): Error;
}

/** Each run's group, or with no `ends` each row's. −1 stands for none. */
export interface GroupRuns {
  readonly groups: Int32Array;
  readonly ends?: Int32Array;
}

/** As in kernels/motion/layout.ts. */
const MOTION_BYTES = 272;
const PLACES_PER_VOLUME = 6;

const between = Array.from({ length: 10 }, () => new Float64Array(1));
const frame = new Float64Array(FRAME_LENGTH);
const local = new Float64Array(3);

/** They last as long as the thread. */
const staging = [0, 1, 2].map(() => new HeapBlock());

const kernel = (): Kernel => loadKernel<Kernel>('motion');

function scatter(values: Float64Array, rows: Int32Array, f64: Float64Array, to: number): void {
  for (let i = 0; i < rows.length; i++) f64[to + i * (MOTION_BYTES >> 3)] = values[rows[i]];
}

/** Writes each row's offset plus the time of its run. Returns false if `sums` is off the heap, or could overflow. */
export function addOffsets(
  starts: BigInt64Array,
  ends: Int32Array,
  offsets: Int32Array,
  sums: BigInt64Array,
): boolean {
  if (!isOnHeap(sums)) return false;
  const [startsAt, endsAt, offsetsAt] = [starts, ends, offsets].map((array, k) => staging[k].stage(array));
  return kernel().addOffsets(startsAt, endsAt, ends.length, offsetsAt, sums.byteOffset) !== 0;
}

/** Call `release` in a `finally`. */
export class Timeline implements Refinement {
  readonly slabs: VolumeGroups;
  private readonly blocks: HeapBlock[] = [];
  /** Four arrays by row: the first and the last time, in the kernel's order, and the two times of the motion. */
  private readonly times: BigInt64Array;
  private readonly isFloat: boolean;
  private readonly keySlabs: Int32Array;
  private readonly slabFirsts: BigInt64Array;
  private readonly slabLasts: BigInt64Array;
  private readonly motionsByRow: Int32Array;

  /** Each key's rows come by the start of their intervals. With no intervals, volumes hold at all times. */
  constructor(
    private readonly length: number,
    byKey: VolumeGroups,
    intervals: Intervals | undefined,
    private readonly motions: Motions | undefined,
  ) {
    this.isFloat = (intervals?.starts ?? motions?.fromTimes) instanceof Float64Array;
    this.times = this.take(BigInt64Array, (motions ? 4 : 2) * length);
    [intervals?.starts, intervals?.ends, motions?.fromTimes, motions?.toTimes].forEach((times, k) => {
      if (times) this.times.set(new BigInt64Array(times.buffer, times.byteOffset, length), k * length);
    });
    const [firsts, lasts] = [0, 8 * length].map((at) => this.times.byteOffset + at);
    if (intervals) {
      if (this.isFloat) kernel().orderFloats(firsts, firsts, 2 * length);
      kernel().closeIntervals(firsts, lasts, length, +!intervals.includesStart, +!intervals.includesEnd);
    } else {
      this.times.fill(-(2n ** 63n), 0, length).fill(2n ** 63n - 1n, length, 2 * length);
    }

    const keys = byKey.offsets.length - 1;
    this.keySlabs = this.take(Int32Array, keys + 1);
    this.slabFirsts = this.take(BigInt64Array, length);
    this.slabLasts = this.take(BigInt64Array, length);
    this.motionsByRow = this.take(Int32Array, length);
    const [offsets, rows] = [length + 1, PLACES_PER_VOLUME * length].map((size) =>
      this.take(Int32Array, size),
    );
    const [order, keyOffsets] = [byKey.rows, byKey.offsets].map((array) => this.block().stage(array));
    const count = this.withSlabs().buildSlabs(
      order,
      keyOffsets,
      keys,
      firsts,
      lasts,
      offsets.byteOffset,
      rows.byteOffset,
    );
    this.slabs = { offsets: offsets.subarray(0, count + 1), rows: rows.subarray(0, offsets[count]) };
  }

  /** Whether some volume of the key holds between two times, which are whole numbers. */
  holdsBetween(key: number, min: bigint | number, max: bigint | number): boolean {
    let low = this.keySlabs[key];
    const end = this.keySlabs[key + 1];
    for (let high = end; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.slabLasts[middle] >= min) high = middle;
      else low = middle + 1;
    }
    return this.isFloat || (low < end && this.slabFirsts[low] <= max);
  }

  /**
   * Turns runs of points of one key into runs of one slab, or into each row's slab where runs are on average
   * below `shortest`. Gives `matches` the times. The result lasts until the next call with those.
   */
  split(
    matches: Matches,
    keys: GroupRuns,
    times: Times,
    validity: Uint8Array | null,
    shortest: number,
  ): GroupRuns {
    const { length } = times;
    const blocks = matches.timeBlocks;
    matches.times = times;
    if (this.isFloat) {
      matches.timeAddress = blocks[0].reserve(8 * length).byteOffset;
      kernel().orderFloats(blocks[0].stage(times), matches.timeAddress, length);
    } else {
      matches.timeAddress = blocks[0].stage(times);
    }
    const [groups, ends] = [1, 2].map((k) => blocks[k].reserveArray(Int32Array, length));
    const count = this.withSlabs().splitRuns(
      blocks[3].stage(keys.groups),
      keys.ends ? blocks[4].stage(keys.ends) : 0,
      keys.groups.length,
      matches.timeAddress,
      validity?.includes(0) ? blocks[5].stage(validity) : 0,
      groups.byteOffset,
      ends.byteOffset,
    );
    if ((count - 2) * shortest <= length) return { groups, ends };
    kernel().groupsByRow(groups.byteOffset, ends.byteOffset, count);
    return { groups };
  }

  widen(rows: Int32Array, cuboids: number, stride: number, region: Region): void {
    const { motions } = this;
    if (!motions) return;
    const records = region.allocate(MOTION_BYTES * rows.length);
    for (let field = 0; field < 10; field++)
      scatter(motions.to[field], rows, region.f64, (records >> 3) + field);
    const invalid = kernel().prepareMotions(
      cuboids,
      stride,
      records,
      rows.byteOffset,
      rows.length,
      this.motionsByRow.byteOffset,
      this.times.byteOffset,
      this.length,
      +this.isFloat,
    );
    if (invalid >= 0) throw motions.refuse(rows[invalid]);
  }

  refine(matches: Matches, from: number): void {
    const { pointRows, volumeRows, count, timeAddress, addresses, coordinates } = matches;
    const pairs = [pointRows.byteOffset, volumeRows.byteOffset, from, count, timeAddress];
    const firsts = this.times.byteOffset;
    if (!this.motions) {
      matches.count = kernel().keepDuring(...pairs, firsts, firsts + 8 * this.length);
      return;
    }
    const width = coordinates[0].BYTES_PER_ELEMENT;
    matches.count = kernel().keepMoving(
      ...pairs,
      +this.isFloat,
      this.motionsByRow.byteOffset,
      ...addresses,
      width,
    );
    if (kernel().doubtCount() > 0) this.settleDoubts(matches, this.motions, from);
  }

  release(): void {
    for (const block of this.blocks) block.release();
  }

  /** Doubts are rare, so the pairs between them move in blocks. */
  private settleDoubts(matches: Matches, motions: Motions, from: number): void {
    const { pointRows, volumeRows } = matches;
    let kept = from;
    for (let at = from; at < matches.count;) {
      const doubt = kernel().findDoubt(volumeRows.byteOffset, at, matches.count);
      let end = doubt;
      if (doubt < matches.count) {
        volumeRows[doubt] = ~volumeRows[doubt];
        if (holds(motions, volumeRows[doubt], matches, pointRows[doubt])) end++;
      }
      if (kept < at) for (const rows of [pointRows, volumeRows]) rows.copyWithin(kept, at, end);
      kept += end - at;
      at = doubt + 1;
    }
    matches.count = kept;
  }

  private withSlabs(): Kernel {
    kernel().setSlabs(this.keySlabs.byteOffset, this.slabFirsts.byteOffset, this.slabLasts.byteOffset);
    return kernel();
  }

  private block(): HeapBlock {
    return this.blocks[this.blocks.push(new HeapBlock()) - 1];
  }

  private take<T>(
    Type: { new (buffer: ArrayBuffer, offset: number, length: number): T; BYTES_PER_ELEMENT: number },
    length: number,
  ): T {
    return this.block().reserveArray(Type, length);
  }
}

/** What `contains(volume_at(…), …)` gives outside a join. */
function holds(
  { from, to, fromTimes, toTimes }: Motions,
  row: number,
  matches: Matches,
  point: number,
): boolean {
  const since = (time: number | bigint): number => Number((time as bigint) - (fromTimes[row] as bigint));
  const share = shareOf(since(matches.times[point]), since(toTimes[row]));
  if (Number.isNaN(share)) return false;
  interpolateCuboid(from, row, to, row, share, between, 0);
  writeFrame(between, 0, frame);
  const [x, y, z] = matches.coordinates;
  project(frame, x[point], y[point], z[point], local);
  return excess(frame, local) <= 0;
}
