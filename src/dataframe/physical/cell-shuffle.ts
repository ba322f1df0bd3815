/** The driver's part in shuffling both sides of a volume join into cells. */
import {
  type Batch,
  concatBatches,
  decodeBatch,
  type FixedColumn,
  FLOAT64,
  typesOf,
} from '../../columnar/index.js';
import type { Dataset, Engine, JobOptions, RoutedPacket, Shuffle } from '../../rdd/index.js';
import { newColumn } from '../expression/index.js';
import type { CellParams, SideParams } from '../tasks/cells.js';
import { type CellPlan, DIMENSIONS, planCells } from './cells.js';
import type { VolumeJoinSpec } from './operator.js';
import type { CellExchange } from './physical-plan.js';
import { routeStep, samplesOf, taskStep } from './steps.js';

/** Runs a job, which samples the volumes. */
export async function cellsOf(
  engine: Engine,
  spec: VolumeJoinSpec,
  { inputs, partitions }: CellExchange,
  volumes: Dataset<Batch>,
  options: JobOptions,
): Promise<CellPlan> {
  const step = taskStep('cells', 'measureVolumes', { spec, columns: inputs[0].output } satisfies SideParams);
  const columns = Array.from({ length: 2 * DIMENSIONS }, () => newColumn({ name: 'extent', type: FLOAT64 }));
  const packets = await samplesOf(
    engine,
    engine.transform<Batch>([volumes], step),
    { columns, keys: columns },
    options,
  );
  // The samples' weights come last. Without them the cells are only less even.
  const types = [...typesOf(columns), FLOAT64];
  const sample = concatBatches(
    types,
    packets.map((packet) => decodeBatch(types, packet)),
  );
  return planCells(
    sample.columns.map((column) => (column as FixedColumn).values as Float64Array),
    partitions,
  );
}

export function shuffleIntoCells(
  engine: Engine,
  spec: VolumeJoinSpec,
  { side, inputs, output }: CellExchange,
  rows: Dataset<Batch>,
  { cells, count }: CellPlan,
): Shuffle {
  const params: CellParams = { spec, columns: inputs[0].output, cells };
  const placed = engine.transform<Batch>(
    [rows],
    taskStep('cells', side === 'points' ? 'placePoints' : 'placeVolumes', params),
  );
  const route = routeStep(engine, { columns: output, reducers: count, by: { kind: 'lastColumn' } });
  return engine.shuffle(engine.transform<RoutedPacket>([placed], route), count);
}
