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

/** For each true box, the pair that takes it when each detection in turn takes its cheapest free box under `limit`. */
export function matchGreedily(boxes: Boxes, limits: readonly number[], ties: Ties): Int32Array[] {
  const { pairs } = boxes;
  const { score } = boxes.detections;
  const sign = ties === 'later' ? 1 : -1;
  // A detection that loses its box to a better one moves on to its next choice, as in a stable marriage. All
  // boxes rank detections alike, so that ends as taking turns by score does, and nothing need be sorted.
  return limits.map((limit) => {
    const matches = new Int32Array(boxes.truth.group.length).fill(MISSED);
    const heldWith = new Float64Array(matches.length).fill(-Infinity);
    for (let next = 0; next < pairs.length; ) {
      let from = next;
      for (let isFirst = true; from >= 0; isFirst = false) {
        const detection = pairs[from];
        const own = score[detection];
        let best = -1;
        let least = limit;
        let at = from;
        for (; at < pairs.length && pairs[at] === detection; at += PAIR.length) {
          if (pairs[at + PAIR.cost] >= least) continue;
          const box = pairs[at + PAIR.truth];
          if (own < heldWith[box]) continue;
          if (own === heldWith[box] && sign * (detection - pairs[matches[box]]) < 0) continue;
          best = at;
          least = pairs[at + PAIR.cost];
        }
        if (isFirst) next = at;
        if (best < 0) break;
        const box = pairs[best + PAIR.truth];
        from = matches[box];
        matches[box] = best;
        heldWith[box] = own;
        while (from > 0 && pairs[from - PAIR.length] === pairs[from]) from -= PAIR.length;
      }
    }
    return matches;
  });
}

/** A curve with a point at each hit, at the last miss before each, and at the last detection. */
export interface Steps extends Curve {
  /** The pair of each hit, in order. */
  readonly hits: Int32Array;
}

export class Ranking {
  private readonly truths: Int32Array;
  private readonly detections: Int32Array;
  /** The detections that hit at any threshold, by group and rank, and where each group starts among them. */
  private readonly marks: Int32Array;
  private readonly scores: Float64Array;
  private readonly starts: Int32Array;
  /** The count and least score of the others: before the mark m of group g at m + g, and after its last at the next. */
  private readonly gapCounts: Int32Array;
  private readonly gapScores: Float64Array;
  /** For each threshold and mark, its pair or `MISSED`. */
  private readonly pairsOfMarks: Int32Array[];

  /** `matches` has, for each threshold, the pair of each true box. */
  constructor({ groups, truth, detections, pairs }: Boxes, matches: readonly Int32Array[], ties: Ties) {
    this.truths = countByGroup(truth.group, groups.length);
    this.detections = countByGroup(detections.group, groups.length);
    const markOf = new Int32Array(detections.group.length);
    const hits = hitsOf(matches, pairs, markOf, ties);
    const group = hits.map((row) => detections.group[row]);
    const score = new Float64Array(hits.length);
    for (let i = 0; i < hits.length; i++) score[i] = detections.score[hits[i]];
    const directions = [false, true].map((descending) => ({ descending, nullsFirst: true }));
    const order = sortIndices([fixedColumn(INT32, group), fixedColumn(FLOAT64, score)], directions, hits.length);
    this.marks = new Int32Array(hits.length);
    this.scores = new Float64Array(hits.length);
    for (let mark = 0; mark < hits.length; mark++) {
      this.marks[mark] = hits[order[mark]];
      this.scores[mark] = score[order[mark]];
      markOf[this.marks[mark]] = mark + 1;
    }
    this.starts = new Int32Array(groups.length + 1);
    countByGroup(group, groups.length).forEach((count, g) => (this.starts[g + 1] = this.starts[g] + count));
    this.pairsOfMarks = matches.map((pairOf) => {
      const own = new Int32Array(hits.length).fill(MISSED);
      for (let box = 0; box < pairOf.length; box++) if (pairOf[box] >= 0) own[markOf[pairs[pairOf[box]]] - 1] = pairOf[box];
      return own;
    });
    this.gapCounts = new Int32Array(hits.length + groups.length);
    this.gapScores = new Float64Array(hits.length + groups.length).fill(Infinity);
    this.fillGaps(detections, markOf, ties === 'later' ? 1 : -1);
  }

