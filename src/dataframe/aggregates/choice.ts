import {
  BatchBuilder,
  BOOLEAN,
  type DataType,
  fixedColumn,
  type FlatColumn,
  gather,
  rowOrder,
  selectRows,
} from '../../columnar/index.js';
import { BaseAccumulator, asValidity } from './base.js';

/** `least` and `greatest` go by the last input, and keep the earliest of equals. */
export type Preference = 'first' | 'last' | 'least' | 'greatest';

/** Replaced rows are tolerated up to this many, besides one for each group. */
const SPARE_ROWS = 1024;

/** Keeps one row of each group, of any types, and gives its first input: `first`, `max_by`, `min` of strings. */
export class Choice extends BaseAccumulator {
  /** Row 0 is all null, and stands for an empty group. */
  private kept: BatchBuilder;
  private readonly rows = this.perGroup(Int32Array);
  /** Within a call, each group's best row of the batch. Otherwise −1. */
  private readonly contenders = this.perGroup(Int32Array, -1);

  constructor(
    private readonly types: readonly DataType[],
    private readonly preference: Preference,
    private readonly ignoreNulls = true,
  ) {
    super();
    this.kept = new BatchBuilder(types);
    this.kept.appendNulls(1);
  }

  override get byteLength(): number {
    return super.byteLength + this.kept.byteLength;
  }

  override clear(): void {
    super.clear();
    this.compact();
  }

  protected override required(inputs: readonly FlatColumn[]): readonly FlatColumn[] {
    return this.ignoreNulls ? [inputs[this.types.length - 1]] : [];
  }

  /** Whether row i of `later` replaces row j of `earlier`. */
  private beats(
    later: readonly FlatColumn[],
    earlier: readonly FlatColumn[],
  ): (i: number, j: number) => boolean {
    const { preference } = this;
    if (preference === 'first' || preference === 'last') return () => preference === 'last';
    const order = rowOrder(later[this.types.length - 1], earlier[this.types.length - 1]);
    return preference === 'least' ? (i, j) => order(i, j) < 0 : (i, j) => order(i, j) > 0;
  }

  protected addRows(inputs: readonly FlatColumn[], groups: Int32Array): void {
    const { length } = groups;
    const contenders = this.contenders.values;
    const rows = this.rows.values;
    const touched = this.workspace.take(Int32Array, length);
    const beatsContender = this.beats(inputs, inputs);
    let count = 0;
    for (let row = 0; row < length; row++) {
      const group = groups[row];
      if (contenders[group] < 0) touched[count++] = group;
      else if (!beatsContender(row, contenders[group])) continue;
      contenders[group] = row;
    }

    const winners = this.workspace.take(Int32Array, count);
    const beatsKept = this.beats(inputs, this.kept.build().columns);
    let won = 0;
    for (let i = 0; i < count; i++) {
      const group = touched[i];
      if (rows[group] === 0 || beatsKept(contenders[group], rows[group])) {
        rows[group] = this.kept.length + won;
        winners[won++] = contenders[group];
      }
      contenders[group] = -1;
    }
    if (won > 0) this.kept.append(selectRows({ length, columns: inputs }, winners.subarray(0, won)));
    if (this.kept.length > 2 * this.groupCount + SPARE_ROWS) this.compact();
  }

  private compact(): void {
    const rows = this.rows.values.subarray(0, this.groupCount);
    const live = selectRows(this.kept.build(), rows);
    this.kept = new BatchBuilder(this.types);
    this.kept.appendNulls(1);
    this.kept.append(live);
    for (let group = 0; group < rows.length; group++) if (rows[group] !== 0) rows[group] = group + 1;
  }

  protected addStates(states: readonly FlatColumn[], groups: Int32Array): void {
    this.addRows(states.slice(1), groups);
  }

  /** A flag that is null for an empty group, then the row. */
  protected stateOf(start: number, end: number): FlatColumn[] {
    const rows = this.rows.values.subarray(start, end);
    const flags = this.workspace.take(Uint8Array, rows.length);
    for (let i = 0; i < rows.length; i++) flags[i] = rows[i] === 0 ? 0 : 1;
    const values = this.kept.build().columns.map((column) => gather(column, rows, this.workspace));
    return [fixedColumn(BOOLEAN, flags, asValidity(flags)), ...values];
  }

  protected resultOf(start: number, end: number): FlatColumn {
    return gather(this.kept.build().columns[0], this.rows.values.subarray(start, end), this.workspace);
  }
}
