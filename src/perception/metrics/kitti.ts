/** KITTI's object benchmark in 3D and from above, at 40 recalls, by the rules of its devkit. */
import { doubleFields, firstPast, type Row } from '../../columnar/index.js';
import type { DataFrame } from '../../dataframe/index.js';
import { meanOf } from '../../metrics/index.js';
import {
  type Benchmark,
  type Boxes,
  type Curve,
  type Matching,
  MISSED,
  NEUTRAL,
  PAIR,
  type Sides,
} from './contract.js';
import { mean, withEnvelope } from './curves.js';
import { hasColumns } from './frames.js';

const CLASSES: Readonly<Record<string, { overlap: number; lookalike?: string }>> = {
  Car: { overlap: 0.7, lookalike: 'Van' },
  Pedestrian: { overlap: 0.5, lookalike: 'Person_sitting' },
  Cyclist: { overlap: 0.5 },
};
const LEVELS = [
  { name: 'Easy', pixels: 40, occluded: 0, truncated: 0.15 },
  { name: 'Moderate', pixels: 25, occluded: 1, truncated: 0.3 },
  { name: 'Hard', pixels: 25, occluded: 2, truncated: 0.5 },
];
const MODERATE = 1;
const VIEWS = [
  { name: 'ap', cost: PAIR.cost },
  { name: 'bev', cost: PAIR.bevCost },
];
const FIGURES = VIEWS.flatMap((view) => LEVELS.map((level) => view.name + level.name));
const RECALL_STEPS = 40;
const SPELLINGS = ['Car', 'Van', 'Pedestrian', 'Person_sitting', 'Cyclist'];

/** `_extra` is the first level at which a box counts. A detection at a lower level is too small to be wrong. */
function prepare(truth: DataFrame, detections: DataFrame): Sides {
  const withLevel = (
    side: DataFrame,
    what: string,
    columns: string[],
    fits: (level: (typeof LEVELS)[number]) => string,
  ): DataFrame => {
    const cases = LEVELS.map((level, i) => `WHEN ${fits(level)} THEN ${i}`).join(' ');
    const isKnown = hasColumns(side, ...columns);
    if (!isKnown)
      side.context.engine.warn(
        `The ${what} lack some of ${columns.join(', ')}, so each counts at every difficulty.`,
      );
    const spellings = SPELLINGS.map((name) => `WHEN '${name.toLowerCase()}' THEN '${name}'`).join(' ');
    return side.withColumns({
      _wanted: 'true',
      _extra: isKnown ? `double(CASE ${cases} ELSE ${LEVELS.length} END)` : 'double(0)',
      class: `CASE lower(class) ${spellings} ELSE class END`,
    });
  };
  return {
    truth: withLevel(
      truth,
      'true boxes',
      ['top', 'bottom', 'occluded', 'truncated'],
      ({ pixels, occluded, truncated }) =>
        `bottom - top > ${pixels} AND occluded <= ${occluded} AND truncated <= ${truncated}`,
    ),
    detections: withLevel(
      detections,
      'detections',
      ['top', 'bottom'],
      ({ pixels }) => `abs(bottom - top) >= ${pixels}`,
    ),
  };
}

/** One class of one slice, at one level and in one view. */
interface Contest {
  /** The true boxes of the class or its lookalike, in the order of their files, with the pairs that overlap enough. */
  readonly boxes: readonly {
    readonly box: number;
    readonly counts: boolean;
    readonly pairs: readonly number[];
  }[];
  /** The scores of the class's detections that are large enough, rising. */
  readonly scores: Float64Array;
  readonly isSmall: (pair: number) => boolean;
  readonly scoreOf: (pair: number) => number;
  readonly costOf: (pair: number) => number;
}

/** Each true box in turn takes the free detection that it prefers. Returns each one's pair, or `MISSED`. */
function assign(
  { boxes, scoreOf }: Contest,
  pairs: Float64Array,
  leastScore: number,
  prefers: (pair: number, other: number) => boolean,
): number[] {
  const taken = new Set<number>();
  return boxes.map((box) => {
    let best: number = MISSED;
    for (const pair of box.pairs) {
      if (scoreOf(pair) >= leastScore && !taken.has(pairs[pair]) && (best < 0 || prefers(pair, best)))
        best = pair;
    }
    if (best >= 0) taken.add(pairs[best]);
    return best;
  });
}

/** Of the hits' falling scores, the one whose recall is nearest to each step in turn. No score serves twice. */
function limitsOf(scores: readonly number[], truths: number): number[] {
  let wanted = 0;
  return scores.filter((_, i) => {
    if (i + 1 < scores.length && (i + 2) / truths - wanted < wanted - (i + 1) / truths) return false;
    wanted += 1 / RECALL_STEPS;
    return true;
  });
}

interface Result {
  readonly ap: number | null;
  /** At even steps of recall, and as measured. */
  readonly curve: Curve;
  readonly main: Curve;
  readonly truths: number;
  /** Each box's pair when the best score wins, and those of them that are hits. */
  readonly byScore: readonly number[];
  readonly hits: readonly number[];
}

