/** The report of `validate`. One more pass counts the labels of each frame and band of range. */
import { INT32, type Row } from '../../columnar/index.js';
import {
  type ActionOptions,
  type Column,
  type DataFrame,
  functions,
  type Volume,
} from '../../dataframe/index.js';
import {
  BACKGROUND,
  type ClassOptions,
  type Evaluation,
  fieldsOf,
  frameOfTable,
  loadClasses,
  matrixFigures,
  type Tally,
} from '../../metrics/index.js';
import { keyColumns, type KeyPair } from '../join-keys.js';
import { type Scene, withNames } from '../labels/scene.js';
import { findColumn } from '../layouts/tables.js';
import { coordinatesOf, toCoordinates } from '../motion/index.js';
import {
  type Band,
  type FrameErrors,
  type Outline,
  type Picture,
  REPORT_VERSION,
  type ReportOptions,
} from './contract.js';
import { writeReport } from './files.js';
import { frameFigures, grouped, rowsOfFrames, withShortPaths } from './frames.js';
import { CLOSE_UP_M, codeOf, MOST_OUTLINES, pictureOf, type Place, ringsOf } from './pictures.js';
import { areRanges, BAND, limitsOf } from './ranges.js';

const { col, count, expr, lit, min, sum, when } = functions;

export interface Validated {
  readonly scene: Scene;
  readonly evaluation: Evaluation;
  /** The points with their truth, and with `range` if that is known. */
  readonly points: DataFrame;
  readonly truth: string;
  readonly predicted: string | Column;
  /** The columns that are equal in a point and its volume. */
  readonly keys: readonly KeyPair[];
  /** Whether times are matched in another way. */
  readonly isTimed: boolean;
}

const GLIMPSE_POINTS = 10_000;
const MOST_GLIMPSED_TIMES = 20;

/** The columns that tell frames apart. Where each point has a time of its own, a file stands for a frame. */
async function frameColumns(
  { scene, points, keys, isTimed }: Validated,
  options: ActionOptions,
): Promise<string[]> {
  const own = (...names: string[]): string[] =>
    names.flatMap((name) => findColumn(points.relation, name)?.name ?? []);
  if (own('frame').length > 0) return own('log', 'frame');
  if (!isTimed && keys.length > 0) return [...new Set([...own('log'), ...keys.map(([name]) => name)])];
  const times = own('timestamp').map((name) =>
    scene.points.frame.select(name).limit(GLIMPSE_POINTS).distinct(),
  );
  return times.length > 0 && (await times[0].count(options)) <= MOST_GLIMPSED_TIMES
    ? own('log', 'timestamp')
    : own('log', '_file');
}

/** Turns the labels `_truth` and `_predicted` into classes, and adds `_mark`. Rows with no true class are dropped. */
async function marker(options: ClassOptions): Promise<(rows: DataFrame) => DataFrame> {
  const classes = await loadClasses(options);
  const background = lit(classes.classOf(BACKGROUND, 'truth')).cast('string');
  const [truth, predicted] = [col('_truth'), col('_predicted')];
  const isPlain = truth.eqNullSafe(background);
  const mark = when(truth.eq(predicted), when(isPlain, codeOf('plain')).otherwise(codeOf('right')))
    .when(isPlain, codeOf('false'))
    .when(predicted.isNull().or(predicted.eq(background)), codeOf('missed'))
    .otherwise(codeOf('confused'));
  return (rows) => {
    const typeOf = (name: string): Parameters<typeof classes.column>[1] =>
      findColumn(rows.relation, name)!.type;
    const known = typeOf('_predicted').kind.startsWith('float')
      ? rows.withColumn('_predicted', 'nanvl(_predicted, NULL)')
      : rows;
    return known
      .withColumns({
        _truth: classes.column('_truth', typeOf('_truth'), 'truth'),
        _predicted: classes.column('_predicted', typeOf('_predicted'), 'predicted'),
      })
      .filter(truth.isNotNull())
      .withColumn('_mark', mark);
  };
}

async function errorsByFrame(
  counts: DataFrame,
  names: readonly string[],
  hasTime: boolean,
  options: ActionOptions,
): Promise<FrameErrors[]> {
  const rowsWhere = (condition: string): Column => sum(expr(`if(${condition}, _rows, 0)`)).cast('float64');
  const [right, confused, invented, missed] = (['right', 'confused', 'false', 'missed'] as const).map(
    (mark) => `_mark = ${codeOf(mark)}`,
  );
  const frames: DataFrame = counts.groupBy(...names).agg({
    ...(hasTime && { timestamp: min('_timestamp') }),
    _tp: rowsWhere(right),
    _fp: rowsWhere(`${confused} OR (${invented} AND _predicted IS NOT NULL)`),
    _fn: rowsWhere(`${confused} OR ${missed}`),
    _errors: rowsWhere(`_mark >= ${codeOf('confused')}`),
  });
  const order = [...new Set(['log', 'timestamp', ...names])].filter((name) => frames.columns.includes(name));
  const rows = await (order.length > 0 ? frames.orderBy(...order) : frames).collect(options);
  return rows
    .filter(({ _errors }) => _errors !== null)
    .map(({ _tp, _fp, _fn, _errors, ...keys }) => ({
      keys,
      errors: _errors as number,
      tp: _tp as number,
      fp: _fp as number,
      fn: _fn as number,
    }));
}

