/** Turns matches into the join's rows. No value is copied: the columns of a side share one array of rows. */
import {
  type Batch,
  BOOLEAN,
  type Column,
  dictionaryColumn,
  fixedColumn,
  gather,
  isInteger,
  type RowOrder,
  selectRows,
  sliceColumn,
  type Workspace,
} from '../../../columnar/index.js';
import type { Matches } from '../../../geometry/volumes.js';
import type { RowFilter } from '../../evaluate/contract.js';
import { compileFilter } from '../../evaluate/index.js';
import { type ColumnRef, columnsIn } from '../../expression/index.js';
import type { VolumeJoinSpec } from '../../physical/operator.js';
import { preferenceOf } from './preference.js';
import type { VolumeTable } from './volume-table.js';

type Assemble = (points: Batch, pointRows: Int32Array, volumeRows: Int32Array) => Batch;

export class JoinOutput {
  private readonly assemble: Assemble;
  private readonly residual?: { readonly assemble: Assemble; readonly filter: RowFilter };
  private readonly preference?: RowOrder;

  constructor(
    private readonly spec: VolumeJoinSpec,
    private readonly pointColumns: readonly ColumnRef[],
    private readonly volumeColumns: readonly ColumnRef[],
    private readonly table: VolumeTable,
    private readonly matches: Matches,
    partition: number,
    private readonly workspace: Workspace,
  ) {
    this.assemble = this.assembler(spec.output);
    this.preference = spec.least && preferenceOf(spec.least, volumeColumns, table);
    if (spec.residual) {
      const read = columnsIn([spec.residual]);
      const filter = compileFilter(spec.residual, read, { partition });
      this.residual = { assemble: this.assembler(read), filter };
    }
  }

  /** The rows for the points `from .. to`, whose pairs are all in the matches. Borrowed until the next call. */
  rowsFor(points: Batch, from: number, to: number): Batch {
    this.workspace.reset();
    this.applyResidual(points);
    const { pointRows, volumeRows, count } = this.matches;
    const { type } = this.spec;
    if (this.preference) return this.oneEach(points, from, to, this.preference);
    if (type === 'inner')
      return this.assemble(points, pointRows.subarray(0, count), volumeRows.subarray(0, count));

    const room = to - from + (type === 'left' ? count : 0);
    const keptPoints = this.workspace.take(Int32Array, room);
    const keptVolumes = this.workspace.take(Int32Array, room);
    let kept = 0;
    for (let row = from, pair = 0; row < to; row++) {
      const first = pair;
      while (pair < count && pointRows[pair] === row) pair++;
      if (pair === first ? type !== 'semi' : type === 'semi') {
        keptPoints[kept] = row;
        keptVolumes[kept++] = this.table.length;
      } else if (type === 'left') {
        for (let i = first; i < pair; i++) {
          keptPoints[kept] = row;
          keptVolumes[kept++] = volumeRows[i];
        }
      }
    }
    return this.assemble(points, keptPoints.subarray(0, kept), keptVolumes.subarray(0, kept));
  }

  /** Each point once, with its preferred volume or nulls. The few volumes of a batch make small dictionaries. */
  private oneEach(points: Batch, from: number, to: number, preference: RowOrder): Batch {
    const { volumes, places } = this.matches.oneEach(from, to, this.table.length, preference);
    const columns = this.spec.output.map((column) => {
      const inTable = this.positionInTable(column);
      if (inTable >= 0)
        return dictionaryColumn(gather(this.table.columns[inTable], volumes, this.workspace), places);
      return sliceColumn(points.columns[this.pointColumns.findIndex(({ id }) => id === column.id)], from, to);
    });
    return { length: to - from, columns };
  }

  private applyResidual(points: Batch): void {
    const { matches, residual } = this;
    const { pointRows, volumeRows, count } = matches;
    if (!residual || count === 0) return;
    const kept = residual.filter(
      residual.assemble(points, pointRows.subarray(0, count), volumeRows.subarray(0, count)),
    );
    for (let i = 0; i < kept.length; i++) {
      pointRows[i] = pointRows[kept[i]];
      volumeRows[i] = volumeRows[kept[i]];
    }
    matches.count = kept.length;
  }

  /** The position of a column among the table's, or −1. */
  private positionInTable({ id, type }: ColumnRef): number {
    const { spec, volumeColumns } = this;
    const key = spec.probeKeys.findIndex((expr) => expr.kind === 'column' && expr.id === id);
    // A point's key equals its volume's, and an aggregate groups fastest by columns of one side.
    // Equal floats may differ, as −0 and 0 do.
    const plain = isInteger(type) || ['string', 'timestamp', 'date'].includes(type.kind);
    const borrowsKey = key >= 0 && spec.type === 'inner' && plain;
    return borrowsKey ? volumeColumns.length + key : volumeColumns.findIndex((column) => column.id === id);
  }

  private assembler(output: readonly ColumnRef[]): Assemble {
    const { table, workspace, matches } = this;
    const fromPoints: number[] = [];
    const makers = output.map((column): ((selected: Batch, volumeRows: Int32Array) => Column) => {
      if (column.id === this.spec.firstMatch?.id) return () => fixedColumn(BOOLEAN, matches.firstFlags());
      const inTable = this.positionInTable(column);
      if (inTable >= 0) return (_, volumeRows) => dictionaryColumn(table.columns[inTable], volumeRows, true);
      const at = fromPoints.push(this.pointColumns.findIndex(({ id }) => id === column.id)) - 1;
      return (selected) => selected.columns[at];
    });
    return (points, pointRows, volumeRows) => {
      const columns = fromPoints.map((position) => points.columns[position]);
      const selected = selectRows({ length: points.length, columns }, pointRows, workspace);
      return { length: pointRows.length, columns: makers.map((make) => make(selected, volumeRows)) };
    };
  }
}
