/**
 * The join for every condition but containment. Equal keys are hashed, a range is indexed, and what is left
 * is tested pair by pair. While the build side fits in memory, rows come out in the order of the probe side.
 */
import {
  type Batch,
  BatchBuilder,
  batchBytes,
  type FlatBatch,
  splitBatch,
  typesOf,
  Workspace,
} from '../../columnar/index.js';
import type { Reservation, SpillFile } from '../../rdd/index.js';
import { compileFilter } from '../evaluate/index.js';
import { type ColumnRef, columnsIn, type Expr, idsOf, keyOf } from '../expression/index.js';
import type { HashJoinSpec, OperatorContext, OperatorInput, SliceGuard } from '../physical/operator.js';
import { type Batches, evaluated } from './evaluated.js';
import { type Join, type PairColumns, probeRowsAlone, Prober } from './join-probe.js';
import { JoinTable } from './join-table.js';
import { keyGuard } from './key-guard.js';
import { findRange } from './range-index.js';
import { SpilledPartitions, type SpilledRows } from './spill.js';

/** What the key table and the buckets take for each build row, besides a copy of its keys. */
const INDEX_BYTES_PER_ROW = 24;

interface HashJoin extends Join {
  readonly spec: HashJoinSpec;
  /** What each side's batches hold, as `layout` describes. */
  readonly probeValues: readonly Expr[];
  readonly buildValues: readonly Expr[];
  readonly memoryBytes: number;
  readonly reservation: Reservation;
}

const keepsBuildRows = ({ type }: HashJoinSpec): boolean => type === 'right' || type === 'full';
const keepsProbeRows = ({ type }: HashJoinSpec): boolean =>
  type === 'left' || type === 'full' || type === 'anti';
const filtersProbeRows = ({ type }: HashJoinSpec): boolean => type === 'semi' || type === 'anti';

function prepare(
  spec: HashJoinSpec,
  inputs: readonly OperatorInput[],
  { task, memoryBytes }: OperatorContext,
): HashJoin {
  const [probeIds, buildIds] = inputs.map((input) => idsOf(input.columns));
  const tested = spec.residual ? columnsIn([spec.residual]) : [];
  const needed = columnsIn([...spec.output, ...tested]);
  const [probe, build] = [probeIds, buildIds].map((ids) => needed.filter(({ id }) => ids.has(id)));
  const locate = (columns: readonly ColumnRef[]): PairColumns =>
    columns.map((column) => ({
      column,
      probe: probe.findIndex(({ id }) => id === column.id),
      build: build.findIndex(({ id }) => id === column.id),
    }));
  const { start, end } = (spec.residual && findRange(spec.residual, probeIds, buildIds)) ?? {};
  const bounds = [start, end].filter((bound) => bound !== undefined);
  const keys = spec.nullSafe.length;
  const payload = keys + bounds.length;
  return {
    spec,
    layout: { nullSafe: spec.nullSafe, start: start && keys, end: end && payload - 1, payload },
    probeValues: [...spec.probeKeys, ...bounds.map((bound) => bound.probe), ...probe],
    buildValues: [...spec.buildKeys, ...bounds.map((bound) => bound.build), ...build],
    output: locate(spec.output),
    residual: spec.residual && {
      columns: locate(tested),
      filter: compileFilter(spec.residual, tested, { partition: task.partition }),
    },
    task,
    memoryBytes,
    reservation: task.reserve(),
  };
}

export async function* hashJoin(
  spec: HashJoinSpec,
  inputs: readonly OperatorInput[],
  context: OperatorContext,
): AsyncIterable<Batch> {
  const [probeInput, buildInput] = inputs;
  const { task } = context;
  const join = prepare(spec, inputs, context);
  const probe = (guard?: SliceGuard): Batches =>
    evaluated(join.probeValues, probeInput, task.partition, guard);
  try {
    if (buildInput.broadcastId === undefined) {
      return yield* joinWithinBudget(join, evaluated(join.buildValues, buildInput, task.partition), probe, 0);
    }
    const name = JSON.stringify(['hashJoin', join.layout, join.buildValues.map(keyOf)]);
    const table = await task.derived(
      buildInput.broadcastId,
      name,
      async () => {
        const builder = new BatchBuilder(typesOf(join.buildValues));
        // Every task of the thread shares the table, so it must not depend on the partition that built it.
        for await (const batch of evaluated(join.buildValues, buildInput, 0)) builder.append(batch);
        return new JoinTable(builder.build(), join.layout, true);
      },
      (built) => built.release(),
    );
    yield* joinInMemory(join, table, probe);
  } finally {
    join.reservation.resize(0);
  }
}

