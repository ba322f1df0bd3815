/** Joins probe batches to one table in memory. */
import {
  Arena,
  type Batch,
  BATCH_ROWS,
  type Column,
  constantColumn,
  dictionaryColumn,
  type FlatColumn,
  gatherArray,
  nullColumn,
  selectRows,
  Workspace,
} from '../../columnar/index.js';
import type { TaskContext } from '../../rdd/index.js';
import type { RowFilter } from '../evaluate/index.js';
import type { ColumnRef } from '../expression/index.js';
import { type JoinLayout, type JoinTable, PairCursor } from './join-table.js';

/** Columns of a pair of rows. Each is at a position in the probe side's payload, or else in the build side's. */
export type PairColumns = readonly {
  readonly column: ColumnRef;
  readonly probe: number;
  readonly build: number;
}[];

export interface Join {
  readonly layout: JoinLayout;
  readonly output: PairColumns;
  readonly residual?: { readonly columns: PairColumns; readonly filter: RowFilter };
  readonly task: TaskContext;
}

/** Some rows of one side's payload: all of them in order, if `rows` is absent. */
interface Side<C> {
  readonly columns: readonly C[];
  readonly rows?: Int32Array;
}

/** Nothing is gathered. The columns of an absent side are null. */
function assemble(
  wanted: PairColumns,
  length: number,
  probe: Side<Column> | undefined,
  build: Required<Side<FlatColumn>> | undefined,
  workspace: Workspace,
): Batch {
  let picked: readonly Column[] = probe
    ? wanted.flatMap((each) => (each.probe < 0 ? [] : [probe.columns[each.probe]]))
    : [];
  if (probe?.rows) picked = selectRows({ length, columns: picked }, probe.rows, workspace).columns;
  let next = 0;
  const columns = wanted.map((each) => {
    if (probe && each.probe >= 0) return picked[next++];
    if (build && each.probe < 0) return dictionaryColumn(build.columns[each.build], build.rows, true);
    return constantColumn(nullColumn(each.column.type, 1), length);
  });
  return { length, columns };
}

function rowsWhere(
  flags: Uint8Array,
  wanted: number,
  start: number,
  end: number,
  workspace: Workspace,
): Int32Array {
  const rows = workspace.take(Int32Array, end - start);
  let count = 0;
  for (let row = start; row < end; row++) if (flags[row] === wanted) rows[count++] = row;
  return rows.subarray(0, count);
}

function mark(rows: Int32Array, flags: Uint8Array): void {
  for (let i = 0; i < rows.length; i++) flags[rows[i]] = 1;
}

function ascendsStrictly(rows: Int32Array): boolean {
  for (let i = 1; i < rows.length; i++) if (rows[i] === rows[i - 1]) return false;
  return true;
}

/** The probe rows that have a partner, or those that have none, with nulls for the build side. */
export function probeRowsAlone(
  join: Join,
  batch: Batch,
  matched: Uint8Array,
  wanted: boolean,
  workspace: Workspace,
): Batch {
  workspace.reset();
  const rows = rowsWhere(matched, Number(wanted), 0, batch.length, workspace);
  const columns = batch.columns.slice(join.layout.payload);
  return assemble(join.output, rows.length, { columns, rows }, undefined, workspace);
}

export class Prober {
  private readonly cursor: PairCursor;
  private readonly arena = new Arena();
  private readonly workspace = new Workspace(this.arena);
  /** Which build rows have had a partner, if anyone will ask. */
  private readonly buildMatched: Uint8Array | undefined;

  constructor(
    private readonly join: Join,
    private readonly table: JoinTable,
    keepsBuildRows: boolean,
  ) {
    this.cursor = new PairCursor(table, join.layout, new Workspace(this.arena));
    if (keepsBuildRows) this.buildMatched = new Uint8Array(table.rows.length);
  }

  /** Must be called, and last. */
  release(): void {
    this.arena.release();
  }

