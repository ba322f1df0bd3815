/**
 * The stages of work on tiles. The input is held, a sample of it places the cuts, and positions go to their tile
 * and to the halos around. What the tiles compute then returns to the held rows, which so keep their order.
 */
import { type Batch, type DataType, FLOAT64 } from '../../columnar/index.js';
import {
  cast,
  type ColumnRef,
  define,
  type Expr,
  project,
  type QueryContext,
} from '../../dataframe/index.js';
import { datasetOf, rowBytes, shuffleByLastColumn } from '../../dataframe/stages.js';
import { emptyBox } from '../../geometry/cells.js';
import { planTiles } from '../../geometry/tiling.js';
import type { Dataset, JobOptions, Packet, RoutedPacket } from '../../rdd/index.js';
import { step } from '../step.js';
import { checkNotDegrees } from '../units.js';
import {
  type Attached,
  type Held,
  heldTypes,
  type Numbering,
  type Returning,
  ROLE,
  ROWS,
  SUMMARIES,
  SUMMARY_HEAD,
  tileTypes,
} from './contract.js';
import type { Prepared } from './index.js';
import type { Routing } from './routing.js';

const SAMPLED_POINTS_PER_TILE = 256;
const MOST_TILE_POINTS = 400_000;
/** Below this many tiles they are made smaller, down to `leastPoints`, to keep the cores busy. */
const ENOUGH_TILES = 64;
/** What a task holds for each point of its tile, the halo's share included. */
const TILE_BYTES_PER_POINT = 250;
const BLOCK_BYTES = 8 << 20;
/** Past this many blocks they grow, since a shuffle's pieces number maps × reducers. */
const MANY_BLOCKS = 2048;

/** The input of work on tiles, evaluated once. */
export class HeldCloud {
  readonly counts: number[];
  /** The number of rows that have a role. */
  readonly points: number;
  /** The least x, y and z of the sources, in metres. */
  readonly origin: number[];
  readonly reading: Held & Numbering;
  readonly returning: Returning;

  private constructor(
    readonly context: QueryContext,
    private readonly input: Prepared,
    /** In the order of the held rows, with nothing for the role. */
    private readonly columns: readonly (ColumnRef | undefined)[],
    readonly rows: Dataset<Packet>,
    private readonly summaries: readonly Float64Array[],
    types: readonly DataType[],
    private readonly added: readonly ColumnRef[],
  ) {
    this.counts = summaries.map(([rows]) => rows);
    this.points = summaries.reduce((sum, summary) => sum + summary[1], 0);
    const box = emptyBox().map((side, i) =>
      summaries.reduce((outer, summary) => (i < 3 ? Math.min : Math.max)(outer, summary[2 + i]), side),
    );
    if (!input.metres) checkNotDegrees(box, this.points);
    const metres = input.metres ?? [1, 1, 1];
    this.origin = metres.map((unit, i) =>
      box[i] > box[i + 3] ? 0 : Math.min(box[i] * unit, box[i + 3] * unit),
    );

    const { isSingle } = input;
    const bytes = Math.max(1, added.length) * (isSingle ? 4 : 8);
    const growth = Math.min(16, Math.max(1, (this.points * bytes) / BLOCK_BYTES / MANY_BLOCKS));
    const blockRows = Math.ceil((growth * BLOCK_BYTES) / bytes);
    const firstBlocks = [0];
    for (const rows of this.counts)
      firstBlocks.push(firstBlocks.at(-1)! + Math.max(1, Math.ceil(rows / blockRows)));
    this.reading = { types, metres, blockRows, firstBlocks };
    this.returning = { blockRows, width: added.length, isSingle };
  }

