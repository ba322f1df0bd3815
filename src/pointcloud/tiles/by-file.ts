/** Parting a frame that was derived from many files into a frame for each, without computing it for each. */
import {
  type Batch,
  type DataType,
  decodeBatch,
  encodeBatch,
  sliceBatch,
  valueReader,
} from '../../columnar/index.js';
import { cast, DataFrame, newColumn, passThrough, project } from '../../dataframe/index.js';
import { datasetOf } from '../../dataframe/stages.js';
import { QueryError } from '../../errors.js';
import type { Packet, PartitionFunction, RoutedPacket } from '../../rdd/index.js';
import type { Derive } from '../rewrite.js';
import { step } from '../step.js';

const FILE = '_source_file';

/** The end of the run of rows that have the same value as `row`. */
function runEnd({ columns, length }: Batch, row: number): number {
  const column = columns.at(-1)!;
  if (column.layout === 'runs') return column.ends.find((end) => end > row)!;
  const read = valueReader(column);
  const value = read(row);
  while (row < length && read(row) === value) row++;
  return row;
}

/** Sends rows to the file that their last column names, and counts them by file and partition. */
export const toFiles: PartitionFunction<{ paths: readonly string[] }, Batch, RoutedPacket> = async function* (
  { paths },
  [batches],
  task,
) {
  const places = new Map(paths.map((path, i) => [path, i]));
  for await (const batch of batches) {
    const rows = { length: batch.length, columns: batch.columns.slice(0, -1) };
    for (let from = 0, to; from < batch.length; from = to) {
      to = runEnd(batch, from);
      const path = valueReader(batch.columns.at(-1)!)(from) as string;
      const reducer = places.get(path);
      if (reducer === undefined)
        throw new QueryError('BAD_OUTPUT', `${path} is not a tile of its own. Write to one file.`);
      task.count(`file ${reducer} ${task.partition}`, to - from);
      yield { reducer, packet: encodeBatch(sliceBatch(rows, from, to)) };
    }
  }
};

export const fromFile: PartitionFunction<{ types: readonly DataType[] }, Packet, Batch> = async function* (
  { types },
  [packets],
) {
  for await (const packet of packets) yield decodeBatch(types, packet);
};

/** Computes `derive(all)`. The result gives a file's rows of it, with the columns and header of the file `alone`. */
export async function splitByFile(
  all: DataFrame,
  paths: readonly string[],
  derive: Derive,
  signal: AbortSignal | undefined,
): Promise<(path: string, alone: DataFrame) => DataFrame> {
  const { context } = all;
  const { engine } = context;
  const { relation } = await derive(all.withColumn(FILE, '_file'));
  const columns = relation.columns.filter(({ name }) => name !== FILE);
  const file = relation.columns.find(({ name }) => name === FILE)!;
  const rows = await datasetOf(context, project(relation.plan, [...columns, file].map(passThrough)), {
    signal,
  });
  const files = engine.shuffle(
    engine.transform<RoutedPacket>([rows], step('tiles/by-file', 'toFiles', { paths })),
    paths.length,
  );

  // A file is written by a task for each partition that had rows of it.
  const cuts = paths.map(() => new Set<number>());
  function onCounters(counters: ReadonlyMap<string, number>): void {
    for (const name of counters.keys()) {
      const [kind, place, map] = name.split(' ');
      if (kind === 'file') cuts[Number(place)].add(Number(map));
    }
  }
  await engine.materialize(files, { signal, onCounters });

  return (path, alone) => {
    const place = paths.indexOf(path);
    const starts = [0, ...[...cuts[place]].sort((a, b) => a - b).slice(1)];
    const ranges = starts.map((map, i) => ({
      from: place,
      to: place + 1,
      maps: [map, starts[i + 1] ?? files.maps] as const,
    }));
    const types = columns.map(({ type }) => type);
    const dataset = engine.transform<Batch>(
      [engine.readShuffle(files, ranges)],
      step('tiles/by-file', 'fromFile', { types }),
    );
    const output = columns.map(newColumn);
    const own = alone.relation.columns.flatMap((column) => {
      const value = output.find(({ name }) => name === column.name);
      return value ? [{ column: newColumn(column), value: cast(value, column.type) }] : [];
    });
    const definitions = [
      ...own,
      ...output.filter(({ name }) => !all.columns.includes(name)).map(passThrough),
    ];
    const plan = project(
      { kind: 'external', name: 'Tile', output, dataset: () => Promise.resolve(dataset) },
      definitions,
    );
    return new DataFrame(context, { plan, columns: definitions.map(({ column }) => column), hidden: [] });
  };
}
