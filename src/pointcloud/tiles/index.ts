/** Work on tiles with halos, as DataFrames. The code that runs it loads on first use. */
import { checkChoice, checkWhole } from '../../checks.js';
import { BOOLEAN, type Field } from '../../columnar/index.js';
import {
  type ArraysOfSchema,
  type BatchOf,
  call,
  type Column,
  type ColumnRef,
  type Columns,
  DataFrame,
  type Expr,
  literal,
  newColumn,
  passThrough,
  type Plan,
  project,
  type RowOfSchema,
  type SchemaSpec,
} from '../../dataframe/index.js';
import { datasetOf, estimateRows } from '../../dataframe/stages.js';
import { QueryError } from '../../errors.js';
import type { Dataset, JobOptions, RoutedPacket } from '../../rdd/index.js';
import { axesOf, checkLength } from '../arguments.js';
import { step } from '../step.js';
import { statedMetres, type Unit } from '../units.js';
import type { HeldCloud } from './stages.js';

/** A condition on a frame's rows, as `filter` takes it. */
export type Condition<Row> = string | Column<boolean> | ((columns: Columns<Row>) => Column<boolean>);

export interface TileOptions {
  /** Rectangles (the default), or slabs across the points' principal axis. Either way they hold equally many points. */
  readonly tiling?: 'cells' | 'slabs';
  /** How many. By default their number follows the size of the data. */
  readonly tiles?: number;
  /** The unit of x, y and z, where the points have no CRS or it is wrong. */
  readonly unit?: Unit;
}

/** The options of the functions that add columns to each point. */
export interface PointOptions<Row> extends TileOptions {
  /** Computes values only for the rows where this holds. The others get nulls, and still count as neighbours. */
  readonly where?: Condition<Row>;
  /** Rows that get nulls and are nobody's neighbours. By default withheld points and classes 7 and 18; `false` for none. */
  readonly exclude?: Condition<Row> | false;
  /** The type of the new columns. The default is float64. */
  readonly precision?: 'float32' | 'float64';
  /** Goes in front of the new columns' names. */
  readonly prefix?: string;
}

/** Points with their options checked. The expressions are over `plan`, and the conditions are never null. */
export interface Prepared {
  readonly plan: Plan;
  readonly axes: readonly ColumnRef[];
  readonly isSource: Expr;
  readonly isQuery: Expr;
  readonly metres: readonly number[] | undefined;
  readonly tiling: 'cells' | 'slabs';
  readonly tiles: number | undefined;
  readonly isSingle: boolean;
}

const MOST_TILES = 65_535;
export const LEAST_TILE_POINTS = 24_000;

/** SQL that is true for withheld points and noise, if the points have a column that tells. */
export function noiseOf<Row>(
  { relation: { columns } }: DataFrame<Row>,
  codes: readonly number[] = [7, 18],
): string | undefined {
  const kindOf = (name: string): string => columns.find((column) => column.name === name)?.type.kind ?? '';
  const isNumber = (name: string): boolean => /int|float/.test(kindOf(name));
  const tests = [
    ...(isNumber('classification') && codes.length > 0
      ? [`classification IN (${codes.map(Number).join(', ')})`]
      : []),
    ...(isNumber('withheld') ? ['withheld <> 0'] : kindOf('withheld') === 'boolean' ? ['withheld'] : []),
  ];
  return tests.length > 0 ? `coalesce(${tests.join(' OR ')}, false)` : undefined;
}

/** With `sources`, only the rows where that holds are neighbours. */
export function prepare<Row>(
  points: DataFrame<Row>,
  options: PointOptions<Row>,
  sources?: Condition<Row>,
): Prepared {
  const { tiling = 'cells', tiles, precision = 'float64', exclude = noiseOf(points) } = options;
  const axes = axesOf(points.relation.columns);
  checkChoice('tiling', tiling, ['cells', 'slabs']);
  checkChoice('precision', precision, ['float32', 'float64']);
  if (tiles !== undefined) checkWhole('tiles', tiles, 1, MOST_TILES);

  let marked = points as DataFrame;
  function holds(condition: Condition<Row> | false | undefined, otherwise: boolean): Expr {
    if (condition === undefined || condition === false) return literal(BOOLEAN, otherwise);
    // Only for its checks.
    points.filter(condition);
    let name = '_holds';
    while (marked.columns.includes(name)) name += '_';
    marked = marked.withColumn(name, condition as string);
    return call('coalesce', [marked.relation.columns.at(-1)!, literal(BOOLEAN, false)]);
  }
  const isKept = call('not', [holds(exclude, false)]);
  const [isSource, isQuery] = [sources, options.where].map((condition) =>
    call('and', [isKept, holds(condition, true)]),
  );
  const metres = statedMetres(points, options.unit);
  return {
    plan: marked.relation.plan,
    axes,
    isSource,
    isQuery,
    metres,
    tiling,
    tiles,
    isSingle: precision === 'float32',
  };
}

