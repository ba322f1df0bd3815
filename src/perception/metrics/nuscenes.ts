/** nuScenes' detection benchmark, as its devkit scores it with the settings `detection_cvpr_2019`. */
import { doubleFields, type Row } from '../../columnar/index.js';
import { type DataFrame, functions } from '../../dataframe/index.js';
import { meanOf } from '../../metrics/index.js';
import { type Benchmark, type Boxes, type Curve, type Matching, PAIR, type Sides } from './contract.js';
import { angleSize, apColumns, apMetrics, interpolate, mean, sampled } from './curves.js';
import { asFloat } from './cuboid-fields.js';
import { hasColumns } from './frames.js';
import { Ranking, type Steps } from './ranking.js';

const { col, contains } = functions;

const RANGES_M: Readonly<Record<string, number>> = {
  ...{ car: 50, truck: 50, bus: 50, trailer: 50, construction_vehicle: 50 },
  ...{ pedestrian: 40, motorcycle: 40, bicycle: 40, traffic_cone: 30, barrier: 30 },
};
const THRESHOLDS_M = [0.5, 1, 2, 4];
const MAIN = THRESHOLDS_M.indexOf(2);
/** Recalls and precisions up to 0.1 do not count. */
const FIRST_SAMPLE = 11;
const LEAST_PRECISION = 0.1;
const RACK = 'static_object.bicycle_rack';
const ERRORS = ['ate', 'ase', 'aoe', 'ave', 'aae'] as const;
const SKIPPED_ERRORS: Readonly<Record<string, readonly string[]>> = {
  traffic_cone: ['aoe', 'ave', 'aae'],
  barrier: ['ave', 'aae'],
};

export const NUSCENES_ALIASES: Readonly<Record<string, string>> = Object.fromEntries(
  Object.entries({
    car: ['vehicle.car'],
    truck: ['vehicle.truck'],
    bus: ['vehicle.bus.bendy', 'vehicle.bus.rigid'],
    trailer: ['vehicle.trailer'],
    construction_vehicle: ['vehicle.construction'],
    pedestrian: ['adult', 'child', 'construction_worker', 'police_officer'].map(
      (kind) => `human.pedestrian.${kind}`,
    ),
    motorcycle: ['vehicle.motorcycle'],
    bicycle: ['vehicle.bicycle'],
    traffic_cone: ['movable_object.trafficcone'],
    barrier: ['movable_object.barrier'],
  }).flatMap(([name, categories]) => categories.map((category) => [category, name])),
);

/** Adds `vx` and `vy`, from the annotations before and after each. Seconds round as they do in the devkit. */
function withVelocities(truth: DataFrame): DataFrame {
  const seconds = 'double(timestamp DIV 1000) * 1e-6';
  const neighbour = (link: string): DataFrame =>
    truth.select({
      [link]: 'token',
      [`_${link}_x`]: 'world_cx',
      [`_${link}_y`]: 'world_cy',
      [`_${link}_t`]: seconds,
    });
  const change = (axis: string, own: string): string =>
    `(coalesce(_next_${axis}, ${own}) - coalesce(_prev_${axis}, ${own}))`;
  const span = change('t', seconds);
  const isKnown = `${span} > 0 AND ${span} <= if(_prev_t IS NULL OR _next_t IS NULL, 1.5, 3)`;
  const speed = (axis: string): string =>
    `CASE WHEN ${isKnown} THEN ${change(axis, `world_c${axis}`)} / ${span} END`;
  return truth
    .join(neighbour('prev').hint('broadcast'), 'prev', 'left')
    .join(neighbour('next').hint('broadcast'), 'next', 'left')
    .withColumns({ vx: speed('x'), vy: speed('y') });
}

async function prepare(annotations: DataFrame, detections: DataFrame): Promise<Sides> {
  const isLinked = hasColumns(annotations, 'token', 'prev', 'next', 'world_cx', 'world_cy', 'timestamp');
  const truth = isLinked && !hasColumns(annotations, 'vx', 'vy') ? withVelocities(annotations) : annotations;
  const racks = annotations
    .filter(col('class').eq(RACK))
    .filter('_frame >= 0')
    .select('_frame', { _rack: 'volume' });
  const hasRacks = (await racks.take(1)).length > 0;
  const prepared = (side: DataFrame, wanted: string): DataFrame => {
    const moves = hasColumns(side, 'vx', 'vy');
    const boxes: DataFrame = side.withColumns({
      _wanted: wanted,
      ...(moves && { _vx: asFloat(side, 'vx'), _vy: asFloat(side, 'vy') }),
      ...(hasColumns(side, 'attribute') && { _attribute: 'string(attribute)' }),
    });
    if (!hasRacks) return boxes;
    const centred: DataFrame = boxes.withColumns({ _x: '_box0', _y: '_box1', _z: '_box2' });
    return centred.join(
      racks.hint('broadcast'),
      (box, rack) =>
        box._frame
          .eq(rack._frame)
          .and(contains(rack._rack, box._x, box._y, box._z))
          .and(box.class.isIn('bicycle', 'motorcycle')),
      'anti',
    );
  };
  const counts = ['num_lidar_pts', 'num_radar_pts'].filter((name) => hasColumns(truth, name));
  const isSeen = counts.length > 0 ? `coalesce(${counts.join(' + ')}, 1) != 0` : 'true';
  return { truth: prepared(truth, isSeen), detections: prepared(detections, 'true') };
}

