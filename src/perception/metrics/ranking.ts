/**
 * Orders detections by falling score. Most are false, and a curve needs only how many of those lie between
 * one hit and the next, so just the hits are sorted and the rest are counted into the gaps.
 */
import { fixedColumn, FLOAT64, INT32, sortIndices } from '../../columnar/index.js';
import { type Boxes, type Curve, type GroupScore, MISSED, PAIR } from './contract.js';

/** Which of two detections with equal scores comes first. */
export type Ties = 'earlier' | 'later';

/** How many boxes each group has. */
export function countByGroup(group: Int32Array, groups: number): Int32Array {
  const counts = new Int32Array(groups);
  for (let row = 0; row < group.length; row++) if (group[row] >= 0) counts[group[row]]++;
  return counts;
}

/**
 * For each true box, the pair that takes it when each detection in turn takes its cheapest free box under `limit`.
 * A detection that loses its box to a better one moves on to its next choice, as in a stable marriage. All boxes
 * rank detections alike, so that ends as taking turns by score does, and nothing need be sorted.
 */
function matchUnder(
  limit: number,
  pairs: Float64Array,
  score: Float64Array,
  boxes: number,
  sign: number,
): Int32Array {
  const stride = PAIR.length;
  const matches = new Int32Array(boxes).fill(MISSED);
  const heldWith = new Float64Array(boxes).fill(-Infinity);
  for (let next = 0; next < pairs.length;) {
    for (let from = next, isFirst = true; from >= 0; isFirst = false) {
      const detection = pairs[from] | 0;
      let best = -1;
      let least = limit;
      let at = from;
      for (; at < pairs.length && pairs[at] === detection; at += stride) {
        if (pairs[at + PAIR.cost] >= least) continue;
        const box = pairs[at + PAIR.truth] | 0;
        if (score[detection] < heldWith[box]) continue;
        if (score[detection] === heldWith[box] && sign * (detection - pairs[matches[box]]) < 0) continue;
        best = at;
        least = pairs[at + PAIR.cost];
      }
      if (isFirst) next = at;
      if (best < 0) break;
      const box = pairs[best + PAIR.truth] | 0;
      from = matches[box];
      matches[box] = best;
      heldWith[box] = score[detection];
      while (from > 0 && pairs[from - stride] === pairs[from]) from -= stride;
    }
  }
  return matches;
}

export const matchGreedily = (
  { pairs, detections, truth }: Boxes,
  limits: readonly number[],
  ties: Ties,
): Int32Array[] =>
  limits.map((limit) =>
    matchUnder(limit, pairs, detections.score, truth.group.length, ties === 'later' ? 1 : -1),
  );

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