  /** Sets `matched` for the probe rows that have a partner. */
  markMatches(batch: Batch, matched: Uint8Array): void {
    const { cursor } = this;
    for (cursor.start(batch); !cursor.done;) {
      mark(this.nextPairs(batch, this.join.residual ? Infinity : 1)[0], matched);
      if (matched[cursor.row]) cursor.skipRow();
    }
  }

  /**
   * The joined rows, in the order of the probe rows. `matched` is set for those that have a partner. With
   * `pad`, each of the others comes out in its place, beside nulls.
   */
  *pairs(batch: Batch, matched?: Uint8Array, pad = false): Generator<Batch> {
    const { cursor, join, table } = this;
    const columns = batch.columns.slice(join.layout.payload);
    for (cursor.start(batch); !cursor.done;) {
      const firstOpen = cursor.row;
      let [probeRows, buildRows] = this.nextPairs(batch, Infinity);
      let payload = table.payload;
      if (this.buildMatched) mark(buildRows, this.buildMatched);
      if (matched) mark(probeRows, matched);
      if (matched && pad) {
        const alone = rowsWhere(matched, 0, firstOpen, cursor.row, this.workspace);
        [probeRows, buildRows] = this.interleave(probeRows, buildRows, alone);
        payload = table.paddedPayload();
      }
      const { length } = probeRows;
      if (length === 0) continue;
      const whole = length === batch.length && (!table.buckets || ascendsStrictly(probeRows));
      const probe = { columns, rows: whole ? undefined : probeRows };
      yield assemble(join.output, length, probe, { columns: payload, rows: buildRows }, this.workspace);
    }
  }

  /** The build rows that no probe row matched, beside nulls. None, unless `keepsBuildRows` was set. */
  *buildRowsAlone(): Generator<Batch> {
    const { buildMatched, workspace } = this;
    for (let start = 0; buildMatched && start < buildMatched.length; start += BATCH_ROWS) {
      workspace.reset();
      const rows = rowsWhere(
        buildMatched,
        0,
        start,
        Math.min(buildMatched.length, start + BATCH_ROWS),
        workspace,
      );
      const build = { columns: this.table.payload, rows };
      if (rows.length > 0) yield assemble(this.join.output, rows.length, undefined, build, workspace);
    }
  }

  /** The next pairs that satisfy the whole condition. */
  private nextPairs(batch: Batch, perRow: number): [probeRows: Int32Array, buildRows: Int32Array] {
    const { workspace } = this;
    const { residual, layout, task } = this.join;
    task.checkCancelled();
    workspace.reset();
    const capacity = Math.max(BATCH_ROWS, batch.length);
    const buffers = [0, 1].map(() => workspace.take(Int32Array, capacity));
    const count = this.cursor.next(buffers[0], buffers[1], Math.min(perRow, this.table.rows.length));
    const [probeRows, buildRows] = buffers.map((rows) => rows.subarray(0, count));
    if (!residual || count === 0) return [probeRows, buildRows];

    const probe = { columns: batch.columns.slice(layout.payload), rows: probeRows };
    const build = { columns: this.table.payload, rows: buildRows };
    const kept = residual.filter(assemble(residual.columns, count, probe, build, workspace));
    const keep = (rows: Int32Array): Int32Array => {
      const result = workspace.take(Int32Array, kept.length);
      gatherArray(rows, kept, result);
      return result;
    };
    return [keep(probeRows), keep(buildRows)];
  }

  /** Merges into the pairs, by probe row, a pair with the row of nulls for each of the rows `alone`. */
  private interleave(
    probeRows: Int32Array,
    buildRows: Int32Array,
    alone: Int32Array,
  ): [Int32Array, Int32Array] {
    if (alone.length === 0) return [probeRows, buildRows];
    const length = probeRows.length + alone.length;
    const probe = this.workspace.take(Int32Array, length);
    const build = this.workspace.take(Int32Array, length);
    const nullRow = this.table.rows.length;
    for (let at = 0, i = 0, j = 0; at < length; at++) {
      const paired = j === alone.length || (i < probeRows.length && probeRows[i] < alone[j]);
      probe[at] = paired ? probeRows[i] : alone[j++];
      build[at] = paired ? buildRows[i++] : nullRow;
    }
    return [probe, build];
  }
}
