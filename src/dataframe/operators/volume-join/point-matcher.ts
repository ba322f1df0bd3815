import { Arena, type Batch, Workspace } from '../../../columnar/index.js';
import type { GroupRuns, Times } from '../../../geometry/timeline.js';
import { Matches } from '../../../geometry/volumes.js';
import type { TaskContext } from '../../../rdd/index.js';
import { compileExpressions, type Evaluator } from '../../evaluate/index.js';
import type { ColumnRef } from '../../expression/index.js';
import type { VolumeJoinSpec } from '../../physical/operator.js';
import { doublesOf, singlesOf } from '../../volume-columns.js';
import { JoinOutput } from './join-output.js';
import { findKeyRuns, SHORTEST_RUN } from './key-runs.js';
import type { TimeReader } from './timing.js';
import type { VolumeTable } from './volume-table.js';

/** Joins one batch of points after another, a bounded number of rows at a time. Call `release` in a `finally`. */
export class PointMatcher {
  readonly keepsUnmatched: boolean;
  private readonly evaluate: Evaluator;
  private readonly arena = new Arena();
  private readonly workspace = new Workspace(this.arena);
  private readonly matches: Matches;
  private readonly output: JoinOutput;
  private batch: Batch = { length: 0, columns: [] };
  private keys: GroupRuns = { groups: new Int32Array(0) };
  /** The first point that has not been matched, and its run of equal keys. */
  private row = 0;
  private run = 0;

  constructor(
    spec: VolumeJoinSpec,
    pointColumns: readonly ColumnRef[],
    volumeColumns: readonly ColumnRef[],
    private readonly table: VolumeTable,
    private readonly task: TaskContext,
    private readonly timesOf?: TimeReader,
  ) {
    this.keepsUnmatched = spec.type === 'left' || spec.type === 'anti';
    this.evaluate = compileExpressions([...spec.point, ...spec.probeKeys], pointColumns, task);
    this.matches = new Matches(table.index.largestGroup);
    this.output = new JoinOutput(
      spec,
      pointColumns,
      volumeColumns,
      table,
      this.matches,
      task.partition,
      new Workspace(this.arena),
    );
  }

  start(batch: Batch): void {
    const { workspace } = this;
    this.batch = batch;
    this.row = this.run = 0;
    if (batch.length === 0) return;
    workspace.reset();
    const columns = this.evaluate(batch);
    const { timeline } = this.table;
    this.keys = findKeyRuns(this.table, columns.slice(3), batch.length, workspace);
    if (timeline && this.timesOf) {
      const { values, validity } = this.timesOf(batch, workspace);
      this.keys = timeline.split(this.matches, this.keys, values as Times, validity, SHORTEST_RUN);
    }
    const point = columns.slice(0, 3);
    const floatsOf = point.every((column) => column.type.kind === 'float32') ? singlesOf : doublesOf;
    const [x, y, z] = point.map((column) => floatsOf(column, workspace));
    this.matches.setPoints(x, y, z);
  }

  /** More of the batch's joined rows, borrowed until the next call; undefined after the last. */
  next(): Batch | undefined {
    while (this.row < this.batch.length) {
      this.task.checkCancelled();
      const from = this.row;
      this.matchMore();
      if (this.matches.count === 0 && !this.keepsUnmatched) continue;
      const rows = this.output.rowsFor(this.batch, from, this.row);
      if (rows.length > 0) return rows;
    }
    return undefined;
  }

  release(): void {
    this.matches.release();
    this.arena.release();
  }

  private matchMore(): void {
    const { matches, batch } = this;
    const { index } = this.table;
    const { groups, ends } = this.keys;
    let { row, run } = this;
    matches.count = 0;
    while (row < batch.length && !matches.isFull) {
      if (!ends) row = index.matchRows(matches, groups, row, batch.length);
      else if (row === ends[run]) run++;
      else row = groups[run] < 0 ? ends[run] : index.matchRun(matches, groups[run], row, ends[run]);
    }
    this.row = row;
    this.run = run;
  }
}
