/**
 * Features and predictions for a selection. Its points have all their neighbours, also those outside the box or
 * the filter, so each gets the value that it would get in the whole cloud.
 */
import type { Classifier } from '../classify/index.js';
import type { Batch } from '../columnar/index.js';
import { type DataFrame, functions } from '../dataframe/index.js';
import { batchesOf, planOf } from '../dataframe/stages.js';
import { doublesOf } from '../dataframe/volume-columns.js';
import type { EvaluationFigures } from '../metrics/index.js';
import { type FeatureName, features, metresPerUnit } from '../pointcloud/index.js';
import type { Judge } from './classes.js';
import { type Cloud, inBox, POINT, quantiles, selected } from './cloud.js';
import type { Run } from './jobs.js';
import type { Labels } from './labels.js';
import { type Box, type Distribution, NODE, type Scores, type Selection } from './protocol.js';
import { distributionOf } from './widgets.js';

const WANTED = '_viewer_wanted';
const TRUTH = '_viewer_truth';
const FEATURE = '_viewer_';

/** A job works through pieces of up to so many points, so that its colours come as it goes. */
const PIECE_POINTS = 300_000;
/** A piece is so many halos wide at least, or most of the work would be theirs. */
const LEAST_HALOS = 3;

/** The least x and y of a piece, and the ends that it stops short of. */
type Piece = readonly [x0: number, y0: number, x1: number, y1: number];
const EVERYWHERE: Piece = [-Infinity, -Infinity, Infinity, Infinity];

class Region {
  private readonly box: Box;
  private readonly halo: number;

  constructor(
    private readonly cloud: Cloud,
    private readonly selection: Selection,
    reachMetres: number,
  ) {
    this.box =
      selection.box ?? ([0, 1, 2, 3, 4, 5].map((i) => cloud.tree[NODE.bounds + i] ?? 0) as unknown as Box);
    this.halo = (1.001 * reachMetres) / metresPerUnit(cloud.points)[0];
  }

  /** The points within reach of the piece, at any height. `WANTED` is true for those of the selection in it. */
  around([x0, y0, x1, y1]: Piece): DataFrame {
    const { box, halo } = this;
    const near: Box = [
      Math.max(x0, box[0]) - halo,
      Math.max(y0, box[1]) - halo,
      -Infinity,
      Math.min(x1, box[3]) + halo,
      Math.min(y1, box[4]) + halo,
      Infinity,
    ];
    const passes = functions.expr(this.selection.filter.trim() || 'true');
    return inBox(this.cloud.points, near).withColumn(WANTED, (p) =>
      [p.x, p.y, p.z]
        .map((axis, i) => axis.between(box[i], box[3 + i]))
        .reduce((all, inside) => all.and(inside), p.x.ge(x0).and(p.x.lt(x1)).and(p.y.ge(y0)).and(p.y.lt(y1)))
        .and(passes),
    );
  }

  pieces(points: number): Piece[] {
    const { bounds } = this.cloud.outline;
    const starts = [0, 1].map((axis) => Math.max(this.box[axis], bounds[axis]));
    const sides = [0, 1].map((axis) =>
      Math.max(0, Math.min(this.box[3 + axis], bounds[3 + axis]) - starts[axis]),
    );
    const side = Math.sqrt((sides[0] * sides[1] * PIECE_POINTS) / points);
    const [xs, ys] = sides.map((length, axis) => {
      const wanted = Math.ceil(Math.min(length / side, points / PIECE_POINTS));
      const parts = Math.min(wanted, Math.round(length / (LEAST_HALOS * this.halo))) || 1;
      const cuts = Array.from({ length: parts - 1 }, (_, i) => starts[axis] + ((i + 1) * length) / parts);
      return [-Infinity, ...cuts, Infinity];
    });
    return ys.slice(1).flatMap((y1, j) => xs.slice(1).map((x1, i): Piece => [xs[i], ys[j], x1, y1]));
  }