/** Each error's running mean over the hits, from the last hit to the first. It is empty if no hit has that error. */
function runningMeans(pairs: Float64Array, hits: Int32Array, period: number): Float64Array[] {
  const means = ERRORS.map(() => new Float64Array(hits.length));
  const [errors, sums, counts] = [0, 1, 2].map(() => new Float64Array(ERRORS.length));
  for (let i = 0; i < hits.length; i++) {
    const at = hits[i];
    errors[0] = pairs[at + PAIR.cost];
    errors[1] = 1 - pairs[at + PAIR.alignedIou];
    errors[2] = angleSize(pairs[at + PAIR.turn], period);
    errors[3] = pairs[at + PAIR.velocityError];
    errors[4] = pairs[at + PAIR.attributeError];
    for (let kind = 0; kind < errors.length; kind++) {
      if (!Number.isNaN(errors[kind])) {
        sums[kind] += errors[kind];
        counts[kind]++;
      }
      means[kind][hits.length - 1 - i] = counts[kind] > 0 ? sums[kind] / counts[kind] : 0;
    }
  }
  return means.map((values, kind) => (counts[kind] > 0 ? values : values.subarray(0, 0)));
}

/** The running means, taken at the scores of the sampled recalls, and averaged. */
function errorsOf({ pairs }: Boxes, name: string, { hits, hitScores }: Steps, curve: Curve): Row {
  const sampledScores = Array.from(curve.score);
  const scores = sampledScores.slice(FIRST_SAMPLE, sampledScores.findLastIndex((score) => score !== 0) + 1);
  const risingScores = hitScores.toReversed();
  const errors = runningMeans(pairs, hits, name === 'barrier' ? Math.PI : 2 * Math.PI).map((means, kind) => {
    if (SKIPPED_ERRORS[name]?.includes(ERRORS[kind])) return null;
    if (means.length === 0 || scores.length === 0) return 1;
    return mean(scores.map((at) => interpolate(at, risingScores, means)));
  });
  return Object.fromEntries(ERRORS.map((kind, i) => [kind, errors[i]]));
}

function match(boxes: Boxes): Matching {
  const ranking = Ranking.greedy(boxes, THRESHOLDS_M, 'later');
  return {
    matches: ranking.matches[MAIN],
    scoreOf(group, name) {
      const steps = THRESHOLDS_M.map((_, threshold) => ranking.steps(group, threshold));
      const curves = steps.map(sampled);
      const aps = curves.map(
        ({ precision }) =>
          mean(precision.slice(FIRST_SAMPLE).map((value) => Math.max(value - LEAST_PRECISION, 0))) /
          (1 - LEAST_PRECISION),
      );
      return {
        metrics: { ...apMetrics(THRESHOLDS_M, aps), ...errorsOf(boxes, name, steps[MAIN], curves[MAIN]) },
        curves: curves.map((curve, i) => [String(THRESHOLDS_M[i]), curve]),
        ...ranking.countsOf(group, steps[MAIN]),
      };
    },
  };
}

function summarize(classes: readonly Row[]): Row {
  const meanOver = (name: string): number | null => meanOf(classes.map((row) => row[name] as number | null));
  const meanAp = meanOver('ap');
  const errors = ERRORS.map(meanOver);
  const quality = errors.reduce<number>((sum, error) => sum + Math.max(0, 1 - (error ?? 1)), 0);
  const nds = meanAp === null ? null : (5 * meanAp + quality) / 10;
  return { meanAp, nds, ...Object.fromEntries(ERRORS.map((kind, i) => [kind, errors[i]])) };
}

export const NUSCENES: Benchmark = {
  name: 'nuScenes',
  classes: Object.keys(RANGES_M),
  otherClasses: /^(animal$|(human\.pedestrian|movable_object|static_object|vehicle\.emergency)\.)/,
  aliases: NUSCENES_ALIASES,
  ranges: { byClass: RANGES_M, other: 50 },
  pairing: {
    kind: 'plane',
    limit: Math.max(...THRESHOLDS_M),
    limits: THRESHOLDS_M,
    errorLimit: THRESHOLDS_M[MAIN],
  },
  columns: {
    summary: doubleFields('meanAp', 'nds', ...ERRORS),
    classes: [...apColumns(THRESHOLDS_M), ...doubleFields(...ERRORS)],
  },
  prepare,
  match,
  summarize,
};
