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
  bucketRows,
  sliceBatch,
} from '../../../columnar/index.js';
import type { Timeline } from '../../../geometry/timeline.js';
import { type VolumeGroups, VolumeIndex, type VolumeSet } from '../../../geometry/volumes.js';
import type { ColumnRef } from '../../expression/index.js';
import type { VolumeJoinSpec } from '../../physical/operator.js';
import { volumeValuesReader } from './volume-values.js';

export interface VolumeTable {
  /** The build side's columns, and then the keys. For a left join, a last row of nulls follows. */
  readonly columns: readonly FlatColumn[];
  readonly length: number;
  /** A key's id is its group. Rows with a null key or a null volume are in none. */
  readonly keys: KeyTable;
  readonly groups: VolumeGroups;
  readonly volumes: VolumeSet;
  /** Present if the join has a time. The groups of the index are then its slabs. */
  readonly timeline?: Timeline;
  readonly index: VolumeIndex;
  release(): void;
}

export async function buildVolumeTable(
  spec: VolumeJoinSpec,
  columns: readonly ColumnRef[],
  batches: readonly Batch[],
): Promise<VolumeTable> {
  const timing = spec.time && (await import('./timing.js'));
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
  const values = volumeValuesReader(spec, columns)(sliceBatch(rows, 0, length));
  const { volumes } = values;

  const arena = new Arena();
  const keys = new KeyTable(
    spec.buildKeys.map((key) => key.type),
    arena,
  );
  const groups = groupRows(keys, values.keys, values.present);
  const timeline = timing?.buildTimeline(length, groups, values);
  const index = new VolumeIndex(volumes, timeline?.slabs ?? groups, timeline);
  const release = (): void => [index, arena, timeline].forEach((owner) => owner?.release());
  return { columns: [...flat, ...values.flatKeys], length, keys, groups, volumes, timeline, index, release };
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
