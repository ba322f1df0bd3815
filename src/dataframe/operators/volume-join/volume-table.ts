/** The build side of a volume join: the volumes, grouped by key. A thread builds it once. */
import {
  Arena,
  type Batch,
  BatchBuilder,
  type Column,
  type FlatColumn,
  flatten,
  gather,
  KeyTable,
  rowRange,
  bucketRows,
  sliceBatch,
  type StructColumn,
} from '../../../columnar/index.js';
import { type VolumeGroups, VolumeIndex, VolumeSet } from '../../../geometry/volumes.js';
import { compileExpressions } from '../../evaluate/index.js';
import type { ColumnRef } from '../../expression/index.js';
import { storedVolumeName, volumeRowsOf } from '../../volume-columns.js';
import type { VolumeJoinSpec } from '../../physical/operator.js';

export interface VolumeTable {
  /** The build side's columns, and then the keys. For a left join, a last row of nulls follows. */
  readonly columns: readonly FlatColumn[];
  readonly length: number;
  /** A key's id is its group. Rows with a null key or a null volume are in none. */
  readonly keys: KeyTable;
  readonly groups: VolumeGroups;
  readonly volumes: VolumeSet;
  readonly index: VolumeIndex;
  release(): void;
}

export function buildVolumeTable(
  spec: VolumeJoinSpec,
  columns: readonly ColumnRef[],
  batches: readonly Batch[],
): VolumeTable {
  const length = batches.reduce((sum, batch) => sum + batch.length, 0);
  let [rows] = batches;
  if (batches.length !== 1 || spec.type === 'left') {
    const builder = new BatchBuilder(
      columns.map((column) => column.type),
      length + 1,
    );
    for (const batch of batches) builder.append(batch);
    if (spec.type === 'left') builder.appendNulls(1);
    rows = builder.build();
  }
  const flat = rows.columns.map((column) => flatten(column));
  const evaluate = compileExpressions([spec.volume, ...spec.buildKeys], columns, { partition: 0 });
  const values = evaluate(sliceBatch(rows, 0, length));
  const [volume, ...keyColumns] = values.map((column) => flatten(column));

  const arena = new Arena();
  const keys = new KeyTable(
    spec.buildKeys.map((key) => key.type),
    arena,
  );
  const groups = groupRows(keys, values.slice(1), rowsWithoutNulls([volume, ...keyColumns], length));
  const [file, position, id] = ['_file', '_row', 'id'].map(
    (name): FlatColumn | undefined => flat[columns.findIndex((column) => column.name === name)],
  );
  const name = (row: number): string =>
    file && position ? storedVolumeName(file, position, id, row) : `Row ${row} of the join's volumes`;
  const volumes = new VolumeSet(volumeRowsOf(volume as StructColumn, name), spec.method);
  const index = new VolumeIndex(volumes, groups);
  const release = (): void => [index, arena].forEach((owner) => owner.release());
  return { columns: [...flat, ...keyColumns], length, keys, groups, volumes, index, release };
}

function rowsWithoutNulls(columns: readonly FlatColumn[], length: number): Int32Array {
  return columns.reduce(
    (rows, { validity }) => (validity?.includes(0) ? rows.filter((row) => validity[row]) : rows),
    rowRange(0, length),
  );
}

function groupRows(keys: KeyTable, columns: readonly Column[], present: Int32Array): VolumeGroups {
  const { length } = present;
  if (length === 0) return { offsets: Int32Array.of(0), rows: present };
  if (columns.length === 0) return { offsets: Int32Array.of(0, length), rows: present };
  const isAll = length === columns[0].length;
  const ids = new Int32Array(length);
  keys.insert(isAll ? columns : columns.map((column) => gather(column, present)), length, ids);
  const [first] = columns;
  // Volumes that come key by key are grouped already.
  if (isAll && columns.length === 1 && first.layout === 'runs' && first.ends.length === keys.size) {
    const offsets = new Int32Array(keys.size + 1);
    offsets.set(first.ends, 1);
    return { offsets, rows: present };
  }
  const { offsets, rows } = bucketRows(ids, keys.size);
  return { offsets, rows: isAll ? rows : rows.map((at) => present[at]) };
}
