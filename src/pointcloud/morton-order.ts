/** Putting a frame's points in Morton order. One sample gives both the grid and the partitions' bounds. */
import { checkWhole } from '../checks.js';
import { encodeBatch, type FlatBatch, fixedColumn, FLOAT64, INT64 } from '../columnar/index.js';
import { call, cast, DataFrame, literal, type Plan, sortKey, unknownName } from '../dataframe/index.js';
import { partitionsFor, planOf, rangeBounds, rowBytes, sampleOf } from '../dataframe/stages.js';
import { doublesOf } from '../dataframe/volume-columns.js';
import { encodeMorton, mortonCurve, type MortonGrid, mortonGrid } from '../geometry/morton.js';
import { axesOf, checkFrame } from './arguments.js';
import { withOverlap } from './overlap.js';

export interface MortonOptions {
  /** At most this many. By default their number follows the size of the data. */
  readonly partitions?: number;
  /** A column that leads the key, so that each sweep of a drive stays together. */
  readonly time?: string;
  /** Repeats in each partition this many of the rows before it and after it, and marks them in `halo`. */
  readonly overlap?: number;
  readonly signal?: AbortSignal;
}

/** The rows of a frame along one curve: partitions in order, each sorted. Equal keys keep their order. */
export type MortonSort = (curve: number) => { readonly plan: Plan; readonly grid: MortonGrid };

/** Reads the coordinates once. */
export async function sampleForMorton(points: DataFrame, options: MortonOptions): Promise<MortonSort> {
  const { context, relation } = points;
  const { time, partitions = context.partitions, signal } = options;
  if (partitions !== undefined) checkWhole('partitions', partitions, 1, 65_535);
  const axes = axesOf(relation.columns);
  const leading = relation.columns.filter(({ name }) => name === time).slice(0, 1);
  if (time !== undefined && leading.length === 0) throw unknownName('column', time, points.columns);
  const input = planOf(relation);
  const values = [...axes.map((axis) => cast(axis, FLOAT64)), ...leading];
  const sample: FlatBatch = await sampleOf(context, input, values, { name: 'sample', signal });
  const [x, y, z] = sample.columns.slice(0, 3).map((column) => doublesOf(column));
  const first = mortonGrid(x, y, z);

  return (curve) => {
    const grid = mortonCurve(first, curve);
    const constants = [...grid.origin, grid.cellSize].map((value) => literal(FLOAT64, value));
    const keys = [...leading, call('morton_key', [...axes, ...constants])].map((value) => sortKey(value));
    const codes = new BigInt64Array(sample.length);
    encodeMorton(grid, x, y, z, codes);
    const columns = sample.columns.slice(3).toSpliced(-1, 0, fixedColumn(INT64, codes));
    const { bounds, reducers } = rangeBounds(
      [encodeBatch({ length: sample.length, columns })],
      keys,
      (rows) => partitions ?? partitionsFor(rows * rowBytes(relation.columns)),
    );
    const parts: Plan = { kind: 'repartition', input, by: 'range', keys, partitions: reducers, bounds };
    return { plan: { kind: 'sort', input: parts, keys, withinPartitions: true }, grid };
  };
}

export async function repartitionByMorton(points: DataFrame, options: MortonOptions): Promise<DataFrame> {
  checkFrame(points);
  const { overlap } = options;
  if (overlap !== undefined) checkWhole('overlap', overlap, 0, 1 << 20);
  const { plan } = (await sampleForMorton(points, options))(0);
  const sorted = new DataFrame(points.context, { plan, columns: points.relation.columns, hidden: [] });
  return overlap === undefined ? sorted : withOverlap(sorted, overlap);
}
