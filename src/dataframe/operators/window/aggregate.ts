/** Any aggregate over frames, through its accumulator. */
import { dictionaryColumn, type FlatColumn, gather, rowRange, Workspace } from '../../../columnar/index.js';
import { keepFlagged } from '../../aggregates/base.js';
import type { Accumulator } from '../../aggregates/index.js';
import type { WindowCall } from '../../expression/index.js';
import type { Partitions, Results } from './partitions.js';

/** `counted` marks the rows that pass the call's filter. */
export function aggregateOverFrames(
  { frame }: WindowCall,
  inputs: readonly FlatColumn[],
  counted: Uint8Array | null,
  partitions: Partitions,
  create: () => Accumulator,
): Results {
  const { length, spans, allocator } = partitions;
  const filled = (groups: Int32Array, count: number): Accumulator => {
    const accumulator = create();
    accumulator.grow(count);
    accumulator.update(...keepFlagged([counted], inputs, groups, new Workspace()));
    return accumulator;
  };
  const frames = partitions.framesOf(frame);
  const indices = allocator.take(Int32Array, length);
  let count = 0;
  for (let row = 0; row < length; row++) indices[row] = (count += spans.from[row] === row ? 1 : 0) - 1;
  if (frames.from === spans.from && frames.to === spans.to) {
    const results = filled(indices, count).result(0, count);
    return (start, end) => dictionaryColumn(results, indices.subarray(start, end));
  }

  let widest = 0;
  for (let row = 0; row < length; row++) widest = Math.max(widest, frames.to[row] - frames.from[row]);
  const firsts = new Int32Array(count + 1).fill(length);
  for (let row = length - 1; row >= 0; row--) firsts[indices[row]] = row;
  const levels: Level[] = [{ firsts, states: filled(rowRange(0, length), length).state(0, length) }];
  while (2 ** levels.length <= widest) levels.push(pairUp(levels.at(-1)!, create()));

  const accumulator = create();
  const workspace = new Workspace();
  return (start, end) => {
    const rows = end - start;
    const [low, high] = [new Int32Array(rows), new Int32Array(rows)];
    for (let i = 0; i < rows; i++) {
      low[i] = frames.from[start + i] - spans.from[start + i];
      high[i] = frames.to[start + i] - spans.from[start + i];
    }
    const [nodes, groups] = [new Int32Array(rows), new Int32Array(rows)];
    const merge = ({ states }: Level, taken: number): void => {
      if (taken === 0) return;
      workspace.reset();
      const chosen = states.map((state) => gather(state, nodes.subarray(0, taken), workspace));
      accumulator.merge(chosen, groups.subarray(0, taken));
    };
    accumulator.clear();
    accumulator.grow(rows);
    // Each frame takes its nodes from left to right: ever larger ones, then ever smaller ones.
    for (let step = 0; step < 2 * levels.length; step++) {
      const rises = step < levels.length;
      const height = rises ? step : 2 * levels.length - 1 - step;
      const [level, size] = [levels[height], 1 << height];
      let taken = 0;
      for (let i = 0; i < rows; i++) {
        if (high[i] - low[i] < size || (rises && (low[i] & size) === 0)) continue;
        nodes[taken] = level.firsts[indices[start + i]] + (low[i] >> height);
        groups[taken++] = i;
        low[i] += size;
      }
      merge(level, taken);
    }
    return accumulator.result(0, rows);
  };
}

/**
 * A level of a segment tree: the states of blocks of 2^height rows. Each partition has blocks of its own,
 * starting at `firsts`, so that how floats round does not depend on the partitions beside it.
 */
interface Level {
  readonly firsts: Int32Array;
  readonly states: readonly FlatColumn[];
}

function pairUp(below: Level, accumulator: Accumulator): Level {
  const firsts = new Int32Array(below.firsts.length);
  for (let i = 1; i < firsts.length; i++)
    firsts[i] = firsts[i - 1] + ((below.firsts[i] - below.firsts[i - 1]) >> 1);
  const count = firsts.at(-1)!;
  const [children, groups] = [new Int32Array(2 * count), new Int32Array(2 * count)];
  for (let i = 1; i < firsts.length; i++) {
    for (let at = 2 * firsts[i - 1], child = below.firsts[i - 1]; at < 2 * firsts[i]; at++) {
      children[at] = child++;
      groups[at] = at >> 1;
    }
  }
  accumulator.grow(count);
  accumulator.merge(
    below.states.map((state) => gather(state, children)),
    groups,
  );
  return { firsts, states: accumulator.state(0, count) };
}
