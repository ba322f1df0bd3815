/** Joins points to the volumes of equal keys that contain them. Rows come out in the points' order. */
import { type Batch, type Column, Workspace } from '../../columnar/index.js';
import { Matches } from '../../geometry/volumes.js';
import type { TaskContext } from '../../rdd/index.js';
import { compileExpressions } from '../evaluate/index.js';
import { keyOf } from '../expression/index.js';
import { doublesOf, singlesOf } from '../volume-columns.js';
import type { Operator, OperatorInput, VolumeJoinSpec } from '../physical/operator.js';
import { JoinOutput } from './volume-join/join-output.js';
import { findKeyRuns } from './volume-join/key-runs.js';
import { VolumeReach } from './volume-join/slice-guard.js';
import { buildVolumeTable, type VolumeTable } from './volume-join/volume-table.js';

function loadVolumes(
  spec: VolumeJoinSpec,
  input: OperatorInput,
  task: TaskContext,
): Promise<{ table: VolumeTable; reach: VolumeReach }> {
  const key = ['volumes', spec.type, spec.method, ...[spec.volume, ...spec.buildKeys].map(keyOf)].join(' ');
  return task.derived(
    input.broadcastId!,
    key,
    async () => {
      const batches: Batch[] = [];
      for await (const batch of input.batches()) batches.push(batch);
      const table = buildVolumeTable(spec, input.columns, batches);
      return { table, reach: new VolumeReach(table) };
    },
    ({ table }) => table.index.release(),
  );
}

function setPoints(matches: Matches, point: readonly Column[], workspace: Workspace): void {
  const [x, y, z] = point.every((column) => column.type.kind === 'float32')
    ? point.map((column) => singlesOf(column, workspace))
    : point.map((column) => doublesOf(column, workspace));
  matches.setPoints(x, y, z);
}

export const volumeJoin: Operator<VolumeJoinSpec> = async function* (spec, [points, volumes], { task }) {
  const { table, reach } = await loadVolumes(spec, volumes, task);
  const { index } = table;
  const keepsUnmatched = spec.type === 'left' || spec.type === 'anti';
  const evaluate = compileExpressions([...spec.point, ...spec.probeKeys], points.columns, task);
  const workspace = new Workspace();
  const matches = new Matches(index.largestGroup);
  try {
    const output = new JoinOutput(spec, points.columns, volumes.columns, table, matches, task.partition);
    for await (const batch of points.batches(keepsUnmatched ? undefined : reach.guard(spec))) {
      const { length } = batch;
      if (length === 0) continue;
      workspace.reset();
      const columns = evaluate(batch);
      const { groups, ends } = findKeyRuns(table, columns.slice(3), length, workspace);
      setPoints(matches, columns.slice(0, 3), workspace);

      for (let row = 0, run = 0; row < length; matches.count = 0) {
        const from = row;
        while (row < length && !matches.isFull) {
          if (!ends) row = index.matchRows(matches, groups, row, length);
          else if (row === ends[run]) run++;
          else row = groups[run] < 0 ? ends[run] : index.matchRun(matches, groups[run], row, ends[run]);
        }
        const rows = matches.count > 0 || keepsUnmatched ? output.rowsFor(batch, from, row) : undefined;
        if (rows?.length) yield rows;
        task.checkCancelled();
      }
    }
  } finally {
    matches.release();
  }
};
