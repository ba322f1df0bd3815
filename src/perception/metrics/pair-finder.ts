/** Finds the true boxes that each detection could match, and measures each such pair. */
import { grown } from '../../columnar/index.js';
import {
  birdsEyeIou,
  type CuboidColumns,
  cuboidIou,
  FRAME_LENGTH,
  writeFrame,
} from '../../geometry/volumes.js';
import type { Selection } from './box-selector.js';
import { PAIR, type Pairing } from './contract.js';
import { cuboidsOf, FIELDS_WITH_YAW, type Floats } from './cuboid-fields.js';
import { type HeapArrays, kernel } from './scoring-kernel.js';

export interface BoxColumns {
  readonly frame: Int32Array;
  readonly group: Int32Array;
  readonly fields: readonly Floats[];
  /** vx and vy. */
  readonly velocity: readonly Floats[];
  /** Equal attributes have equal numbers. A true box with none has −1. */
  readonly attribute: Int32Array;
}

/** `group` has the truth's numbers. Velocities and attributes are those of all rows, as the fields are. */
type Found = BoxColumns & Selection;

/** Flags that the kernel leaves in a pair's `turn`. */
const CONTENDS = 1;
const NEEDS_ERRORS = 2;

/** The direction of the box's length, as seen from above. */
function headingOf(fields: readonly Floats[], row: number): number {
  const w = fields[6][row];
  if (fields.length === FIELDS_WITH_YAW) return w;
  const x = fields[7][row];
  const y = fields[8][row];
  const z = fields[9][row];
  return Math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z);
}

export class PairFinder {
  private pairs: Float64Array = new Float64Array(1024 * PAIR.length);
  private end = 0;
  /** Where each frame's true boxes start. */
  private readonly frameStarts: Int32Array;
  /** Four for each group: the last frame that was seen to have it, and where its boxes start and end there. */
  private readonly cells: Int32Array;
  /** For the kernel, which pairs on the plane: the truth's groups, its x and y, and a zero for each box. */
  private readonly plane?: { groups: Int32Array; centres: Float64Array; holders: Int32Array };
  private readonly cuboids: CuboidColumns = [];
  private readonly own = new Float64Array(FRAME_LENGTH);
  private readonly other = new Float64Array(FRAME_LENGTH);

  /** `truth` is sorted by frame and, unless the pairing crosses groups, by group. The finder lasts as `heap` does. */
  constructor(
    private readonly pairing: Pairing,
    private readonly truth: BoxColumns,
    frames: number,
    private readonly groups: number,
    heap: HeapArrays,
  ) {
    const { frame, fields } = truth;
    const starts = (this.frameStarts = heap.take(Int32Array, frames + 1).fill(0));
    for (let box = 0; box < frame.length; box++) starts[frame[box] + 1]++;
    for (let at = 0; at < frames; at++) starts[at + 1] += starts[at];
    this.cells = heap.take(Int32Array, 4 * groups).fill(-1);
    if (pairing.kind !== 'plane') {
      this.cuboids = cuboidsOf(fields);
      return;
    }
    const centres = heap.take(Float64Array, 2 * frame.length);
    for (let box = 0; box < frame.length; box++) {
      centres[2 * box] = fields[0][box];
      centres[2 * box + 1] = fields[1][box];
    }
    this.plane = {
      groups: heap.hold(truth.group),
      centres,
      holders: heap.take(Int32Array, frame.length).fill(0),
    };
  }

  /** The result lasts until the next call, and as `heap` does. `nearest` is for the pairing of that name. */
  find(found: Found, heap: HeapArrays): { pairs: Float64Array; nearest?: Float64Array } {
    const { cells, frameStarts, pairing } = this;
    if (pairing.kind === 'plane') return { pairs: this.pairOnPlane(found, pairing, heap) };
    const cuboids = cuboidsOf(found.fields, heap);
    const nearest =
      pairing.kind === 'nearest' ? heap.take(Float64Array, found.rows.length).fill(-1) : undefined;
    this.end = 0;
    for (let i = 0, entered = -1; i < found.rows.length; i++) {
      const frame = found.frame[i];
      const group = found.group[i];
      if (pairing.kind === 'bothIous') {
        this.pairOverlaps(found, cuboids, i, frameStarts[frame], frameStarts[frame + 1]);
        continue;
      }
      if (frame !== entered) this.enter((entered = frame));
      if (group >= this.groups || cells[4 * group] !== frame) continue;
      const from = cells[4 * group + 1];
      const to = cells[4 * group + 2];
      if (nearest) nearest[i] = this.pairNearest(found, cuboids, i, from, to);
      else this.pairOverlaps(found, cuboids, i, from, to);
    }
    return { pairs: this.pairs.subarray(0, this.end), nearest };
  }

