/** Links the samples of tracks. `lead` and `lag` would do, but a window copies every volume five times over. */
import {
  type ColumnRef,
  DataFrame,
  newColumn,
  passThrough,
  type Plan,
  project,
  sortKey,
} from '../../dataframe/index.js';
import { datasetOf, estimateRows, rowBytes } from '../../dataframe/stages.js';
import type { LinkParams } from './link-tracks.js';

const PARTITION_BYTES = 32 << 20;

/**
 * Adds the `_timestamp` of each sample's neighbours along its track as `_before` and `_until`, or null, and
 * the next one's volume as `_next`, or its own. Two samples at one time are an error.
 */
export function withNeighbours(
  { context, relation }: DataFrame,
  volume: string,
  track: readonly string[],
): DataFrame {
  const own = [...relation.columns, ...relation.hidden];
  const [ofVolume, ofTime, ...keys] = [volume, '_timestamp', ...track].map((name) =>
    own.find((column) => column.name === name)!,
  );
  const added = [
    { name: '_next', type: ofVolume.type },
    { name: '_until', type: ofTime.type },
    { name: '_before', type: ofTime.type },
  ].map(newColumn);
  const rows = estimateRows(relation.plan).generous;

  function linked(output: readonly ColumnRef[]): Plan {
    const isWanted = (column: ColumnRef): boolean => output.some(({ name }) => name === column.name);
    const fields = [...new Set([ofVolume, ofTime, ...keys, ...own.filter(isWanted)])];
    const partitions =
      context.partitions ?? Math.max(1, Math.ceil((rows * rowBytes(fields)) / PARTITION_BYTES));
    const params: LinkParams = {
      rows: Math.ceil(Math.min(rows / partitions, PARTITION_BYTES / rowBytes(fields))),
      fields,
      volume: 0,
      time: 1,
      track: keys.map((key) => fields.indexOf(key)),
      output: output.map(({ name }) => [...fields, ...added].findIndex((column) => column.name === name)),
    };
    const input: Plan = {
      kind: 'repartition',
      input: project(relation.plan, fields.map(passThrough)),
      ...(partitions === 1
        ? { by: 'coalesce', keys: [] }
        : { by: 'hash', keys: keys.map((key) => sortKey(key)) }),
      partitions,
    };
    const fn = { module: 'perception/motion/link-tracks.js', name: 'linkTracks', params };
    return { kind: 'mapPartitions', input, step: { name: 'link tracks', fn }, output };
  }

  const [columns, hidden] = [[...relation.columns.map(newColumn), ...added], relation.hidden.map(newColumn)];
  const plan: Plan = {
    kind: 'external',
    name: `Tracks by ${track.join(', ')}`,
    output: [...columns, ...hidden],
    rows,
    isPrunable: true,
    dataset: (options, output) => datasetOf(context, linked(output), options),
  };
  return new DataFrame(context, { plan, columns, hidden });
}
