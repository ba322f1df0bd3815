/**
 * The stages of a neighbour search. The points are shuffled into cells of equal size, and a task holds one cell.
 * For the k nearest, each query whose neighbours might lie past its cell asks the cells within its k-th distance
 * so far. Their answers are the cell's halo, with which every search is local. Only those questions and answers
 * move, so neither a far outlier nor a dense spot widens the halo of anything else.
 */
import { type Batch, type DataType, FLOAT64, INT32 } from '../../columnar/index.js';
import {
  call,
  cast,
  type ColumnRef,
  DataFrame,
  define,
  type Expr,
  type Plan,
  project,
  type QueryContext,
  type Relation,
} from '../../dataframe/index.js';
import { datasetOf, partitionsFor, rowBytes, sampleOf, shuffleByLastColumn } from '../../dataframe/stages.js';
import { cutSpace, type Cuts } from '../../geometry/cells.js';
import { type Box, SEARCH_BYTES_PER_POINT, type Xyz } from '../../geometry/point-search.js';
import type { Dataset, JobOptions, Packet, Shuffle, ShuffleRange, Step } from '../../rdd/index.js';
import { axesOf } from '../arguments.js';
import { repartitionByMorton } from '../morton-order.js';
import { step } from '../step.js';
import { type Made, type OutputColumn, QUESTION_TYPES, type Search } from './contract.js';
import { positionsOf } from './rows.js';

const SAMPLED_POINTS_PER_CELL = 256;
/** The queries of one task, where a cell has many more than its share. */
const QUERY_BYTES_PER_TASK = 8 << 20;

/** The columns of one side that the search moves. */
class Side {
  private readonly values: Expr[];

  constructor(
    private readonly relation: Relation,
    isOrdered: boolean,
  ) {
    this.values = axesOf(relation.columns).map((axis) =>
      axis.type.kind === 'float64' ? axis : cast(axis, FLOAT64),
    );
    if (isOrdered) this.values.push(call('monotonically_increasing_id', []));
  }

  /** Adds the column if it is new. */
  positionOf(column: ColumnRef): number {
    return this.values.includes(column) ? this.values.indexOf(column) : this.values.push(column) - 1;
  }

  get types(): DataType[] {
    return this.values.map(({ type }) => type);
  }

  get frame(): { plan: Plan; columns: ColumnRef[]; hidden: [] } {
    const definitions = this.values.map((value, i) => define('xyz'[i] ?? String(i), value));
    const columns = definitions.map(({ column }) => column);
    return { plan: project(this.relation.plan, definitions), columns, hidden: [] };
  }

  /** Cuts from a sample, for cells that a task can hold. */
  async cuts(context: QueryContext, options: JobOptions): Promise<Cuts> {
    if (context.partitions === 1) return [];
    const sample = await sampleOf(context, this.relation.plan, this.values.slice(0, 3), options);
    const xyz = positionsOf(sample);
    const weights = (sample.columns[3] as { values: Float64Array }).values;
    const rows = weights.reduce((sum, weight) => sum + weight, 0);
    const bytes = rowBytes(this.frame.columns);
    const held = rows * (2 * bytes + SEARCH_BYTES_PER_POINT);
    const cells =
      context.partitions ??
      Math.max(partitionsFor(rows * bytes), Math.ceil(held / context.engine.taskMemoryBytes));

    // An even walk through the weights leaves points that all stand for equally many.
    const stride = rows / Math.min(sample.length, cells * SAMPLED_POINTS_PER_CELL);
    const chosen: number[] = [];
    for (let row = 0, owed = stride / 2; row < sample.length; row++) {
      for (owed += weights[row]; owed >= stride; owed -= stride) chosen.push(row);
    }
    const placed = chosen.filter((row) => xyz.every((values) => Number.isFinite(values[row])));
    return cutSpace(
      xyz.map((values) => new Float64Array(placed.map((row) => values[row]))) as unknown as Xyz,
      cells,
    );
  }

  /** `route` adds each row's cell. */
  async shuffled(context: QueryContext, route: Step, cells: number, options: JobOptions): Promise<Shuffle> {
    const { engine } = context;
    const rows = await datasetOf(context, this.frame.plan, options);
    return shuffleByLastColumn(engine, engine.transform([rows], route), [...this.types, INT32], cells);
  }
}

