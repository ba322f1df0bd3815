/** Argoverse 2's detection benchmark, as av2-api scores it when it does not filter by the map. */
import { doubleFields, type Row } from '../../columnar/index.js';
import { meanOf } from '../../metrics/index.js';
import { type Benchmark, type Boxes, type DetectionPart, type Matching, MISSED, PAIR } from './contract.js';
import { angleSize, apColumns, apMetrics, mean, sampled, withEnvelope } from './curves.js';
import { hasColumns } from './frames.js';
import { Ranking } from './ranking.js';

const CLASSES =
  `ARTICULATED_BUS BICYCLE BICYCLIST BOLLARD BOX_TRUCK BUS CONSTRUCTION_BARREL CONSTRUCTION_CONE DOG
  LARGE_VEHICLE MESSAGE_BOARD_TRAILER MOBILE_PEDESTRIAN_CROSSING_SIGN MOTORCYCLE MOTORCYCLIST PEDESTRIAN
  REGULAR_VEHICLE SCHOOL_BUS SIGN STOP_SIGN STROLLER TRUCK TRUCK_CAB VEHICULAR_TRAILER WHEELCHAIR WHEELED_DEVICE
  WHEELED_RIDER`.split(/\s+/);
const THRESHOLDS_M = [0.5, 1, 2, 4];
const MAIN = THRESHOLDS_M.indexOf(2);
const RANGE_M = 150;
const MOST_DETECTIONS = 100;
/** The worst value of each error, which a class with no hit gets. */
const WORST = { ate: THRESHOLDS_M[MAIN], ase: 1, aoe: Math.PI };
const ERRORS = Object.keys(WORST) as (keyof typeof WORST)[];

/** Of each frame and group, only the detections with the best scores stay. They are in the order of their frames. */
function dropSurplus({ frame, group, score }: DetectionPart, groups: number): void {
  const counts = new Int32Array(groups);
  for (let from = 0, to = 0; from < frame.length; from = to) {
    const crowded: number[] = [];
    for (; to < frame.length && frame[to] === frame[from]; to++) {
      if (++counts[group[to]] === MOST_DETECTIONS + 1) crowded.push(group[to]);
    }
    for (let row = from; row < to; row++) counts[group[row]] = 0;
    for (const g of crowded) {
      const ranked: number[] = [];
      for (let row = from; row < to; row++) if (group[row] === g) ranked.push(row);
      ranked.sort((a, b) => score[b] - score[a] || a - b);
      for (const row of ranked.slice(MOST_DETECTIONS)) group[row] = -1;
    }
  }
}

/** The best detection that points at a true box uses it up, even one that is too far away to be a hit. */
function matchNearest({ truth, detections, pairs }: Boxes): Int32Array[] {
  const { group, score, extra: nearest } = detections.whole();
  const claims = new Int32Array(truth.group.length).fill(-1);
  for (let row = 0; row < group.length; row++) {
    const box = nearest[row];
    if (group[row] >= 0 && box >= 0 && (claims[box] < 0 || score[row] > score[claims[box]]))
      claims[box] = row;
  }
  return THRESHOLDS_M.map((limit) => {
    const matches = new Int32Array(claims.length).fill(MISSED);
    for (let at = 0; at < pairs.length; at += PAIR.length) {
      const box = pairs[at + PAIR.truth];
      if (claims[box] === pairs[at + PAIR.detection] && pairs[at + PAIR.cost] < limit) matches[box] = at;
    }
    return matches;
  });
}

function errorsOf(pairs: Float64Array, hits: Int32Array): typeof WORST {
  if (hits.length === 0) return WORST;
  let [ate, ase, aoe] = [0, 0, 0];
  for (const at of hits) {
    ate += pairs[at + PAIR.cost];
    ase += 1 - pairs[at + PAIR.nesting];
    aoe += angleSize(pairs[at + PAIR.turn]);
  }
  return { ate: ate / hits.length, ase: ase / hits.length, aoe: aoe / hits.length };
}

function match(boxes: Boxes): Matching {
  dropSurplus(boxes.detections.whole(), boxes.groups.length);
  const matches = matchNearest(boxes);
  const ranking = Ranking.of(boxes, matches, 'earlier');
  return {
    matches: matches[MAIN],
    scoreOf(group) {
      const steps = THRESHOLDS_M.map((_, threshold) => ranking.steps(group, threshold));
      const curves = steps.map((curve) => sampled(withEnvelope(curve)));
      const aps = apMetrics(
        THRESHOLDS_M,
        curves.map(({ precision }) => mean(precision)),
      );
      const errors = errorsOf(boxes.pairs, steps[MAIN].hits);
      const cds = aps.ap * mean(ERRORS.map((kind) => 1 - errors[kind] / WORST[kind]));
      return {
        metrics: { ...aps, cds, ...errors },
        curves: curves.map((curve, i) => [String(THRESHOLDS_M[i]), curve]),
        ...ranking.countsOf(group, steps[MAIN]),
      };
    },
  };
}

export const AV2: Benchmark = {
  name: 'Argoverse 2',
  classes: CLASSES,
  otherClasses: /^(ANIMAL|OFFICIAL_SIGNALER|RAILED_VEHICLE|TRAFFIC_LIGHT_TRAILER)$/,
  note: "Unlike the leaderboard, this does not apply the map's region of interest.",
  ranges: { byClass: {}, other: RANGE_M, isSpatial: true },
  pairing: { kind: 'nearest', limit: Math.max(...THRESHOLDS_M) },
  columns: {
    summary: doubleFields('meanAp', 'cds', ...ERRORS),
    classes: [...apColumns(THRESHOLDS_M), ...doubleFields('cds', ...ERRORS)],
  },
  prepare(truth, detections) {
    const isSeen = hasColumns(truth, 'num_interior_pts') ? 'coalesce(num_interior_pts, 1) > 0' : 'true';
    return {
      truth: truth.withColumn('_wanted', isSeen),
      detections: detections.withColumn('_wanted', 'true'),
    };
  },
  match,
  summarize(classes): Row {
    const meanOver = (name: string): number | null => meanOf(classes.map((row) => row[name] as number));
    return {
      meanAp: meanOver('ap'),
      ...Object.fromEntries(['cds', ...ERRORS].map((name) => [name, meanOver(name)])),
    };
  },
};
