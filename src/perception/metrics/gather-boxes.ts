/** Collects the truth, sends it to the tasks that read the detections, and gathers what they find. */
import {
  type Batch,
  batchToRows,
  type Column,
  columnToValues,
  concatBatches,
  type DataType,
  decodeBatch,
  encodeBatch,
  type FixedColumn,
  fixedColumn,
  type FlatBatch,
  type FlatColumn,
  flatten,
  FLOAT64,
  gather,
  INT32,
  KeyTable,
  type Row,
  type Schema,
  sortIndices,
} from '../../columnar/index.js';
import { type ActionOptions, cast, type DataFrame, define, project } from '../../dataframe/index.js';
import { datasetOf, planOf } from '../../dataframe/stages.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import { type Boxes, type Group, PAIR, type Pairing, type Sides } from './contract.js';
import { BOX_COLUMNS, checkBoxes, detectionTypes, type PairParams } from './pair-batches.js';

export interface Gathered extends Boxes {
  /** The keys of each slice, in their order. */
  readonly slices: readonly Row[];
  readonly truthVolumes: FlatColumn;
}

export interface GatherOptions extends ActionOptions {
  readonly pairing: Pairing;
  readonly frames: number;
  /** The slices' expressions, and their columns. */
  readonly by: readonly string[];
  readonly keys: Schema;
  /** A condition for each side, besides `_kept`. */
  readonly only?: Partial<Record<keyof Sides, string>>;
}

const ASCENDING = { descending: false, nullsFirst: true };
const DEFAULTS: Readonly<Record<string, string>> = {
  _score: 'double(0)',
  _extra: 'double(0)',
  _vx: 'double(NULL)',
  _vy: 'double(NULL)',
  _attribute: 'string(NULL)',
  _file: 'string(NULL)',
  _row: 'bigint(NULL)',
};

function selectBoxes(side: DataFrame, { by, keys }: GatherOptions, only = 'true'): DataFrame {
  const own = new Set([...side.relation.columns, ...side.relation.hidden].map(({ name }) => name));
  const columns = Object.fromEntries(
    BOX_COLUMNS.map((name) => [`.${name}`, own.has(name) ? name : DEFAULTS[name]]),
  );
  columns['._kept'] = `coalesce(_kept AND class IS NOT NULL AND (${only}\n), false)`;
  const selected = side.select({ ...columns, '.class': 'class' } as never, ...(by as never[])) as DataFrame;
  const definitions = selected.relation.columns.map((column, i) => {
    const key = keys[i - BOX_COLUMNS.length - 1] as Schema[number] | undefined;
    return define(column.name, key ? cast(column, key.type) : column);
  });
  selected.relation = {
    plan: project(selected.relation.plan, definitions),
    columns: definitions.map(({ column }) => column),
    hidden: [],
  };
  return selected;
}

const integersOf = (column: Column): Int32Array => (flatten(column) as FixedColumn).values as Int32Array;

/** The true boxes that are scored, sorted as `PairFinder` needs them, with the number of each one's group. */
async function collectTruth(
  truth: DataFrame,
  groups: KeyTable,
  { pairing, signal }: GatherOptions,
): Promise<{ boxes: FlatBatch; group: Int32Array }> {
  const scored = truth.filter((box) => box['._kept'].and(box['._frame'].ge(0)));
  const batches: Batch[] = [];
  for await (const batch of scored.batches('read the truth', { signal })) {
    checkBoxes(batch, 'true boxes');
    batches.push(batch);
  }
  const types = scored.relation.columns.slice(0, BOX_COLUMNS.indexOf('_file')).map(({ type }) => type);
  const { length, columns } = concatBatches(types, batches);
  const ids = new Int32Array(length);
  let at = 0;
  for (const batch of batches) {
    groups.insert(
      batch.columns.slice(BOX_COLUMNS.length),
      batch.length,
      ids.subarray(at, (at += batch.length)),
    );
  }
  const group = fixedColumn(INT32, ids);
  const keys = pairing.kind === 'bothIous' ? [columns[0]] : [columns[0], group];
  const order = sortIndices(
    keys,
    keys.map(() => ASCENDING),
    length,
  );
  const boxes = { length, columns: columns.map((column) => gather(column, order)) };
  return { boxes, group: integersOf(gather(group, order)) };
}

