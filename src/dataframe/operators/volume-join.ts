/** Joins points to the volumes of equal keys that contain them. Rows come out in the points' order. */
import { type Batch, BatchBuilder } from '../../columnar/index.js';
import type { TaskContext } from '../../rdd/index.js';
import { keyOf } from '../expression/index.js';
import type { Operator, OperatorInput, VolumeJoinSpec } from '../physical/operator.js';
import { PointMatcher } from './volume-join/point-matcher.js';
import { VolumeReach } from './volume-join/slice-guard.js';
import { buildVolumeTable, type VolumeTable } from './volume-join/volume-table.js';

/** The kernel works in chunks that fit the cache, so large batches only save JavaScript. */
const POINTS_PER_BATCH = 1 << 19;

interface Volumes {
  readonly table: VolumeTable;
  /** Absent if no scan is at hand. */
  readonly reach?: VolumeReach;
}

function loadBroadcast(spec: VolumeJoinSpec, input: OperatorInput, task: TaskContext): Promise<Volumes> {
  const key = ['volumes', spec.type, spec.method, ...[spec.volume, ...spec.buildKeys].map(keyOf)].join(' ');
  return task.derived(
    input.broadcastId!,
    key,
    async () => {
      const batches: Batch[] = [];
      for await (const batch of input.batches()) batches.push(batch);
      const table = await buildVolumeTable(spec, input.columns, batches);
      return { table, reach: new VolumeReach(table) };
    },
    ({ table }) => table.release(),
  );
}

async function loadCell(spec: VolumeJoinSpec, input: OperatorInput, task: TaskContext): Promise<Volumes> {
  const rows = new BatchBuilder(input.columns.map(({ type }) => type));
  const reservation = task.reserve();
  for await (const batch of input.batches()) {
    rows.append(batch);
    reservation.resize(rows.byteLength);
  }
  return { table: await buildVolumeTable(spec, input.columns, [rows.build()]) };
}

// The generators are kept short: V8 spends tens of milliseconds on optimizing a long one, in each thread.
async function* joinBatches(batches: AsyncIterable<Batch>, matcher: PointMatcher): AsyncGenerator<Batch> {
  for await (const batch of batches) {
    matcher.start(batch);
    for (let rows; (rows = matcher.next());) yield rows;
  }
}

export const volumeJoin: Operator<VolumeJoinSpec> = async function* (spec, [points, volumes], { task }) {
  const { table, reach } = await (volumes.broadcastId ? loadBroadcast : loadCell)(spec, volumes, task);
  const timesOf =
    spec.time && (await import('./volume-join/timing.js')).timeReader(spec.time.point, points.columns, task);
  const matcher = new PointMatcher(spec, points.columns, volumes.columns, table, task, timesOf);
  try {
    const guard = matcher.keepsUnmatched ? undefined : reach?.guard(spec);
    yield* joinBatches(points.batches(guard, POINTS_PER_BATCH), matcher);
  } finally {
    matcher.release();
    if (!volumes.broadcastId) table.release();
  }
};