  /** Streams what `compute` makes of each piece into the run's layer. The first column is `POINT`. */
  async fill(
    { job, layer, signal }: Run,
    compute: (around: DataFrame) => DataFrame | Promise<DataFrame>,
    valuesOf: (batch: Batch) => Float64Array,
  ): Promise<void> {
    const points = await selected(this.cloud.points, this.selection).count({ signal });
    const pieces = points > 0 ? this.pieces(points) : [];
    for (const [index, piece] of pieces.entries()) {
      const { context, relation } = await compute(this.around(piece));
      const onProgress = (done: number, tasks: number): void => {
        // A piece takes several jobs, of which the longest has the most tasks.
        job.share = Math.max(job.share, (index + done / (tasks + 2)) / pieces.length);
      };
      for await (const batch of batchesOf(context, planOf(relation), {
        name: job.title,
        signal,
        onProgress,
      })) {
        layer.set(doublesOf(batch.columns[0]), valuesOf(batch));
        job.points += batch.length;
      }
    }
  }
}

const withFeatures = (around: DataFrame, columns: readonly FeatureName[], radius: number): DataFrame =>
  features(around, { radius, columns, where: WANTED, prefix: FEATURE }).filter(WANTED);

export async function featureDistributions(
  cloud: Cloud,
  selection: Selection,
  { names, radius, truth }: { names: readonly FeatureName[]; radius: number; truth: string | undefined },
  signal: AbortSignal,
): Promise<Distribution[]> {
  const values = withFeatures(new Region(cloud, selection, radius).around(EVERYWHERE), names, radius)
    .select({
      [TRUTH]: truth === undefined ? functions.lit('all') : functions.col(truth),
      ...Object.fromEntries(names.map((name) => [name, FEATURE + name])),
    })
    .cache();
  try {
    const distributions: Distribution[] = [];
    for (const name of names) distributions.push(await distributionOf(values, TRUTH, name, signal));
    return distributions;
  } finally {
    values.unpersist();
  }
}

export function paintFeature(cloud: Cloud, name: FeatureName, radius: number, run: Run): Promise<void> {
  return new Region(cloud, run.job.request, radius).fill(
    run,
    (around) => withFeatures(around, [name], radius).select(POINT, FEATURE + name),
    ({ length, columns }) => {
      const values = doublesOf(columns[1]);
      if (length > 0) run.holds ??= quantiles(values, [0.01, 0.99]) as [number, number];
      return values;
    },
  );
}

function scoresOf({ overallAccuracy, meanIou, classes, confusion }: EvaluationFigures): Scores {
  const rows = confusion.classes.map((label) => ({ label, iou: classes[label].iou as number | null }));
  return { overallAccuracy, meanIou, classes: rows, confusion: confusion.counts };
}

export async function classifyRegion(
  cloud: Cloud,
  classifier: Classifier,
  { truth, labels, judge }: { truth: string | undefined; labels: Labels; judge: Judge },
  run: Run,
): Promise<void> {
  const { signal } = run;
  const pieces: DataFrame[] = [];
  run.holds = judge;
  async function predict(around: DataFrame): Promise<DataFrame> {
    const marked = around.withColumn(TRUTH, truth === undefined ? functions.lit(0) : functions.col(truth));
    const predicted: DataFrame = (await classifier.transform(marked, { where: WANTED, signal })).filter(
      WANTED,
    );
    pieces.push(predicted.select(POINT, 'predicted', TRUTH).cache());
    return pieces.at(-1)!;
  }
  try {
    await new Region(cloud, run.job.request, classifier.reach).fill(run, predict, ({ columns }) =>
      labels.indicesOf(columns[1]),
    );
    if (truth === undefined || run.job.points === 0) return;
    const all = pieces.reduce((union, piece) => union.union(piece));
    run.job.scores = scoresOf(await judge.score(all, TRUTH, signal));
  } finally {
    for (const piece of pieces) piece.unpersist();
  }
}