function run(contest: Contest, pairs: Float64Array): Result {
  const { boxes, scores, isSmall, scoreOf, costOf } = contest;
  const truths = boxes.filter(({ counts }) => counts).length;
  const hitsOf = (chosen: readonly number[]): number[] =>
    chosen.filter((pair, i) => pair >= 0 && boxes[i].counts && !isSmall(pair));
  const byScore = assign(contest, pairs, -Infinity, (pair, other) => scoreOf(pair) > scoreOf(other));
  const limits = limitsOf(
    hitsOf(byScore)
      .map(scoreOf)
      .sort((a, b) => b - a),
    truths,
  );
  const byOverlap = (limit: number): number[] =>
    assign(
      contest,
      pairs,
      limit,
      (pair, other) => !isSmall(pair) && (isSmall(other) || costOf(pair) < costOf(other)),
    );
  const points = limits.map((limit) => {
    const chosen = byOverlap(limit);
    const tp = hitsOf(chosen).length;
    const used = chosen.filter((pair) => pair >= 0 && !isSmall(pair)).length;
    const fp = scores.length - firstPast(0, scores.length, (i) => scores[i] >= limit) - used;
    return { recall: tp / truths, precision: tp && tp / (tp + fp) };
  });
  const main: Curve = {
    recall: points.map(({ recall }) => recall),
    precision: points.map(({ precision }) => precision),
    score: limits,
  };
  const best = withEnvelope(main).precision;
  const steps = Array.from({ length: RECALL_STEPS + 1 }, (_, i) => i);
  const curve = {
    recall: steps.map((i) => i / RECALL_STEPS),
    precision: steps.map((i) => best[i] ?? 0),
    score: steps.map((i) => limits[i] ?? 0),
  };
  return {
    ap: truths > 0 ? mean(curve.precision.slice(1)) : null,
    curve,
    main,
    truths,
    byScore,
    hits: hitsOf(byScore),
  };
}

/** The positions of each number among `length` numbers. */
function positionsBy(length: number, keyOf: (position: number) => number): Map<number, number[]> {
  const positions = new Map<number, number[]>();
  for (let position = 0; position < length; position++) {
    const key = keyOf(position);
    if (!positions.get(key)?.push(position)) positions.set(key, [position]);
  }
  return positions;
}

function match({ groups, truth, detections: found, pairs }: Boxes): Matching {
  const detections = found.whole();
  const pairsOf = positionsBy(pairs.length / PAIR.length, (pair) => pairs[pair * PAIR.length + PAIR.truth]);
  const boxesOf = positionsBy(truth.group.length, (box) => groups[truth.group[box]].slice);
  const detectionsOf = positionsBy(detections.group.length, (row) => detections.group[row]);
  const matches = new Int32Array(truth.group.length).fill(NEUTRAL);
  const excused = new Uint8Array(detections.group.length);

  function contestOf(group: number, name: string, level: number, cost: number): Contest {
    const { overlap, lookalike } = CLASSES[name];
    const slice = groups[group]?.slice;
    const isSmall = (pair: number): boolean => detections.extra[pairs[pair]] > level;
    // As in the devkit, a small detection of any class may take a box out of the count.
    const competes = (pair: number): boolean => {
      const own = detections.group[pairs[pair]];
      return (
        -pairs[pair + cost] > overlap && (own === group || (isSmall(pair) && groups[own].slice === slice))
      );
    };
    const boxes = (boxesOf.get(slice) ?? [])
      .filter((box) => truth.group[box] === group || groups[truth.group[box]].class === lookalike)
      .map((box) => ({
        box,
        counts: truth.group[box] === group && truth.extra[box] <= level,
        pairs: (pairsOf.get(box) ?? []).map((pair) => pair * PAIR.length).filter(competes),
      }));
    const large =
      group < 0 ? [] : (detectionsOf.get(group) ?? []).filter((row) => detections.extra[row] <= level);
    return {
      boxes,
      scores: Float64Array.from(large, (row) => detections.score[row]).sort(),
      isSmall,
      scoreOf: (pair) => detections.score[pairs[pair]],
      costOf: (pair) => pairs[pair + cost],
    };
  }

  for (let row = 0; row < excused.length; row++) excused[row] = Number(detections.extra[row] > MODERATE);
  return {
    matches,
    excused,
    scoreOf(group, name) {
      const contests = VIEWS.flatMap(({ cost }) =>
        LEVELS.map((_, level) => contestOf(group, name, level, cost)),
      );
      const results = contests.map((contest) => run(contest, pairs));
      const { ap, main, truths, byScore, hits } = results[MODERATE];
      const { boxes, scores, isSmall } = contests[MODERATE];
      let absorbed = 0;
      boxes.forEach(({ box, counts }, i) => {
        const pair = byScore[i];
        if (counts) matches[box] = pair >= 0 && isSmall(pair) ? NEUTRAL : pair;
        if (counts || pair < 0 || isSmall(pair)) return;
        excused[pairs[pair]] = 1;
        absorbed++;
      });
      return {
        metrics: { ap, ...Object.fromEntries(FIGURES.map((figure, i) => [figure, results[i].ap])) },
        curves: FIGURES.map((figure, i) => [figure, results[i].curve]),
        truths,
        detections: scores.length - absorbed,
        tp: hits.length,
        main,
      };
    },
  };
}

export const KITTI: Benchmark = {
  name: 'KITTI',
  classes: Object.keys(CLASSES),
  otherClasses: /^(van|truck|person_sitting|tram|misc|dontcare)$/i,
  pairing: { kind: 'bothIous', limit: 0.5 },
  columns: { summary: doubleFields('meanAp'), classes: doubleFields('ap', ...FIGURES) },
  prepare,
  match,
  summarize: (classes): Row => ({ meanAp: meanOf(classes.map(({ ap }) => ap as number | null)) }),
};
