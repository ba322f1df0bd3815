/** Collects the truth, sends it to the tasks that read the detections, and gathers what they find. */
import {
  ASCENDING,
  type Batch,
  batchToRows,
  columnToValues,
  concatBatches,
  type DataType,
  encodeBatch,
  fixedColumn,
  type FlatColumn,
  FLOAT64,
  FRESH,
  gather,
  INT32,
  KeyTable,
  type Row,
  type Schema,
  sortIndices,
  splitBatch,
  STRING,
} from '../../columnar/index.js';
import { type ActionOptions, cast, type DataFrame, define, project } from '../../dataframe/index.js';
import { datasetOf, planOf } from '../../dataframe/stages.js';
import { cuboidColumn, doublesOf } from '../../dataframe/volume-columns.js';
import { BOX_COLUMNS, BoxSelector, floatsOf, integersOf } from './box-selector.js';
import type { Benchmark, Boxes, Group, Sides } from './contract.js';
import { cuboidsOf, fieldColumns } from './cuboid-fields.js';
import { collectDetections, type Found, inOrderOfFrames, insertGroups } from './found.js';
import type { PairParams } from './pair-batches.js';
import { HeapArrays, kernel } from './scoring-kernel.js';

export interface Gathered extends Boxes, Found {
  /** The keys of each slice, in their order. */
  readonly slices: readonly Row[];
  truthVolumes(): FlatColumn;
}

export interface GatherOptions extends ActionOptions, Pick<Benchmark, 'pairing' | 'ranges'> {
  /** The vehicle's x and y in each frame. */
  readonly egos: Float64Array;
  /** The slices' expressions, and their columns. */
  readonly by: readonly string[];
  readonly keys: Schema;
  /** A condition for each side, besides `_wanted`. */
  readonly only?: Partial<Record<keyof Sides, string>>;
}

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
  const names = [...BOX_COLUMNS, ...fieldColumns(side)];
  const columns = Object.fromEntries(
    names.map((name) => [`.${name}`, own.has(name) ? name : DEFAULTS[name]]),
  );
  columns['._wanted'] = `coalesce(_wanted AND (${only}\n), false)`;
  const selected = side.select({ ...columns, '.class': 'class' } as never, ...(by as never[])) as DataFrame;
  const definitions = selected.relation.columns.map((column, i) => {
    const key = keys[i - names.length - 1] as Schema[number] | undefined;
    return define(column.name, key ? cast(column, key.type) : column);
  });
  selected.relation = {
    plan: project(selected.relation.plan, definitions),
    columns: definitions.map(({ column }) => column),
    hidden: [],
  };
  return selected;
}

const typesOf = (frame: DataFrame): DataType[] => frame.relation.columns.map(({ type }) => type);

/** The true boxes that are scored: their frame, group, attribute, extra number, vx, vy and fields. */
async function readTruth(
  truth: DataFrame,
  { groups, attributes }: Record<'groups' | 'attributes', KeyTable>,
  { keys, ranges, egos, signal }: GatherOptions,
): Promise<readonly FlatColumn[]> {
  const keyCount = keys.length + 1;
  const numbersOf = <T>(all: readonly T[]): T[] => [
    ...all.slice(3, 6),
    ...all.slice(BOX_COLUMNS.length, -keyCount),
  ];
  const heap = new HeapArrays();
  const selector = new BoxSelector('true boxes', typesOf(truth).slice(-keyCount), ranges, heap.hold(egos));
  const parts: Batch[] = [];
  try {
    for await (const whole of truth.batches('read the truth', { signal })) {
      for (const batch of splitBatch(whole)) {
        const { rows, frame, group, keys: ownKeys, counts } = selector.select(batch);
        const replacements = selector.heap.take(Int32Array, counts.length);
        const [used, ids] = insertGroups(groups, ownKeys, counts);
        used.forEach((own, i) => (replacements[own] = ids[i]));
        kernel('renumber', group, group.length, replacements);
        const attribute = fixedColumn(INT32, selector.heap.take(Int32Array, batch.length));
        attributes.insert(
          [batch.columns[BOX_COLUMNS.indexOf('_attribute')]],
          batch.length,
          integersOf(attribute),
        );
        const numbers = [attribute, ...numbersOf(batch.columns)].map((column) => gather(column, rows));
        const places = [frame, group].map((values) => fixedColumn(INT32, values.slice()));
        parts.push({ length: rows.length, columns: [...places, ...numbers] });
      }
    }
  } finally {
    selector.release();
    heap.release();
  }
  return concatBatches([INT32, INT32, INT32, ...numbersOf(typesOf(truth))], parts).columns;
}

/** Sorts the truth as `PairFinder` needs it, and gives −1 to the boxes with no attribute. */
function arranged(
  boxes: readonly FlatColumn[],
  attributes: KeyTable,
  { pairing }: GatherOptions,
): FlatColumn[] {
  const isAbsent = columnToValues(attributes.keys()[0]).map((name) => !name);
  const attribute = integersOf(boxes[2]);
  for (let box = 0; box < attribute.length; box++) if (isAbsent[attribute[box]]) attribute[box] = -1;
  const keys = boxes.slice(0, pairing.kind === 'bothIous' ? 1 : 2);
  const order = sortIndices(
    keys,
    keys.map(() => ASCENDING),
    attribute.length,
  );
  return boxes.map((column) => gather(column, order));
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
  const { pairing, ranges, egos, signal } = options;
  const { context } = sides.truth;
  const { engine } = context;
  const truth = selectBoxes(sides.truth, options, options.only?.truth);
  const detections = selectBoxes(sides.detections, options, options.only?.detections);
  const keyTypes = typesOf(truth).slice(-1 - options.keys.length);
  const [groups, attributes] = [new KeyTable(keyTypes), new KeyTable([STRING])];
  const job = { name: 'score', signal };
  const [boxes, batches] = await Promise.all([
    readTruth(truth, { groups, attributes }, options),
    datasetOf(context, planOf(detections.relation), job),
  ]);
  const [frame, group, attribute, extra, vx, vy, ...fields] = arranged(boxes, attributes, options);
  const columns = [frame, group, attribute, vx, vy, ...fields];
  const tables = [columns, groups.keys(), attributes.keys(), [fixedColumn(FLOAT64, egos)]];
  const sent = engine.broadcast(tables.map((own) => encodeBatch({ length: own[0].length, columns: own })));
  try {
    const hasExtra = pairing.kind === 'nearest' || sides.detections.columns.includes('_extra');
    const truthTypes = columns.map(({ type }) => type);
    const params: PairParams = {
      pairing,
      ...(ranges && { ranges }),
      truthId: sent.id,
      truthTypes,
      keyTypes,
      hasExtra,
    };
    const fn = { module: 'perception/metrics/pair-batches.js', name: 'pairBatches', params };
    const packets = engine.transform<Uint8Array>([batches], { name: 'pair boxes', fn, broadcasts: [sent] });
    const found = await collectDetections(engine.run(packets, job), params, groups, egos.length / 2);
    return {
      ...(pairing.kind === 'nearest' ? inOrderOfFrames(found) : found),
      ...describeGroups(groups, options.keys),
      truth: { frame: integersOf(frame), group: integersOf(group), extra: doublesOf(extra) },
      truthVolumes: () => cuboidColumn(cuboidsOf(fields.map((field) => floatsOf(field, FRESH)))),
    };
  } finally {
    sent.destroy();
  }
}