  /** The group −1 has no boxes. */
  steps(group: number, threshold: number): Steps {
    const [from, to] = group < 0 ? [0, -1] : [this.starts[group], this.starts[group + 1]];
    const pairOf = this.pairsOfMarks[threshold];
    const [recall, precision, score] = [0, 1, 2].map(() => new Float64Array(2 * (to - from + 1)));
    const hits = new Int32Array(Math.max(0, to - from));
    const truths = this.truths[group];
    let [points, found, seen, seenAtPoint, last] = [0, 0, 0, 0, 0];
    const addPoint = (): void => {
      recall[points] = found && found / truths;
      precision[points] = found / seen;
      score[points++] = last;
      seenAtPoint = seen;
    };
    for (let mark = from; mark <= to; mark++) {
      if (this.gapCounts[mark + group] > 0) last = this.gapScores[mark + group];
      seen += this.gapCounts[mark + group];
      if (seen > seenAtPoint && (mark === to || pairOf[mark] >= 0)) addPoint();
      if (mark === to) break;
      seen++;
      last = this.scores[mark];
      if (pairOf[mark] < 0) continue;
      hits[found++] = pairOf[mark];
      addPoint();
    }
    const [r, p, s] = [recall, precision, score].map((values) => values.subarray(0, points));
    return { recall: r, precision: p, score: s, hits: hits.subarray(0, found) };
  }

  countsOf(group: number, main: Steps): Omit<GroupScore, 'metrics' | 'curves'> {
    return { truths: this.truths[group] ?? 0, detections: this.detections[group] ?? 0, tp: main.hits.length, main };
  }

  /** A group's range of scores is cut into as many bins as it has marks, so that a search takes a step or two. */
  private fillGaps({ group: groups, score }: Boxes['detections'], markOf: Int32Array, sign: number): void {
    const { marks, scores, starts, gapCounts, gapScores } = this;
    const scales = new Float64Array(starts.length);
    /** The first mark of bin b of group g, or of a later bin, is at starts[g] + g + b. */
    const bins = new Int32Array(marks.length + starts.length);
    for (let g = 0; g + 1 < starts.length; g++) {
      const [from, to] = [starts[g], starts[g + 1]];
      const scale = (to - from - 1) / (scores[from] - scores[to - 1]);
      scales[g] = scale < Infinity ? scale : 0;
      for (let bin = 0, mark = from; bin <= to - from; bin++) {
        while (mark < to && ((scores[from] - scores[mark]) * scales[g] | 0) < bin) mark++;
        bins[from + g + bin] = mark;
      }
    }
    for (let row = 0; row < groups.length; row++) {
      const g = groups[row];
      if (g < 0 || markOf[row] !== 0) continue;
      const own = score[row];
      const from = starts[g];
      let low = from;
      let high = starts[g + 1];
      if (low === high || own < scores[high - 1]) low = high;
      else if (own <= scores[from]) {
        const bin = from + g + (((scores[from] - own) * scales[g]) | 0);
        low = bins[bin];
        high = bins[bin + 1];
        while (low < high) {
          const middle = (low + high) >>> 1;
          const isBefore = scores[middle] > own || (scores[middle] === own && sign * (marks[middle] - row) > 0);
          if (isBefore) low = middle + 1;
          else high = middle;
        }
      }
      gapCounts[low + g]++;
      if (own < gapScores[low + g]) gapScores[low + g] = own;
    }
  }
}

/** The detections in any match, in the order in which ties rank. Each is flagged in `flags`. */
function hitsOf(matches: readonly Int32Array[], pairs: Float64Array, flags: Int32Array, ties: Ties): Int32Array {
  let count = 0;
  for (const pairOf of matches) {
    for (let box = 0; box < pairOf.length; box++) {
      if (pairOf[box] < 0 || flags[pairs[pairOf[box]]]) continue;
      flags[pairs[pairOf[box]]] = 1;
      count++;
    }
  }
  const hits = new Int32Array(count);
  for (let at = 0, i = 0; at < pairs.length; at += PAIR.length) {
    if (flags[pairs[at]] && (i === 0 || hits[i - 1] !== pairs[at])) hits[i++] = pairs[at];
  }
  return ties === 'later' ? hits.reverse() : hits;
}
