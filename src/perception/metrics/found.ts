/** What the driver keeps of the detections, from the packets of the tasks. */
import { type Batch, decodeBatch, gather, type KeyTable } from '../../columnar/index.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import { integersOf } from './box-selector.js';
import { type Boxes, type DetectionPart, type Detections, PAIR } from './contract.js';
import { packetTypes, type PairParams } from './pair-batches.js';

export interface Found extends Pick<Boxes, 'detections' | 'pairs'> {
  /** How many scored detections each group has. */
  readonly detectionCounts: readonly number[];
  /** Flags the scored frames that have any detection. */
  readonly isMet: Uint8Array;
  readonly ofUnknownFrames: number;
  readonly given: number;
}

function joined<T extends Int32Array | Float64Array>(
  Type: new (length: number) => T,
  parts: readonly T[],
): T {
  const all = new Type(parts.reduce((sum, part) => sum + part.length, 0));
  parts.reduce((at, part) => (all.set(part, at), at + part.length), 0);
  return all;
}

/** The parts are joined only for those who need that. */
function detectionsOf(given: DetectionPart[]): Detections {
  const parts = [...given];
  return {
    parts,
    whole() {
      if (parts.length === 1) return parts[0];
      const all = parts.splice(0);
      parts.push({
        frame: joined(
          Int32Array,
          all.map(({ frame }) => frame),
        ),
        group: joined(
          Int32Array,
          all.map(({ group }) => group),
        ),
        score: joined(
          Float64Array,
          all.map(({ score }) => score),
        ),
        extra: joined(
          Float64Array,
          all.map(({ extra }) => extra),
        ),
      });
      return parts[0];
    },
  };
}

/** Adds to `table` the keys of the groups that have boxes. Returns their rows among the keys, and their numbers. */
export function insertGroups(
  table: KeyTable,
  keys: Batch['columns'],
  counts: Int32Array,
): [Int32Array, Int32Array] {
  const used = Int32Array.from(counts.keys()).filter((own) => counts[own] > 0);
  const ids = new Int32Array(used.length);
  table.insert(
    keys.map((key) => gather(key, used)),
    used.length,
    ids,
  );
  return [used, ids];
}

function renumber(group: Int32Array, pairs: Float64Array, ids: Int32Array): void {
  for (let row = 0; row < group.length; row++) group[row] = ids[group[row]];
  for (let at = PAIR.group; at < pairs.length; at += PAIR.length) pairs[at] = ids[pairs[at]];
}

export async function collectDetections(
  packets: AsyncIterable<{ packet: Uint8Array }>,
  params: PairParams,
  groups: KeyTable,
  frames: number,
): Promise<Found> {
  const types = packetTypes(params);
  const trueGroups = groups.size;
  const received: Batch['columns'][] = [];
  const parts: DetectionPart[] = [];
  const pairs: Float64Array[] = [];
  const detectionCounts: number[] = [];
  const isMet = new Uint8Array(frames);
  let [rows, given, ofUnknownFrames] = [0, 0, 0];
  for await (const { packet } of packets) {
    if (received.push(decodeBatch(types[received.length], packet).columns) < types.length) continue;
    const [[sentIds, sentCounts, ...keys], [seen], [frame, group, score, extra], [paired]] =
      received.splice(0);
    const [carried, counts, tally] = [sentIds, sentCounts, seen].map((column) => integersOf(column));
    const part = {
      ...{ frame: integersOf(frame), group: integersOf(group), score: doublesOf(score) },
      extra: params.hasExtra ? doublesOf(extra) : new Float64Array(0),
    };
    const own = doublesOf(paired);
    const [used, ids] = insertGroups(groups, keys, counts);
    ids.forEach((id, i) => (detectionCounts[id] = (detectionCounts[id] ?? 0) + counts[used[i]]));
    if (ids.some((id, i) => id !== carried[used[i]])) {
      const replacements = new Int32Array(trueGroups + carried.length);
      ids.forEach((id, i) => (replacements[carried[used[i]]] = id));
      renumber(part.group, own, replacements);
    }
    for (let at = PAIR.detection; at < own.length; at += PAIR.length) own[at] += rows;
    given += tally[0];
    ofUnknownFrames += tally[1];
    for (let at = 2; at < tally.length; at++) isMet[tally[at]] = 1;
    rows += frame.length;
    parts.push(part);
    pairs.push(own);
  }
  const tallies = { detectionCounts, isMet, ofUnknownFrames, given };
  return { detections: detectionsOf(parts), pairs: joined(Float64Array, pairs), ...tallies };
}

/** Sorts stably by frame. No detection may have two pairs. */
export function inOrderOfFrames(found: Found): Found {
  const { frame, group, score, extra } = found.detections.whole();
  if (frame.every((own, row) => row === 0 || own >= frame[row - 1])) return found;
  const next = new Int32Array(found.isMet.length + 1);
  for (let row = 0; row < frame.length; row++) next[frame[row] + 1]++;
  for (let at = 1; at < next.length; at++) next[at] += next[at - 1];
  const order = new Int32Array(frame.length);
  for (let row = 0; row < frame.length; row++) order[next[frame[row]]++] = row;
  const pairOf = new Int32Array(frame.length).fill(-1);
  for (let at = 0; at < found.pairs.length; at += PAIR.length) pairOf[found.pairs[at + PAIR.detection]] = at;
  const pairs = new Float64Array(found.pairs.length);
  for (let row = 0, at = 0; row < order.length; row++) {
    const from = pairOf[order[row]];
    if (from < 0) continue;
    for (let i = 0; i < PAIR.length; i++) pairs[at + i] = found.pairs[from + i];
    pairs[at + PAIR.detection] = row;
    at += PAIR.length;
  }
  const sorted = <T extends Int32Array | Float64Array>(values: T): T =>
    values.map((_, row) => values[order[row]]) as T;
  const part = { frame: sorted(frame), group: sorted(group), score: sorted(score), extra: sorted(extra) };
  return { ...found, detections: detectionsOf([part]), pairs };
}