/** Gives the detections the driver's numbers of their groups, and their pairs the detections' rows among all. */
function renumber(group: Int32Array, ids: Int32Array, pairs: Float64Array, firstRow: number): void {
  for (let row = 0; row < group.length; row++) if (group[row] >= 0) group[row] = ids[group[row]];
  for (let at = PAIR.detection; at < pairs.length; at += PAIR.length) pairs[at] += firstRow;
}

async function collectDetections(
  packets: AsyncIterable<{ packet: Uint8Array }>,
  { keyTypes, hasExtra }: PairParams,
  groups: KeyTable,
): Promise<Pick<Boxes, 'detections' | 'pairs'>> {
  const types = detectionTypes(hasExtra);
  const [detections, pairs, parts]: Batch[][] = [[], [], []];
  let rows = 0;
  for await (const { packet } of packets) {
    parts.push(decodeBatch([keyTypes, types, [FLOAT64]][parts.length], packet));
    if (parts.length < 3) continue;
    const [keys, numbers, paired] = parts.splice(0);
    const ids = new Int32Array(keys.length);
    groups.insert(keys.columns, keys.length, ids);
    renumber(integersOf(numbers.columns[1]), ids, doublesOf(paired.columns[0]), rows);
    rows += numbers.length;
    detections.push(numbers);
    pairs.push(paired);
  }
  const [frame, group, score, extra] = concatBatches(types, detections).columns;
  return {
    detections: {
      frame: integersOf(frame),
      group: integersOf(group),
      score: doublesOf(score),
      extra: hasExtra ? doublesOf(extra) : new Float64Array(0),
    },
    pairs: doublesOf(concatBatches([FLOAT64], pairs).columns[0]),
  };
}

function describeGroups(table: KeyTable, keys: Schema): { groups: Group[]; slices: Row[] } {
  const [classes, ...columns] = table.keys();
  const slice = new Int32Array(table.size);
  let slices: Row[] = [{}];
  if (keys.length > 0) {
    const order = sortIndices(
      columns,
      keys.map(() => ASCENDING),
      table.size,
    );
    const distinct = new KeyTable(keys.map(({ type }) => type));
    distinct.insert(
      columns.map((column) => gather(column, order)),
      table.size,
      slice,
    );
    distinct.lookup(columns, table.size, slice);
    slices = batchToRows(keys, { length: distinct.size, columns: distinct.keys() });
  }
  return {
    slices,
    groups: columnToValues(classes).map((name, i) => ({ slice: slice[i], class: name as string })),
  };
}

export async function gatherBoxes(sides: Sides, options: GatherOptions): Promise<Gathered> {
  const { pairing, frames, signal } = options;
  const { context } = sides.truth;
  const { engine } = context;
  const truth = selectBoxes(sides.truth, options, options.only?.truth);
  const detections = selectBoxes(sides.detections, options, options.only?.detections);
  const keyTypes: DataType[] = truth.relation.columns.slice(BOX_COLUMNS.length).map(({ type }) => type);
  const groups = new KeyTable(keyTypes);
  const job = { name: 'score', signal };
  const [{ boxes, group }, batches] = await Promise.all([
    collectTruth(truth, groups, options),
    datasetOf(context, planOf(detections.relation), job),
  ]);
  const [frame, , volume, , extra, ...more] = boxes.columns;
  const sent = engine.broadcast([
    encodeBatch({ length: boxes.length, columns: [frame, fixedColumn(INT32, group), volume, ...more] }),
    encodeBatch({ length: groups.size, columns: groups.keys() }),
  ]);
  try {
    const hasExtra = pairing.kind === 'nearest' || sides.detections.columns.includes('_extra');
    const params: PairParams = { pairing, truthId: sent.id, keyTypes, frames, hasExtra };
    const fn = { module: 'perception/metrics/pair-batches.js', name: 'pairBatches', params };
    const packets = engine.transform<Uint8Array>([batches], { name: 'pair boxes', fn, broadcasts: [sent] });
    return {
      ...(await collectDetections(engine.run(packets, job), params, groups)),
      ...describeGroups(groups, options.keys),
      truth: { frame: integersOf(frame), group, extra: doublesOf(extra) },
      truthVolumes: volume,
    };
  } finally {
    sent.destroy();
  }
}