async function boxesOf(
  { engine }: QueryContext,
  cells: Shuffle,
  types: readonly DataType[],
  options: JobOptions,
): Promise<Box[]> {
  const measured = engine.transform<Packet>(
    [engine.readShuffle(cells)],
    step('neighbours/routing', 'measureCell', { types }),
  );
  const boxes: Box[] = [];
  for await (const { packet } of engine.run(measured, options)) {
    boxes.push([...new Float64Array(new Uint8Array(packet).buffer)]);
  }
  return boxes;
}

/** A task for each cell that has queries, or several where it has many. */
function queryTasks(sizes: readonly number[], maps: number): ShuffleRange[] {
  const tasks = sizes.flatMap((bytes, cell) => {
    const pieces = Math.min(maps, Math.ceil(bytes / QUERY_BYTES_PER_TASK));
    const boundary = (piece: number): number => Math.floor((piece * maps) / pieces);
    return Array.from({ length: pieces }, (_, piece) => ({
      from: cell,
      to: cell + 1,
      maps: [boundary(piece), boundary(piece + 1)] as const,
    }));
  });
  return tasks.length > 0 ? tasks : [{ from: 0, to: 1 }];
}

export async function searchDataset(
  context: QueryContext,
  search: Search,
  outputs: readonly OutputColumn[],
  options: JobOptions,
): Promise<Dataset<Batch>> {
  const { engine } = context;
  const { reach, windows } = search;
  const points = new Side(search.points, 'k' in reach);
  const queries = search.queries && new Side(search.queries, false);
  const made = outputs.map(({ column: { type }, origin, sources }): Made => {
    const side = origin === 'query' ? (queries ?? points) : points;
    return { type, origin, positions: sources.map((source) => side.positionOf(source)) };
  });

  if (windows && 'k' in reach) {
    const overlap = windows.a * reach.k;
    const { relation } = await repartitionByMorton(new DataFrame(context, points.frame), {
      signal: options.signal,
      overlap,
    });
    const types = relation.columns.map(({ type }) => type);
    const sorted = await datasetOf(context, relation.plan, options);
    return engine.transform(
      [sorted],
      step('neighbours/search', 'searchWindows', { types, made, ...reach, ...windows }),
    );
  }

  const cuts = await points.cuts(context, options);
  const count = cuts.length + 1;
  const home = step('neighbours/routing', 'toOwnCell', { cuts, keepsUnplaced: !queries });
  const cells = await points.shuffled(context, home, count, options);
  const types = [...points.types, INT32];
  const boxes = await boxesOf(context, cells, types, options);

  let tasks: ShuffleRange[] = boxes.map((_, cell) => ({ from: cell, to: cell + 1 }));
  const asking: Dataset<Packet>[] = [];
  if (queries) {
    const route = 'k' in reach ? home : step('neighbours/routing', 'toCellsInReach', { boxes, ...reach });
    const shuffle = await queries.shuffled(context, route, count, options);
    tasks = queryTasks(await engine.materialize(shuffle, options), shuffle.maps);
    asking.push(engine.readShuffle(shuffle, tasks));
  }
  const own = engine.readShuffle(
    cells,
    tasks.map(({ from, to }) => ({ from, to })),
  );
  const { tiesByPosition } = search;
  const common = { types, queryTypes: queries && [...queries.types, INT32], tiesByPosition, ...reach };

  const halo: Dataset<Packet>[] = [];
  if ('k' in reach && count > 1) {
    const ask = step('neighbours/halo', 'askCells', {
      ...common,
      cuts,
      boxes,
      cells: tasks.map(({ from }) => from),
    });
    const questions = shuffleByLastColumn(
      engine,
      engine.transform([own, ...asking], ask),
      QUESTION_TYPES,
      count,
    );
    const inputs = [cells, questions].map((shuffle) => engine.readShuffle(shuffle));
    const answers = engine.transform<Batch>(inputs, step('neighbours/halo', 'answerCells', common));
    halo.push(engine.readShuffle(shuffleByLastColumn(engine, answers, types, tasks.length)));
  }
  const last = step('neighbours/search', queries ? 'joinCell' : 'searchCell', { ...common, made });
  return engine.transform([...asking, own, ...halo], last);
}