function checkNew({ columns }: Pick<DataFrame, 'columns'>, names: readonly string[], advice: string): void {
  const twice = names.find((name) => columns.includes(name));
  if (twice === undefined) return;
  throw new QueryError('DUPLICATE_COLUMN', `The points have a column \`${twice}\` already. ${advice}`);
}

/** Sends a row of values for each query. `wanted` are the places of those values among the added columns. */
type Compute = (
  cloud: HeldCloud,
  wanted: readonly number[],
  options: JobOptions,
) => Promise<Dataset<RoutedPacket>>;

/** The points in their order, with columns that are computed on tiles. Only those that are read are computed. */
export function withComputed<Row, Result>(
  points: DataFrame<Row>,
  input: Prepared,
  name: string,
  fields: readonly Field[],
  compute: Compute,
): DataFrame<Result> {
  const { context, relation } = points;
  checkNew(
    points,
    fields.map((field) => field.name),
    'Drop or rename it, or give the new columns a prefix.',
  );
  const added = fields.map(newColumn);
  const own = [...relation.columns, ...relation.hidden];
  const copies = own.map(newColumn);
  const origins = new Map([...own, ...added].map((column) => [column.name, column]));
  const plan: Plan = {
    kind: 'external',
    name,
    madeFrom: [relation.plan],
    output: [...copies, ...added],
    rows: estimateRows(relation.plan).generous,
    isPrunable: true,
    async dataset(options, pruned) {
      const output = pruned.map((column) => origins.get(column.name)!);
      const wanted = output.filter((column) => added.includes(column));
      if (wanted.length === 0)
        return datasetOf(context, project(relation.plan, output.map(passThrough)), options);
      const kept = output.filter((column) => !added.includes(column));
      const cloud = await (await import('./stages.js')).HeldCloud.of(context, input, kept, wanted, options);
      const places = wanted.map((column) => added.indexOf(column));
      return cloud.withValues(await compute(cloud, places, options), output);
    },
  };
  const shown = relation.columns.length;
  return new DataFrame(context, {
    plan,
    columns: [...copies.slice(0, shown), ...added],
    hidden: copies.slice(shown),
  });
}

/**
 * Calls `fn` once for each tile, with the arrays of its points and then of its halo: at least all other points
 * within `radius` metres of one of them, along x and y. `fn` returns any number of rows, as for `mapBatches`.
 */
export function mapTiles<Row, const Spec extends SchemaSpec>(
  points: DataFrame<Row>,
  fn: (
    columns: BatchOf<Row & { halo: boolean }>,
    length: number,
  ) => NoInfer<ArraysOfSchema<Spec> | Promise<ArraysOfSchema<Spec>>>,
  schema: Spec,
  options: TileOptions & { readonly radius: number },
): DataFrame<RowOfSchema<Spec>> {
  const { context, relation } = points;
  const { radius, tiling, tiles, unit } = options ?? {};
  checkLength('radius', radius, true);
  const input = prepare(points, { tiling, tiles, unit, exclude: false });
  checkNew(points, ['halo'], 'Rename it first.');
  const output = [...relation.columns, { name: 'halo', type: BOOLEAN }].map(newColumn);
  const plan: Plan = {
    kind: 'external',
    name: `Tiles radius=${radius}`,
    madeFrom: [relation.plan],
    output,
    rows: estimateRows(relation.plan).generous,
    async dataset(job) {
      const cloud = await (
        await import('./stages.js')
      ).HeldCloud.of(context, input, relation.columns, [], job);
      const rows = cloud.tiles({ halo: radius }, LEAST_TILE_POINTS, relation.columns);
      const types = relation.columns.map(({ type }) => type);
      return context.engine.transform([rows], step('tiles/whole-tiles', 'wholeTile', { types }));
    },
  };
  return new DataFrame<Row & { halo: boolean }>(context, { plan, columns: output, hidden: [] }).mapBatches(
    fn,
    schema,
  );
}
