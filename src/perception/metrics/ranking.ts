/**
 * Orders detections by falling score. Most are false, and a curve needs only how many of those lie between
 * one hit and the next, so just the hits are sorted and the rest are counted into the gaps.
 */
import { BATCH_ROWS } from '../../columnar/index.js';
import { type Boxes, type Curve, type GroupScore, MISSED, PAIR } from './contract.js';
import { type HeapArrays, kernel, withHeap } from './scoring-kernel.js';

/** Which of two detections with equal scores comes first. */
export type Ties = 'earlier' | 'later';

/** How many boxes each group has. */
export function countByGroup(group: Int32Array, groups: number): Int32Array {
  const counts = new Int32Array(groups);
  for (let row = 0; row < group.length; row++) if (group[row] >= 0) counts[group[row]]++;
  return counts;
}

/** For each limit and true box, the pair that takes it when each detection in turn takes its cheapest free box. */
function matchGreedily(
  pairs: Float64Array,
  boxes: number,
  limits: readonly number[],
  ties: Ties,
  heap: HeapArrays,
): Int32Array[] {
  const holders = heap.take(Int32Array, boxes);
  const start = pairs.byteOffset;
  return limits.map((limit) => {
    kernel('matchUnder', pairs, pairs.length / PAIR.length, limit, ties === 'later', holders.fill(0));
    const matches = new Int32Array(boxes);
    for (let box = 0; box < boxes; box++) matches[box] = Math.max(MISSED, (holders[box] - start) >> 3);
    return matches;
  });
}

/** A curve with a point at each hit, at the last miss before each, and at the last detection. */
export interface Steps extends Curve {
  /** The pair and the score of each hit, in order. */
  readonly hits: Int32Array;
  readonly hitScores: Float64Array;
  readonly detections: number;
}

/** The detections that hit at any threshold, by group and rank. */
interface Marks {
  readonly rows: Int32Array;
  readonly scores: Float64Array;
  /** Where each group starts. */
  readonly starts: Int32Array;
  /** For each threshold and mark, its pair or `MISSED`. */
  readonly pairs: readonly Int32Array[];
}

/** The pairs are on the heap, and so are the marks' rows, scores and starts. */
function marksOf(
  pairs: Float64Array,
  matches: readonly Int32Array[],
  groups: number,
  ties: Ties,
  heap: HeapArrays,
): Marks {
  const integers = (length: number): Int32Array => heap.take(Int32Array, length);
  const pairCount = pairs.length / PAIR.length;
  const all = integers(matches.length * matches[0].length);
  matches.forEach((own, i) => all.set(own, i * own.length));
  const most = Math.min(pairCount, all.length);
  const [hitOfPair, hits, rowsOfHits] = [integers(pairCount).fill(0), integers(4 * most), integers(most)];
  const matched = [pairs, pairCount, PAIR.length, all, all.length];
  const count = kernel('listHits', ...matched, ties === 'later', hitOfPair, hits, rowsOfHits);
  const sorted = kernel('sortHits', hits, count, integers(4 * count), integers(2048));
  const [rows, markOfHit, starts] = [integers(count + 1), integers(count), integers(groups + 1).fill(0)];
  const scores = heap.take(Float64Array, count);
  kernel('placeMarks', sorted, count, rowsOfHits, groups, rows, scores, markOfHit, starts);
  const pairsOfMarks = matches.map((pairOf) => {
    const own = new Int32Array(count).fill(MISSED);
    for (let box = 0; box < pairOf.length; box++) {
      if (pairOf[box] >= 0) own[markOfHit[hitOfPair[(pairOf[box] / PAIR.length) | 0]]] = pairOf[box];
    }
    return own;
  });
  return { rows, scores, starts, pairs: pairsOfMarks };
}

/**
 * The count and the least score of the detections that are no marks, side by side: those before the mark m of
 * group g at m + g, and those after its last mark at the next place.
 */
