/** Gives each probe row the build row of equal keys whose time is the last before its own, the first after, or the nearest. */
import {
  ASCENDING,
  type Batch,
  BatchBuilder,
  bucketRows,
  type Column,
  dictionaryColumn,
  firstPast,
  fixedColumn,
  type FixedColumn,
  type FlatColumn,
  flatten,
  INT32,
  KeyTable,
  rowOrder,
  selectRows,
  sortIndices,
  typesOf,
  Workspace,
} from '../../columnar/index.js';
import { compileExpressions, compileFilter } from '../evaluate/index.js';
import { allOf } from '../expression/index.js';
import { call } from '../functions/index.js';
import type { AsOfJoinSpec, Operator, OperatorContext, OperatorInput } from '../physical/operator.js';
import { columnChooser } from './output-columns.js';

interface Timeline {
  readonly keys: KeyTable;
  /** The build rows, and after them a row of nulls. */
  readonly columns: readonly FlatColumn[];
  readonly nullRow: number;
  readonly times: FixedColumn;
  /** The rows by key, then by time. Those of key k lie at `starts[k] .. starts[k + 1]`. */
  readonly order: Int32Array;
  readonly starts: Int32Array;
}

async function buildTimeline(
  spec: AsOfJoinSpec,
  build: OperatorInput,
  { task }: OperatorContext,
): Promise<Timeline> {
  const exprs = [spec.buildTime, ...spec.buildKeys];
  const present = compileFilter(allOf(exprs.map((expr) => call('is_not_null', [expr]))), build.columns, task);
  const evaluate = compileExpressions(exprs, build.columns, task);
  const keys = new KeyTable(typesOf(spec.buildKeys));
  const table = new BatchBuilder(typesOf(build.columns));
  const index = new BatchBuilder([INT32, spec.buildTime.type]);
  for await (const all of build.batches()) {
    const batch = selectRows(all, present(all));
    const [times, ...keyColumns] = evaluate(batch);
    const ids = new Int32Array(batch.length);
    keys.insert(keyColumns, batch.length, ids);
    table.append(batch);
    index.append({ length: batch.length, columns: [fixedColumn(INT32, ids), times] });
  }
  const nullRow = table.length;
  table.appendNulls(1);
  const [ids, times] = index.build().columns as FixedColumn[];
  const starts = bucketRows(ids.values as Int32Array, keys.size).offsets;
  const order = sortIndices([ids, times], [ASCENDING, ASCENDING], nullRow);
  return { keys, columns: table.build().columns, nullRow, times, order, starts };
}

/** A function from a probe row and its key to its partner, or to −1. Of equal times, the nearest in the input wins. */
function partnerFinder(
  spec: AsOfJoinSpec,
  timeline: Timeline,
  times: FixedColumn,
): (row: number, key: number) => number {
  const { order, starts } = timeline;
  const compare = rowOrder(timeline.times, times);
  const { direction, tolerance = Infinity } = spec;
  const gap = (row: number, partner: number): number | bigint => {
    const [a, b] = [times.values[row], timeline.times.values[partner]] as number[];
    return a > b ? a - b : b - a;
  };
  return (row, key) => {
    const [start, end] = [starts[key], starts[key + 1]];
    const strict = direction !== 'forward';
    const after = firstPast(start, end, (at) =>
      strict ? compare(order[at], row) > 0 : compare(order[at], row) >= 0,
    );
    const earlier = strict && after > start ? order[after - 1] : -1;
    const later = direction !== 'backward' && after < end ? order[after] : -1;
    const partner = earlier < 0 || (later >= 0 && gap(row, later) < gap(row, earlier)) ? later : earlier;
    return partner < 0 || tolerance === Infinity || gap(row, partner) <= tolerance ? partner : -1;
  };
}

export const asOfJoin: Operator<AsOfJoinSpec> = async function* (spec, [probe, build], context) {
  const { task } = context;
  const make = (): Promise<Timeline> => buildTimeline(spec, build, context);
  const timeline = await (build.broadcastId ? task.derived(build.broadcastId, 'timeline', make) : make());
  const evaluate = compileExpressions([spec.probeTime, ...spec.probeKeys], probe.columns, task);
  const choose = columnChooser([...probe.columns, ...build.columns], spec.output);
  const workspace = new Workspace();

  for await (const batch of probe.batches()) {
    workspace.reset();
    const [timeColumn, ...keyColumns] = evaluate(batch);
    const times = flatten(timeColumn, workspace) as FixedColumn;
    const [keys, rows, partners] = [0, 1, 2].map(() => workspace.take(Int32Array, batch.length));
    timeline.keys.lookup(keyColumns, batch.length, keys);
    const partnerOf = partnerFinder(spec, timeline, times);
    const sameTime = rowOrder(times, times);
    let length = 0;
    for (let row = 0, partner = -1; row < batch.length; row++) {
      // The points of a sweep share their time, and so their partner.
      if (row === 0 || keys[row] !== keys[row - 1] || sameTime(row, row - 1) !== 0) {
        partner = keys[row] < 0 || times.validity?.[row] === 0 ? -1 : partnerOf(row, keys[row]);
      }
      if (partner < 0 && spec.type === 'inner') continue;
      rows[length] = row;
      partners[length++] = partner < 0 ? timeline.nullRow : partner;
    }
    const matched: Batch =
      length === batch.length ? batch : selectRows(batch, rows.subarray(0, length), workspace);
    const indices = partners.subarray(0, length);
    const built: Column[] = timeline.columns.map((column) => dictionaryColumn(column, indices, true));
    yield choose({ length, columns: [...matched.columns, ...built] });
  }
};