  /** Holds the `kept` columns of the input, for tiles that compute the `added` ones. */
  static async of(
    context: QueryContext,
    input: Prepared,
    kept: readonly ColumnRef[],
    added: readonly ColumnRef[],
    options: JobOptions,
  ): Promise<HeldCloud> {
    const { engine } = context;
    const axes = input.axes.map((axis) => (axis.type.kind === 'float64' ? axis : undefined));
    const carried = kept.filter((column) => !axes.includes(column));
    const coordinates = input.axes.map((axis, i): Expr => axes[i] ?? cast(axis, FLOAT64));
    const values = [...coordinates, input.isSource, input.isQuery, ...carried];
    const plan = project(
      input.plan,
      values.map((value, i) => define(String(i), value)),
    );
    const batches = await datasetOf(context, plan, options);
    const held = engine.shuffle(
      engine.transform<RoutedPacket>([batches], step('tiles/hold', 'holdRows', null)),
      2,
    );

    const summaries: Float64Array[] = [];
    for await (const { packet } of engine.run(
      engine.readShuffle(held, [{ from: SUMMARIES, to: SUMMARIES + 1 }]),
      options,
    )) {
      summaries.push(new Float64Array(new Uint8Array(packet).buffer));
    }
    const ranges = summaries.map((_, map) => ({ from: ROWS, to: ROWS + 1, maps: [map, map + 1] as const }));
    const types = heldTypes(carried.map(({ type }) => type));
    const columns = [...axes, ...carried].toSpliced(ROLE, 0, undefined);
    return new HeldCloud(context, input, columns, engine.readShuffle(held, ranges), summaries, types, added);
  }

  /** A partition for each tile. Its rows have `tileTypes` of the `carried` columns. */
  tiles(
    routing: Omit<Routing, 'carried'>,
    leastPoints: number,
    carried: readonly ColumnRef[] = [],
  ): Dataset<Packet> {
    const { engine, partitions } = this.context;
    const fitting = engine.taskMemoryBytes / (TILE_BYTES_PER_POINT + 3 * rowBytes(carried));
    const most = Math.max(leastPoints, Math.min(MOST_TILE_POINTS, fitting));
    // A power of two keeps the usual numbers of cores busy to the end.
    const enough = Math.min(ENOUGH_TILES, 2 ** Math.floor(Math.log2(this.points / leastPoints + 0.5)));
    const count = this.input.tiles ?? partitions ?? Math.max(1, enough, Math.ceil(this.points / most));
    const tiling = planTiles(...this.sample(count * SAMPLED_POINTS_PER_TILE), count, this.input.tiling);
    const params = {
      ...this.reading,
      ...routing,
      tiling,
      carried: carried.map((column) => this.columns.indexOf(column)),
    };
    const routed = engine.transform<Batch>([this.rows], step('tiles/routing', 'toTiles', params));
    const types = tileTypes(carried.map(({ type }) => type));
    return engine.readShuffle(shuffleByLastColumn(engine, routed, types, count));
  }

  /** The held rows with the values that a `ValueSender` sent. `output` lists kept and added columns. */
  withValues(sent: Dataset<RoutedPacket>, output: readonly ColumnRef[]): Dataset<Batch> {
    const { engine } = this.context;
    const { firstBlocks } = this.reading;
    const blocks = engine.readShuffle(engine.shuffle(sent, Math.max(1, firstBlocks.at(-1)!)));
    const groups = this.counts.map((_, i) =>
      Array.from({ length: firstBlocks[i + 1] - firstBlocks[i] }, (_, block) => firstBlocks[i] + block),
    );
    const columns = output.map((column): Attached =>
      this.added.includes(column)
        ? { value: this.added.indexOf(column), type: column.type }
        : { held: this.columns.indexOf(column) },
    );
    const params = { ...this.reading, ...this.returning, columns, counts: this.counts };
    return engine.transform(
      [this.rows, engine.regroup(blocks, groups)],
      step('tiles/returning', 'attachValues', params),
    );
  }

  /** The x and y, in metres, of about `size` points that all stand for equally many. */
  private sample(size: number): [Float64Array, Float64Array] {
    const { metres } = this.reading;
    const stride = Math.max(1, this.points / size);
    const [x, y]: number[][] = [[], []];
    let owed = stride / 2;
    for (const summary of this.summaries) {
      for (let at = SUMMARY_HEAD; at < summary.length; at += 3) {
        for (owed += summary[at + 2]; owed >= stride; owed -= stride) {
          x.push(summary[at] * metres[0]);
          y.push(summary[at + 1] * metres[1]);
        }
      }
    }
    return [Float64Array.from(x), Float64Array.from(y)];
  }
}