async function* joinInMemory(
  join: HashJoin,
  table: JoinTable,
  probe: (guard?: SliceGuard) => Batches,
): AsyncGenerator<Batch, void> {
  const { spec } = join;
  if (table.rows.length === 0 && !keepsProbeRows(spec)) return;
  join.reservation.resize(table.byteLength);
  const strictKeys = spec.probeKeys.map((key, i) => (spec.nullSafe[i] ? undefined : key));
  const prober = new Prober(join, table, keepsBuildRows(spec));
  const [flags, workspace] = [new Workspace(), new Workspace()];
  const guard = keepsProbeRows(spec) ? undefined : keyGuard(strictKeys, table.rows.columns);
  try {
    for await (const batch of probe(guard)) {
      if (spec.type === 'inner' || spec.type === 'right') {
        yield* prober.pairs(batch);
        continue;
      }
      flags.reset();
      const matched = flags.take(Uint8Array, batch.length).fill(0);
      if (filtersProbeRows(spec)) {
        prober.markMatches(batch, matched);
        yield probeRowsAlone(join, batch, matched, spec.type === 'semi', workspace);
      } else yield* prober.pairs(batch, matched, true);
    }
    yield* prober.buildRowsAlone();
  } finally {
    prober.release();
  }
}

/** Whether a table of these rows would pass the budget. It also tells the executor what is held. */
function isFull(join: HashJoin, builder: BatchBuilder): boolean {
  const { length } = builder;
  const keys = builder.build().columns.slice(0, join.layout.payload);
  join.reservation.resize(builder.byteLength);
  return (
    builder.byteLength + batchBytes({ length, columns: keys }) + INDEX_BYTES_PER_ROW * length >
    join.memoryBytes
  );
}

/** Once the build side outgrows the budget, deals both sides into parts on disk, and joins each pair of parts. */
async function* joinWithinBudget(
  join: HashJoin,
  build: Batches,
  probe: (guard?: SliceGuard) => Batches,
  depth: number,
): AsyncGenerator<Batch, void> {
  const { task, layout } = join;
  let builder = new BatchBuilder(typesOf(join.buildValues));
  let spill: { file: SpillFile; build: SpilledPartitions; probe: SpilledPartitions } | undefined;
  let table: JoinTable | undefined;
  let rows = 0;
  try {
    for await (const batch of build) {
      rows += batch.length;
      if (!spill && isFull(join, builder)) {
        const file = task.spillFile();
        const deal = (values: readonly Expr[]): SpilledPartitions =>
          new SpilledPartitions(typesOf(values), layout.nullSafe.length, depth, file, task);
        spill = { file, build: deal(join.buildValues), probe: deal(join.probeValues) };
        for (const held of splitBatch(builder.build())) spill.build.write(held);
        builder = new BatchBuilder([]);
        join.reservation.resize(0);
      }
      if (spill) spill.build.write(batch);
      else builder.append(batch);
    }
    if (!spill) return yield* joinInMemory(join, (table = new JoinTable(builder.build(), layout)), probe);

    for await (const batch of probe()) spill.probe.write(batch);
    for (const [i, buildPart] of spill.build.parts.entries()) {
      const probePart = spill.probe.parts[i];
      if (probePart.rows === 0 && !keepsBuildRows(join.spec)) continue;
      // A part with most of the rows owes them to a few keys, and dealing it again would not help.
      if (2 * buildPart.rows > rows) yield* joinInBlocks(join, buildPart, probePart);
      else yield* joinWithinBudget(join, buildPart.read(), () => probePart.read(), depth + 1);
    }
  } finally {
    table?.release();
    spill?.file.dispose();
  }
}

function* blocksWithinBudget(join: HashJoin, build: SpilledRows): Generator<FlatBatch> {
  let builder = new BatchBuilder(typesOf(join.buildValues));
  for (const batch of build.read()) {
    builder.append(batch);
    if (!isFull(join, builder)) continue;
    yield builder.build();
    builder = new BatchBuilder(typesOf(join.buildValues));
  }
  if (builder.length > 0) yield builder.build();
}

/** Takes the build side a budget's worth at a time, and reads the whole probe side for each. */
function* joinInBlocks(join: HashJoin, build: SpilledRows, probe: SpilledRows): Generator<Batch> {
  const { spec } = join;
  const matched = new Uint8Array(probe.rows);
  function* flagged(): Generator<[Batch, Uint8Array]> {
    let start = 0;
    for (const batch of probe.read()) yield [batch, matched.subarray(start, (start += batch.length))];
  }
  for (const block of blocksWithinBudget(join, build)) {
    const table = new JoinTable(block, join.layout);
    const prober = new Prober(join, table, keepsBuildRows(spec));
    try {
      join.reservation.resize(table.byteLength + matched.length);
      for (const [batch, flags] of flagged()) {
        if (filtersProbeRows(spec)) prober.markMatches(batch, flags);
        else yield* prober.pairs(batch, flags);
      }
      yield* prober.buildRowsAlone();
    } finally {
      prober.release();
      table.release();
    }
  }
  if (spec.type === 'inner' || spec.type === 'right') return;
  const workspace = new Workspace();
  for (const [batch, flags] of flagged())
    yield probeRowsAlone(join, batch, flags, spec.type === 'semi', workspace);
}