async function byRangeOf(
  counts: DataFrame,
  classes: readonly string[],
  options: ActionOptions,
): Promise<Band[]> {
  const tallies = (await counts
    .filter('_band IS NOT NULL')
    .groupBy({ band: '_band', truth: '_truth', predicted: '_predicted' })
    .agg({ rows: sum('_rows').cast('float64') })
    .orderBy('band')
    .collect(options)) as (Tally & { band: number })[];
  const bands = grouped(tallies, ({ band }) => band);
  if (!areRanges([...bands.keys()])) return [];
  return [...bands].map(([band, own]) => ({ ...limitsOf(band), ...matrixFigures(own, classes) }));
}

/** The volumes of each frame. Those that are matched by time have no frame, unless a data set gives them one. */
async function outlinesOf(
  { scene, points, keys, isTimed }: Validated,
  frames: readonly Row[],
  options: ActionOptions,
): Promise<Outline[][]> {
  const pairs = isTimed ? [...keys, ['frame', 'frame'] as const] : keys;
  if (!pairs.every(([own, other]) => own in frames[0] && findColumn(scene.volumes.frame.relation, other)))
    return frames.map(() => []);
  const schema = [...new Set(pairs.map(([own]) => own))].map((name) => findColumn(points.relation, name)!);
  const table = frameOfTable(points.context, {
    schema: [...schema, ...fieldsOf({ _rank: INT32 })],
    rows: frames.map((row, _rank) => ({ ...row, _rank })),
  });
  const all = withNames(scene.volumes.frame);
  const [ofFrames, ofVolumes] = keyColumns([table, all], pairs);
  const ranks: DataFrame = table.select('_rank', ofFrames).hint('broadcast');
  let volumes: DataFrame =
    pairs.length > 0 ? all.withColumns(ofVolumes).join(ranks, Object.keys(ofFrames)) : all.crossJoin(ranks);
  const coordinates = coordinatesOf(points);
  if (coordinates && coordinatesOf(volumes))
    volumes = toCoordinates(volumes, coordinates, await scene.poses());
  const rows = await volumes
    .filter('volume IS NOT NULL')
    .select('_rank', 'class', 'volume')
    .take(frames.length * MOST_OUTLINES, options);
  return frames.map((_, rank) =>
    rows
      .filter((row) => row._rank === rank)
      .map((row) => ({
        mark: 'truth',
        label: (row.class as string | null) ?? '',
        rings: ringsOf(row.volume as Volume),
      })),
  );
}

/** The box that holds nearly all points of objects, and the middle of the errors in the square that has most. */
async function sightsOf(
  points: DataFrame,
  options: ActionOptions,
): Promise<{ places: Place[]; focus: Place }> {
  const finite = points.filter('abs(x) < 1e15 AND abs(y) < 1e15');
  const [[ends], [densest]] = await Promise.all([
    finite
      .filter(`_mark > ${codeOf('plain')}`)
      .agg({
        x0: 'percentile(x, 0.005)',
        y0: 'percentile(y, 0.005)',
        x1: 'percentile(x, 0.995)',
        y1: 'percentile(y, 0.995)',
      })
      .collect(options),
    finite
      .filter(`_mark >= ${codeOf('confused')}`)
      .groupBy({ u: `floor(x / ${CLOSE_UP_M / 2})`, v: `floor(y / ${CLOSE_UP_M / 2})` })
      .agg({ errors: count(), x: 'avg(x)', y: 'avg(y)' })
      .orderBy('errors DESC', 'u', 'v')
      .take(1, options),
  ]);
  if (!densest) return { places: [], focus: [0, 0] };
  const { x0, y0, x1, y1 } = ends as Record<string, number>;
  return {
    places: [
      [x0, y0],
      [x1, y1],
    ],
    focus: [densest.x as number, densest.y as number],
  };
}

export async function reportSegmentation(
  validated: Validated,
  options: ReportOptions & ClassOptions & ActionOptions,
): Promise<void> {
  const { evaluation, points, truth, predicted } = validated;
  const action = { signal: options.signal };
  const figures = evaluation.toJSON();
  const names = await frameColumns(validated, action);
  const marked = await marker(options);
  const labels = { _truth: truth, _predicted: predicted };
  const file = (await loadClasses(options)).dependsOnFile && !names.includes('_file') ? ['_file'] : [];
  const hasTime = points.columns.includes('timestamp') && !names.includes('timestamp');
  const counts: DataFrame = points
    .groupBy(...names, ...file, { ...labels, _band: points.columns.includes('range') ? BAND : 'int(NULL)' })
    .agg({ _rows: count(), ...(hasTime && { _timestamp: min('timestamp') }) })
    .cache();
  let shown: DataFrame | undefined;
  try {
    const frames = await errorsByFrame(marked(counts), names, hasTime, action);
    const byRange = await byRangeOf(marked(counts), figures.confusion.classes, action);
    const course = frameFigures(withShortPaths(frames));
    const worst = course.worstFrames.map(({ position }) => frames[position].keys);
    const pictures: Picture[] = [];
    if (worst.length > 0) {
      const picked = rowsOfFrames(
        points,
        worst.map((keys) => Object.fromEntries(names.map((name) => [name, keys[name]]))),
      );
      shown = marked(picked.withColumns(labels)).select('_rank', '_mark', { x: 'x', y: 'y' }).cache();
      for (const [rank, outlines] of (await outlinesOf(validated, worst, action)).entries()) {
        const own = shown.filter(`_rank = ${rank}`);
        pictures.push(await pictureOf({ points: own, outlines, ...(await sightsOf(own, action)) }, action));
      }
    }
    const by = evaluation.summary.columns.slice(0, evaluation.summary.columns.indexOf('rows'));
    const head = { version: REPORT_VERSION, kind: 'segmentation', title: options.title } as const;
    await writeReport(
      { ...head, ...figures, frames: frames.length, by, byRange, ...course },
      pictures,
      options,
    );
  } finally {
    counts.unpersist();
    shown?.unpersist();
  }
}