function gapsBetween(
  { rows, scores, starts }: Marks,
  { parts }: Boxes['detections'],
  ties: Ties,
  heap: HeapArrays,
): Float64Array {
  const groups = starts.length - 1;
  const places = scores.length + groups;
  const gaps = heap.take(Float64Array, 2 * places).fill(0);
  for (let at = 1; at < gaps.length; at += 2) gaps[at] = Infinity;
  const [levels, bins, indexes] = [4 * places, 2 * places, 8 * groups].map((length) =>
    heap.take(Int32Array, length),
  );
  kernel('indexLevels', scores, starts, groups, levels, bins, indexes);
  const pieces: { group: Int32Array; score: Float64Array; first: number }[] = [];
  let first = 0;
  for (const part of parts) {
    for (let at = 0; at < part.group.length; at += BATCH_ROWS) {
      const group = part.group.subarray(at, at + BATCH_ROWS);
      pieces.push({ group, score: part.score.subarray(at, at + BATCH_ROWS), first });
      first += group.length;
    }
  }
  const [group, score] = [heap.take(Int32Array, BATCH_ROWS), heap.take(Float64Array, BATCH_ROWS)];
  for (const piece of ties === 'later' ? pieces.reverse() : pieces) {
    group.set(piece.group);
    score.set(piece.score);
    kernel(
      'countIntoGaps',
      group,
      score,
      piece.group.length,
      piece.first,
      ties === 'later',
      indexes,
      rows,
      gaps,
    );
  }
  return gaps.slice();
}

export class Ranking {
  private readonly truths: Int32Array;
  private readonly marks: Omit<Marks, 'rows'>;
  private readonly gaps: Float64Array;

  /** `matches` has, for each threshold, the pair of each true box. */
  static of(boxes: Boxes, matches: readonly Int32Array[], ties: Ties): Ranking {
    return withHeap((heap) => new Ranking(boxes, matches, ties, heap.hold(boxes.pairs), heap));
  }

  /** Matches by falling score, with each of `limits` on the cost as a threshold. */
  static greedy(boxes: Boxes, limits: readonly number[], ties: Ties): Ranking {
    return withHeap((heap) => {
      const pairs = heap.hold(boxes.pairs);
      return new Ranking(
        boxes,
        matchGreedily(pairs, boxes.truth.group.length, limits, ties, heap),
        ties,
        pairs,
        heap,
      );
    });
  }

  private constructor(
    { truth, groups, detections }: Boxes,
    readonly matches: readonly Int32Array[],
    ties: Ties,
    pairs: Float64Array,
    heap: HeapArrays,
  ) {
    const marks = marksOf(pairs, matches, groups.length, ties, heap);
    this.truths = countByGroup(truth.group, groups.length);
    this.marks = { scores: marks.scores.slice(), starts: marks.starts.slice(), pairs: marks.pairs };
    this.gaps = gapsBetween(marks, detections, ties, heap);
  }

  /** The group −1 has no boxes. */
  steps(group: number, threshold: number): Steps {
    const { gaps } = this;
    const { starts, scores } = this.marks;
    const [from, to] = group < 0 ? [0, -1] : [starts[group], starts[group + 1]];
    const pairOf = this.marks.pairs[threshold];
    const truths = this.truths[group] ?? 0;
    const [recall, precision, score] = [0, 1, 2].map(() => new Float64Array(2 * truths + 1));
    const [hits, hitScores] = [new Int32Array(truths), new Float64Array(truths)];
    let points = 0;
    let found = 0;
    let seen = 0;
    for (let mark = from, seenAtHit = 0; mark <= to; mark++) {
      const gap = 2 * (mark + group);
      seen += gaps[gap];
      const isHit = mark < to && pairOf[mark] >= 0;
      if (seen > seenAtHit && (isHit || mark === to)) {
        recall[points] = found > 0 ? found / truths : 0;
        precision[points] = found / seen;
        score[points++] = gaps[gap] > 0 ? gaps[gap + 1] : scores[mark - 1];
      }
      if (mark < to) seen++;
      if (!isHit) continue;
      seenAtHit = seen;
      hits[found] = pairOf[mark];
      hitScores[found++] = score[points] = scores[mark];
      recall[points] = found / truths;
      precision[points++] = found / seen;
    }
    const [r, p, s] = [recall, precision, score].map((values) => values.subarray(0, points));
    const hit = { hits: hits.subarray(0, found), hitScores: hitScores.subarray(0, found) };
    return { recall: r, precision: p, score: s, detections: seen, ...hit };
  }

  countsOf(group: number, main: Steps): Omit<GroupScore, 'metrics' | 'curves'> {
    return { truths: this.truths[group] ?? 0, detections: main.detections, tp: main.hits.length, main };
  }
}