  /** Leaves out the pairs that a better detection of the batch rules out at every limit. */
  private pairOnPlane(found: Found, pairing: Pairing & { kind: 'plane' }, heap: HeapArrays): Float64Array {
    const { rows, frame, group, score, xs, ys } = found;
    const { groups, centres, holders } = this.plane!;
    const detections = [rows.length, rows, frame, group, score, xs, ys];
    const truth = [this.frameStarts, groups, centres, this.cells, this.groups];
    let pairs!: Float64Array;
    let count = -1;
    for (let room = rows.length; count < 0; room *= 4) {
      pairs = heap.take(Float64Array, room * PAIR.length);
      count = kernel('pairOnPlane', ...detections, ...truth, pairing.limit, pairs, room);
    }
    for (const limit of pairing.limits) {
      const flags = limit === pairing.errorLimit ? NEEDS_ERRORS : CONTENDS;
      kernel('flagContenders', pairs, count, limit, flags, holders);
    }
    pairs = pairs.subarray(0, kernel('dropBeaten', pairs, count) * PAIR.length);
    for (let at = 0; at < pairs.length; at += PAIR.length) {
      if (pairs[at + PAIR.turn] >= NEEDS_ERRORS) this.measure(found, pairs, at);
      // The same input must give the same bytes.
      else pairs[at + PAIR.alignedIou] = pairs[at + PAIR.velocityError] = pairs[at + PAIR.attributeError] = 0;
    }
    return pairs;
  }

  private enter(frame: number): void {
    const { cells, frameStarts } = this;
    const { group } = this.truth;
    for (let box = frameStarts[frame]; box < frameStarts[frame + 1]; box++) {
      const cell = 4 * group[box];
      if (cells[cell] !== frame) cells[cell + 1] = box;
      cells[cell] = frame;
      cells[cell + 2] = box + 1;
    }
  }

  /** Returns where the pair starts. */
  private add({ rows, score, group, xs, ys }: Found, i: number, box: number, cost: number): number {
    const at = this.end;
    this.end += PAIR.length;
    if (this.end > this.pairs.length) this.pairs = grown(this.pairs, 2 * this.end);
    const { pairs } = this;
    pairs[at + PAIR.detection] = i;
    pairs[at + PAIR.truth] = box;
    pairs[at + PAIR.cost] = cost;
    pairs[at + PAIR.score] = score[i];
    pairs[at + PAIR.group] = group[i];
    pairs[at + PAIR.x] = xs[rows[i]];
    pairs[at + PAIR.y] = ys[rows[i]];
    return at;
  }

  private pairNearest(found: Found, own: CuboidColumns, i: number, from: number, to: number): number {
    const { cuboids } = this;
    const row = found.rows[i];
    let nearest = -1;
    let least = Infinity;
    for (let box = from; box < to; box++) {
      const dx = cuboids[0][box] - own[0][row];
      const dy = cuboids[1][box] - own[1][row];
      const dz = cuboids[2][box] - own[2][row];
      const square = dx * dx + dy * dy + dz * dz;
      if (square >= least) continue;
      least = square;
      nearest = box;
    }
    if (Math.sqrt(least) >= this.pairing.limit) return nearest;
    const at = this.add(found, i, nearest, Math.sqrt(least));
    this.measure(found, this.pairs, at);
    return nearest;
  }

  private measure(found: Found, pairs: Float64Array, at: number): void {
    const { truth } = this;
    const row = found.rows[pairs[at + PAIR.detection] | 0];
    const box = pairs[at + PAIR.truth] | 0;
    let least = 1;
    let most = 1;
    let ownVolume = 1;
    let trueVolume = 1;
    for (let size = 3; size < 6; size++) {
      const own = found.fields[size][row];
      const wanted = truth.fields[size][box];
      least *= Math.min(own, wanted);
      most *= Math.max(own, wanted);
      ownVolume *= own;
      trueVolume *= wanted;
    }
    pairs[at + PAIR.turn] = headingOf(truth.fields, box) - headingOf(found.fields, row);
    if (this.pairing.kind === 'nearest') {
      pairs[at + PAIR.nesting] = least && least / most;
      return;
    }
    pairs[at + PAIR.alignedIou] = least && least / (ownVolume + trueVolume - least);
    const dx = truth.velocity[0][box] - found.velocity[0][row];
    const dy = truth.velocity[1][box] - found.velocity[1][row];
    pairs[at + PAIR.velocityError] = Math.sqrt(dx * dx + dy * dy);
    const attribute = truth.attribute[box];
    pairs[at + PAIR.attributeError] = attribute < 0 ? NaN : Number(attribute !== found.attribute[row]);
  }

  private pairOverlaps(found: Found, a: CuboidColumns, i: number, from: number, to: number): void {
    const { own, other, cuboids: b } = this;
    const { kind, limit } = this.pairing;
    const row = found.rows[i];
    const diagonal = Math.sqrt(a[3][row] ** 2 + a[4][row] ** 2 + a[5][row] ** 2);
    for (let box = from, isFramed = false; box < to; box++) {
      const dx = a[0][row] - b[0][box];
      const dy = a[1][row] - b[1][box];
      const reach = (diagonal + b[3][box] + b[4][box] + b[5][box]) / 2;
      if (dx * dx + dy * dy > reach * reach) continue;
      if (!isFramed) writeFrame(a, row, own);
      isFramed = true;
      writeFrame(b, box, other);
      const iou = kind === 'iouBev' ? birdsEyeIou(other, own) : cuboidIou(other, own);
      const bev = kind === 'bothIous' ? birdsEyeIou(other, own) : 0;
      if (!(iou >= limit || bev >= limit)) continue;
      const at = this.add(found, i, box, -iou);
      this.pairs[at + PAIR.bevCost] = -bev;
    }
  }
}