function marksOf({ groups, detections, pairs }: Boxes, matches: readonly Int32Array[], ties: Ties): Marks {
  // First a flag, and then the number of the pair's hit.
  const ofPair = new Int32Array(pairs.length / PAIR.length);
  const indexOf = (at: number): number => (at / PAIR.length) | 0;
  for (const pairOf of matches) {
    for (let box = 0; box < pairOf.length; box++) if (pairOf[box] >= 0) ofPair[indexOf(pairOf[box])] = 1;
  }
  const [hits, group] = [new Int32Array(ofPair.length), new Int32Array(ofPair.length)];
  const score = new Float64Array(ofPair.length);
  let count = 0;
  for (let i = 0; i < ofPair.length; i++) {
    const pair = ties === 'later' ? ofPair.length - 1 - i : i;
    if (ofPair[pair] === 0) continue;
    const row = pairs[pair * PAIR.length] | 0;
    if (count === 0 || hits[count - 1] !== row) {
      hits[count] = row;
      group[count] = detections.group[row];
      score[count++] = detections.score[row];
    }
    ofPair[pair] = count - 1;
  }
  const keys = [fixedColumn(INT32, group.subarray(0, count)), fixedColumn(FLOAT64, score.subarray(0, count))];
  const order = sortIndices(
    keys,
    [false, true].map((descending) => ({ descending, nullsFirst: true })),
    count,
  );
  const [rows, markOfHit, scores] = [new Int32Array(count), new Int32Array(count), new Float64Array(count)];
  for (let mark = 0; mark < count; mark++) {
    rows[mark] = hits[order[mark]];
    scores[mark] = score[order[mark]];
    markOfHit[order[mark]] = mark;
  }
  const starts = new Int32Array(groups.length + 1);
  countByGroup(group.subarray(0, count), groups.length).forEach(
    (size, g) => (starts[g + 1] = starts[g] + size),
  );
  const pairsOfMarks = matches.map((pairOf) => {
    const own = new Int32Array(count).fill(MISSED);
    for (let box = 0; box < pairOf.length; box++) {
      if (pairOf[box] >= 0) own[markOfHit[ofPair[indexOf(pairOf[box])]]] = pairOf[box];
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
  { group, score }: Boxes['detections'],
  ties: Ties,
): Float64Array {
  const groups = starts.length - 1;
  const gaps = new Float64Array(2 * (rows.length + groups));
  for (let at = 1; at < gaps.length; at += 2) gaps[at] = Infinity;
  // A group's range of scores is cut into as many bins as it has marks, so that a search takes a step or two.
  const [scales, tops, bottoms] = [0, 1, 2].map(() => new Float64Array(groups).fill(Infinity));
  /** The first mark of bin b of group g, or of a later bin, is at starts[g] + g + b. */
  const bins = new Int32Array(rows.length + groups);
  /** At the first of the marks with one score: how many of them have been passed. */
  const passed = new Int32Array(rows.length);
  for (let g = 0; g < groups; g++) {
    const [from, to] = [starts[g], starts[g + 1]];
    if (from === to) continue;
    [tops[g], bottoms[g]] = [scores[from], scores[to - 1]];
    const scale = (to - from - 1) / (tops[g] - bottoms[g]);
    scales[g] = scale < Infinity ? scale : 0;
    for (let bin = 0, mark = from; bin <= to - from; bin++) {
      while (mark < to && (((tops[g] - scores[mark]) * scales[g]) | 0) < bin) mark++;
      bins[from + g + bin] = mark;
    }
  }
  const isMark = new Uint8Array(group.length);
  for (let mark = 0; mark < rows.length; mark++) isMark[rows[mark]] = 1;
  // Rows come in the order in which ties rank, so a tie's place is after the marks that have been passed.
  const step = ties === 'later' ? -1 : 1;
  for (let row = step < 0 ? group.length - 1 : 0; row >= 0 && row < group.length; row += step) {
    const g = group[row];
    if (g < 0) continue;
    const own = score[row];
    let low = starts[g];
    if (own < bottoms[g]) low = starts[g + 1];
    else if (own <= tops[g]) {
      const bin = low + g + (((tops[g] - own) * scales[g]) | 0);
      low = bins[bin];
      const end = bins[bin + 1];
      if (low < end && scores[low] > own) {
        for (let high = end; low < high;) {
          const middle = (low + high) >>> 1;
          if (scores[middle] > own) low = middle + 1;
          else high = middle;
        }
      }
      if (low < end && scores[low] === own) {
        if (isMark[row]) {
          passed[low]++;
          continue;
        }
        low += passed[low];
      }
    }
    const at = 2 * (low + g);
    gaps[at]++;
    if (own < gaps[at + 1]) gaps[at + 1] = own;
  }
  return gaps;
}

export class Ranking {
  private readonly truths: Int32Array;
  private readonly marks: Marks;
  private readonly gaps: Float64Array;

  /** `matches` has, for each threshold, the pair of each true box. */
  constructor(boxes: Boxes, matches: readonly Int32Array[], ties: Ties) {
    this.truths = countByGroup(boxes.truth.group, boxes.groups.length);
    this.marks = marksOf(boxes, matches, ties);
    this.gaps = gapsBetween(this.marks, boxes.detections, ties);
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
