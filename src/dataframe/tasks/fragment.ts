/** Runs, in a task, the operators of a physical plan that lie between two exchanges. */
import { Arena, type Batch, decodeBatch, encodeInto, typesOf, Workspace } from '../../columnar/index.js';
import type { SplitReader } from '../../formats/in-task.js';
import { type FunctionRef, loadFunction, type PlainData } from '../../plain-data.js';
import type { Packet, TaskContext } from '../../rdd/in-task.js';
import type { ColumnRef } from '../expression/index.js';
import type {
  Operator,
  OperatorContext,
  OperatorInput,
  OperatorSpec,
  SliceGuard,
} from '../physical/operator.js';

interface Step {
  /** Names the step's counters. */
  readonly id: number;
  readonly output: readonly ColumnRef[];
}

/** `input` is a position among the task's inputs, which yields splits, packets or batches. */
export type Fragment = Step &
  (
    | { readonly kind: 'scan'; readonly input: number; readonly reader: FunctionRef }
    | { readonly kind: 'packets' | 'batches'; readonly input: number }
    | { readonly kind: 'broadcast'; readonly broadcastId: string; readonly recipe?: Recipe }
    | {
        readonly kind: 'operator';
        readonly spec: OperatorSpec;
        readonly inputs: readonly Fragment[];
        /** It treats each row by itself, so rows that do not matter above it do not matter below. */
        readonly passesGuards: boolean;
      }
  );

/** How each thread makes a broadcast's rows for itself: `root`, whose only input is `split`. */
export interface Recipe {
  readonly root: Fragment;
  readonly split: PlainData;
}

export interface FragmentParams {
  readonly root: Fragment;
  /** For each operator that holds rows. */
  readonly memoryBytes: number;
  /** Whether to count each step's rows and time. */
  readonly measure: boolean;
  /** The size of batch that the consumer would like, if not the usual one. */
  readonly batchRows?: number;
}

const OPERATORS: { [Spec in OperatorSpec as Spec['kind']]: () => Promise<Operator<Spec>> } = {
  filter: async () => (await import('../operators/filter.js')).filter,
  project: async () => (await import('../operators/project.js')).project,
  aggregate: async () => (await import('../operators/aggregate.js')).aggregate,
  hashJoin: async () => (await import('../operators/hash-join.js')).hashJoin,
  volumeJoin: async () => (await import('../operators/volume-join.js')).volumeJoin,
  asOfJoin: async () => (await import('../operators/as-of-join.js')).asOfJoin,
  sort: async () => (await import('../operators/sort.js')).sort,
  limit: async () => (await import('../operators/limit.js')).limit,
  window: async () => (await import('../operators/window.js')).window,
  explode: async () => (await import('../operators/explode.js')).explode,
};

/** A broadcast that is one batch can be used where it lies. */
export const BROADCAST_BATCH_ROWS = 1 << 19;

/** A repeated `import()` costs a tenth of a millisecond, which a short task would feel. */
const loaded = new Map<string, Operator<never>>();

async function loadOperators(fragment: Fragment): Promise<void> {
  if (fragment.kind !== 'operator') return;
  const { kind } = fragment.spec;
  const load = async (): Promise<unknown> => loaded.has(kind) || loaded.set(kind, await OPERATORS[kind]());
  await Promise.all([load(), ...fragment.inputs.map(loadOperators)]);
}

type Input = Iterable<unknown> | AsyncIterable<unknown>;

interface ScanHints {
  readonly guard?: SliceGuard;
  readonly batchRows?: number;
}

async function* scanBatches(
  { reader, output }: Extract<Fragment, { kind: 'scan' }>,
  splits: Input,
  task: TaskContext,
  { guard, batchRows }: ScanHints,
  isRecipe: boolean,
): AsyncGenerator<Batch> {
  const read = await loadFunction<SplitReader<unknown, unknown>>(reader);
  for await (const split of splits) {
    const batches = read(reader.params, split, {
      batchRows,
      warn: (message) => task.warn(message),
      setInputFile: (path) => void (isRecipe || task.setInputFile(path)),
      mayMatter: (ranges) =>
        guard?.(({ id }) => ranges[output.findIndex((column) => column.id === id)]) ?? true,
    });
    for await (const batch of batches) {
      task.checkCancelled();
      yield batch;
    }
  }
}

async function* decoded(
  { output }: Step,
  packets: () => Promise<Iterable<Packet> | AsyncIterable<Packet>>,
  task: TaskContext,
  workspace?: Workspace,
): AsyncGenerator<Batch> {
  const types = typesOf(output);
  for await (const packet of await packets()) {
    task.checkCancelled();
    workspace?.reset();
    yield decodeBatch(types, packet, workspace);
  }
}

/** The time is that spent inside pulls, so it includes the time of the steps below. */
async function* measured(
  { id }: Step,
  batches: AsyncIterable<Batch>,
  task: TaskContext,
): AsyncGenerator<Batch> {
  let start = performance.now();
  for await (const batch of batches) {
    task.count(`${id} milliseconds`, performance.now() - start);
    task.count(`${id} rows`, batch.length);
    yield batch;
    start = performance.now();
  }
  task.count(`${id} milliseconds`, performance.now() - start);
}

/** A thread follows a recipe once, and keeps the rows for as long as the broadcast lives. */
function follow(id: string, { root, split }: Recipe, task: TaskContext): Promise<Packet[]> {
  const arena = new Arena();
  const params = { root, memoryBytes: 0, measure: false, batchRows: BROADCAST_BATCH_ROWS };
  async function read(): Promise<Packet[]> {
    const packets: Packet[] = [];
    try {
      for await (const batch of runFragment(params, [[split]], task, true))
        packets.push(encodeInto(batch, arena));
      return packets;
    } catch (error) {
      arena.release();
      throw error;
    }
  }
  return task.derived(id, 'rows', read, () => arena.release());
}

export async function* runFragment(
  params: FragmentParams,
  inputs: readonly Input[],
  task: TaskContext,
  isRecipe = false,
): AsyncGenerator<Batch> {
  const context: OperatorContext = { task, memoryBytes: params.memoryBytes };

  function open(fragment: Fragment, hints: ScanHints): AsyncIterable<Batch> {
    switch (fragment.kind) {
      case 'scan':
        return scanBatches(fragment, inputs[fragment.input], task, hints, isRecipe);
      case 'batches':
        return inputs[fragment.input] as AsyncIterable<Batch>;
      case 'packets':
        return decoded(
          fragment,
          async () => inputs[fragment.input] as AsyncIterable<Packet>,
          task,
          new Workspace(),
        );
      case 'broadcast': {
        const { broadcastId: id, recipe } = fragment;
        return decoded(fragment, () => (recipe ? follow(id, recipe, task) : task.broadcast(id)), task);
      }
      case 'operator': {
        const run = loaded.get(fragment.spec.kind) as Operator<OperatorSpec>;
        const passed = fragment.passesGuards ? hints : undefined;
        return run(
          fragment.spec,
          fragment.inputs.map((input) => inputOf(input, passed)),
          context,
        );
      }
    }
  }

  function inputOf(fragment: Fragment, passed: ScanHints = {}): OperatorInput {
    return {
      columns: fragment.output,
      broadcastId: fragment.kind === 'broadcast' ? fragment.broadcastId : undefined,
      batches(guard = passed.guard, batchRows = passed.batchRows) {
        const batches = open(fragment, { guard, batchRows });
        return params.measure ? measured(fragment, batches, task) : batches;
      },
    };
  }

  await loadOperators(params.root);
  yield* inputOf(params.root).batches(undefined, params.batchRows);
}
