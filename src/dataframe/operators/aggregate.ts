/**
 * Hash aggregation. Every group takes its rows in the order of the input, in one accumulator, whether or
 * not the operator spills, so the memory budget changes no bit of a result.
 */
import { type Batch, type DataType, typesOf } from '../../columnar/index.js';
import type { Reservation, SpillFile } from '../../rdd/index.js';
import { aggregateInputs, aggregateState, loadAccumulator } from '../aggregates/implementations.js';
import { type Expr, keyOf, nullLiteral } from '../expression/index.js';
import type { AggregateSpec, OperatorContext, OperatorInput } from '../physical/operator.js';
import { type Batches, evaluated } from './evaluated.js';
import { type AggregateColumns, Groups } from './groups.js';
import type { SpilledPartitions } from './spill.js';

// A partial aggregation never spills: it passes its groups on and starts again. Where it does so decides
// how floats are rounded, so these limits are constants rather than shares of the budget.
const PARTIAL_BYTES = 16 << 20;
const LARGE_TABLE = 100_000;
/** It fits a core's cache, and still catches the keys that are frequent or come close together. */
const SMALL_TABLE = 1 << 14;
/** With fewer rows a group than this, a large table gives way to a small one. */
const GOOD_REDUCTION = 3;
/** With fewer rows a group than this, grouping costs more than it saves the shuffle. */
const MIN_REDUCTION = 1.25;
/** After such a table, so many times its rows pass ungrouped before grouping is tried again. */
const UNGROUPED_SPELL = 16;

/** Past this depth the keys of a part share 32 bits of hashes: it is a few large groups, and stays in memory. */
const MAX_DEPTH = 8;

interface Aggregation {
  readonly keyTypes: readonly DataType[];
  readonly aggregates: readonly AggregateColumns[];
  readonly stateTypes: readonly DataType[];
  readonly rowTypes: readonly DataType[];
  /** Whether the input is states rather than rows. */
  readonly merges: boolean;
  readonly context: OperatorContext;
  readonly reservation: Reservation;
}

interface Spill {
  readonly file: SpillFile;
  readonly states: SpilledPartitions;
  readonly rows: SpilledPartitions;
}

/** An argument that is computed only for the rows that pass the filter, since others may make it fail. */
function guarded(input: Expr, filter: Expr | undefined): Expr {
  if (!filter || input.kind !== 'call') return input;
  return { kind: 'call', name: 'if', args: [filter, input, nullLiteral(input.type)], type: input.type };
}

export async function* aggregate(
  spec: AggregateSpec,
  [input]: readonly OperatorInput[],
  context: OperatorContext,
): AsyncIterable<Batch> {
  const { task } = context;
  const keyTypes = typesOf(spec.keys);
  const stateTypes = [...keyTypes];
  const values = [...spec.keys];
  const positionOf = (value: Expr): number => {
    const at = values.findIndex((other) => keyOf(other) === keyOf(value));
    return at >= 0 ? at : values.push(value) - 1;
  };
  const makers = await Promise.all(spec.aggregates.map((call) => loadAccumulator(call, task)));
  const aggregates = spec.aggregates.map((call, i): AggregateColumns => ({
    create: makers[i],
    inputs: aggregateInputs(call).map((value) => positionOf(guarded(value, call.filter))),
    filter: call.filter && positionOf(call.filter),
    countsRows: call.name === 'count' && !call.filter && aggregateInputs(call).length === 0,
    states: aggregateState(call).map((type) => stateTypes.push(type) - 1),
  }));

  const merges = spec.mode === 'final';
  const rowTypes = typesOf(values);
  const reservation = task.reserve();
  const job: Aggregation = { keyTypes, aggregates, stateTypes, rowTypes, merges, context, reservation };
  const batches = merges ? input.batches() : evaluated(values, input, task.partition);
  try {
    yield* spec.mode === 'partial' ? partialStates(job, batches) : results(job, [], batches, 0);
  } finally {
    reservation.resize(0);
  }
}

async function* partialStates(job: Aggregation, batches: Batches): AsyncGenerator<Batch> {
  let groups = new Groups(job.keyTypes, job.aggregates);
  let limit = LARGE_TABLE;
  let grouped = 0;
  let toPass = 0;
  try {
    for await (const batch of batches) {
      if (toPass > 0) {
        yield groups.statesOfRows(batch);
        toPass -= batch.length;
        groups.clear();
        continue;
      }
      groups.addRows(batch);
      grouped += batch.length;
      const { size, byteLength } = groups;
      job.reservation.resize(byteLength);
      if (size < limit && byteLength < PARTIAL_BYTES) continue;

      yield* groups.states();
      if (size >= limit && grouped < MIN_REDUCTION * size) toPass = UNGROUPED_SPELL * grouped;
      const next = grouped < GOOD_REDUCTION * size ? SMALL_TABLE : LARGE_TABLE;
      if (next < limit || byteLength >= PARTIAL_BYTES) {
        groups.release();
        groups = new Groups(job.keyTypes, job.aggregates);
      } else groups.clear();
      limit = next;
      grouped = 0;
    }
    if (grouped > 0) yield* groups.states();
  } finally {
    groups.release();
  }
}

/**
 * Restores `earlier` states, adds `batches`, and yields the results. Once the groups outgrow the budget,
 * their states and the rest of the input are dealt into parts on disk, and each part is done in turn.
 */
async function* results(
  job: Aggregation,
  earlier: Iterable<Batch>,
  batches: Batches,
  depth: number,
): AsyncGenerator<Batch> {
  const { memoryBytes } = job.context;
  let groups = new Groups(job.keyTypes, job.aggregates);
  let spill: Spill | undefined;
  try {
    for (const source of [earlier, batches]) {
      const areStates = source === earlier || job.merges;
      for await (const batch of source) {
        // A table is judged only when more is about to enter it: one that is complete need not spill.
        if (!spill && groups.byteLength > memoryBytes && groups.size > 1 && depth < MAX_DEPTH) {
          spill = await startSpill(job, depth);
          for (const states of groups.states()) spill.states.write(states);
          groups.release();
          groups = new Groups(job.keyTypes, job.aggregates);
        }
        if (spill) (areStates ? spill.states : spill.rows).write(batch);
        else if (areStates) groups.addStates(batch);
        else groups.addRows(batch);
        job.reservation.resize(groups.byteLength);
      }
    }
    if (!spill) {
      yield* groups.results();
      return;
    }
    for (const [i, states] of spill.states.parts.entries()) {
      const rows = spill.rows.parts[i];
      if (states.rows + rows.rows > 0) yield* results(job, states.read(), rows.read(), depth + 1);
    }
  } finally {
    groups.release();
    spill?.file.dispose();
  }
}

async function startSpill(
  { keyTypes, stateTypes, rowTypes, context }: Aggregation,
  depth: number,
): Promise<Spill> {
  const { SpilledPartitions } = await import('./spill.js');
  const file = context.task.spillFile();
  const [states, rows] = [stateTypes, rowTypes].map(
    (types) => new SpilledPartitions(types, keyTypes.length, depth, file, context.task),
  );
  return { file, states, rows };
}
