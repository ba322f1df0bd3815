/**
 * Combining values by key. Each key takes its values in the order of the input, in one state, whether or not
 * the step spills, so the memory budget changes no bit of a value.
 */
import type { Packet, PartitionFunction, SpillFile, TaskContext } from '../contract.js';
import {
  CHUNK_VALUES,
  decodeLists,
  decodeValue,
  hashKey,
  KeyIndex,
  mix,
  packetsOf,
  sizeOfAll,
  zip,
} from '../values/index.js';
import { expanded } from './narrow.js';
import { type Entries, entriesOf, partOfHash } from './pairs.js';
import { type Chunk, type Chunks, type UserFunction, withCode } from './user-code.js';

// The map side never spills: it passes its keys on and starts again. Where it does so decides how floats are
// rounded, so these limits are constants rather than shares of the budget.
const PARTIAL_KEYS = 1 << 17;
const PARTIAL_BYTES = 32 << 20;
/** With fewer values a key than this, combining costs more than it saves the shuffle. */
const LEAST_REDUCTION = 1.25;
/** After such a table, so many times its values pass uncombined before combining is tried again. */
const UNCOMBINED_SPELL = 16;

const SPILLED_PARTS = 16;
/** Past this depth the keys of a part are a few large groups, and stay in memory. */
const MOST_DEPTH = 5;
const SLOT_BYTES = 32;

/** The source of entries whose values are states, spilled before. Other sources are the step's inputs. */
const STATES = -1;

interface Folding {
  create(this: void, value: unknown, source: number): unknown;
  add(this: void, state: unknown, value: unknown, source: number): unknown;
  /** States keep every value, so their size is that of the input: a sample would miss one large group. */
  readonly keepsValues?: boolean;
}

type Sourced = readonly [entries: Entries, source: number];

class Table {
  readonly index = new KeyIndex();
  readonly states: unknown[] = [];
  private keptBytes = 0;

  constructor(private readonly folding: Folding) {}

  get bytes(): number {
    const { states } = this;
    return SLOT_BYTES * states.length + sizeOfAll(this.index.keys) + this.keptBytes + sizeOfAll(states);
  }

  add([[keys, values], source]: Sourced): void {
    const { index, states } = this;
    const { create, add, keepsValues } = this.folding;
    if (keepsValues) this.keptBytes += sizeOfAll(values);
    for (let i = 0; i < keys.length; i++) {
      const at = index.add(keys[i]);
      if (at < states.length) states[at] = add(states[at], values[i], source);
      else states.push(source === STATES ? values[i] : create(values[i], source));
    }
  }

  *entries(): Generator<Entries> {
    for (let start = 0; start < this.states.length; start += CHUNK_VALUES) {
      yield [
        this.index.keys.slice(start, start + CHUNK_VALUES),
        this.states.slice(start, start + CHUNK_VALUES),
      ];
    }
  }

  *chunks(): Generator<Chunk, void> {
    for (const [keys, states] of this.entries()) yield zip(keys, states);
  }
}

/** Entries on disk, dealt by key into parts that keep their order. */
class SpilledParts {
  private readonly parts = Array.from(
    { length: SPILLED_PARTS },
    (): [packet: number, source: number][] => [],
  );

  constructor(
    private readonly file: SpillFile,
    private readonly depth: number,
  ) {}

  add([[keys, values], source]: Sourced): void {
    const dealt = this.parts.map((): Entries => [[], []]);
    for (let i = 0; i < keys.length; i++) {
      const part = dealt[partOfHash(mix(hashKey(keys[i]), this.depth), SPILLED_PARTS)];
      part[0].push(keys[i]);
      part[1].push(values[i]);
    }
    dealt.forEach((entries, part) => {
      for (const packet of packetsOf(...entries)) this.parts[part].push([this.file.append(packet), source]);
    });
  }

  *read(part: number): Generator<Sourced> {
    for (const [packet, source] of this.parts[part])
      yield [decodeLists(this.file.read(packet)) as Entries, source];
  }

  dispose(): void {
    this.file.dispose();
  }
}

/** Pairs of each key and its final state. Once the table outgrows `memoryBytes`, it and the rest go to disk in parts. */
async function* folded(
  input: AsyncIterable<Sourced> | Iterable<Sourced>,
  folding: Folding,
  task: TaskContext,
  memoryBytes: number,
  depth = 0,
): Chunks {
  const reservation = task.reserve();
  let table = new Table(folding);
  let spilled: SpilledParts | undefined;
  try {
    for await (const sourced of input) {
      task.checkCancelled();
      if (!spilled && reservation.bytes > memoryBytes && table.states.length > 1 && depth < MOST_DEPTH) {
        spilled = new SpilledParts(task.spillFile(), depth);
        for (const entries of table.entries()) spilled.add([entries, STATES]);
        table = new Table(folding);
      }
      (spilled ?? table).add(sourced);
      reservation.resize(table.bytes);
    }
    if (!spilled) return yield* table.chunks();
    for (let part = 0; part < SPILLED_PARTS; part++)
      yield* folded(spilled.read(part), folding, task, memoryBytes, depth + 1);
  } finally {
    reservation.resize(0);
    spilled?.dispose();
  }
}

type Input = AsyncIterable<Chunk | Packet>;

async function* inTurn(inputs: readonly Input[]): AsyncGenerator<Sourced> {
  for (const [source, input] of inputs.entries())
    for await (const entries of entriesOf(input)) yield [entries, source];
}

/** Without `create`, a key's state starts from `zero`, or with no `zero` is its first value. */
export interface Combiner {
  readonly zero?: Uint8Array;
  readonly create?: UserFunction;
  readonly add: UserFunction;
  readonly merge: UserFunction;
}

const same = (value: unknown): unknown => value;

function foldingOf({ zero, create, add }: Combiner): Folding {
  const start = create ?? (zero ? (value: unknown) => add(decodeValue(zero), value) : same);
  return { create: (value) => start(value), add: (state, value) => add(state, value) };
}

async function* partlyFolded(input: Input, folding: Folding, task: TaskContext): Chunks {
  const reservation = task.reserve();
  let table = new Table(folding);
  let [combined, toPass] = [0, 0];
  for await (const [keys, values] of entriesOf(input)) {
    if (toPass > 0) {
      toPass -= keys.length;
      yield keys.map((key, i) => [key, folding.create(values[i], 0)]);
      continue;
    }
    table.add([[keys, values], 0]);
    combined += keys.length;
    reservation.resize(table.bytes);
    if (table.states.length < PARTIAL_KEYS && reservation.bytes < PARTIAL_BYTES) continue;
    if (combined < LEAST_REDUCTION * table.states.length) toPass = UNCOMBINED_SPELL * combined;
    yield* table.chunks();
    [table, combined] = [new Table(folding), 0];
  }
  yield* table.chunks();
  reservation.resize(0);
}

export interface CombineParams {
  /** `partial` may give a key more than once, `final` merges what it gave, and `complete` does both at once. */
  readonly mode: 'partial' | 'final' | 'complete';
  readonly memoryBytes: number;
}

export const combine = withCode(
  (combiner: Combiner, inputs: readonly Input[], task, { mode, memoryBytes }: CombineParams) => {
    const folding = foldingOf(mode === 'final' ? { add: combiner.merge, merge: combiner.merge } : combiner);
    return mode === 'partial'
      ? partlyFolded(inputs[0], folding, task)
      : folded(inTurn(inputs), folding, task, memoryBytes);
  },
);

/** `partial` takes items and gives pairs, and `final` does the reverse. */
export const distinct: PartitionFunction<CombineParams, Chunk | Packet, Chunk> = async function* (
  { mode, memoryBytes },
  inputs,
  task,
) {
  const folding = { create: same, add: same };
  async function* asKeys(): Chunks {
    for await (const chunk of inputs[0] as Chunks) yield chunk.map((item) => [item, 0]);
  }
  if (mode === 'partial') return yield* partlyFolded(asKeys(), folding, task);
  for await (const pairs of folded(inTurn(inputs), folding, task, memoryBytes))
    yield pairs.map((pair) => (pair as Chunk)[0]);
};

export const groupByKey: PartitionFunction<number, Chunk | Packet, Chunk> = (memoryBytes, inputs, task) => {
  const add = (group: unknown, value: unknown): unknown => ((group as Chunk).push(value), group);
  return folded(inTurn(inputs), { create: (value) => [value], add, keepsValues: true }, task, memoryBytes);
};

export const cogroup: PartitionFunction<number, Chunk | Packet, Chunk> = (memoryBytes, inputs, task) => {
  const add = (groups: unknown, value: unknown, source: number): unknown => (
    (groups as Chunk[])[source].push(value),
    groups
  );
  const create = (value: unknown, source: number): unknown =>
    inputs.map((_, i) => (i === source ? [value] : []));
  return folded(inTurn(inputs), { create, add, keepsValues: true }, task, memoryBytes);
};

export type JoinKind = 'join' | 'leftOuterJoin' | 'rightOuterJoin' | 'fullOuterJoin' | 'subtractByKey';

/** From the groups of two inputs to the pairs of a join. */
export const join: PartitionFunction<JoinKind, Chunk, Chunk> = async function* (kind, [chunks]) {
  const keepsLeft = kind === 'leftOuterJoin' || kind === 'fullOuterJoin';
  const keepsRight = kind === 'rightOuterJoin' || kind === 'fullOuterJoin';
  function* pairs(group: unknown): Generator<unknown> {
    const [key, [left, right]] = group as [unknown, Chunk[]];
    if (kind === 'subtractByKey') {
      if (right.length === 0) for (const value of left) yield [key, value];
      return;
    }
    for (const a of left.length === 0 && keepsRight ? [undefined] : left) {
      for (const b of right.length === 0 && keepsLeft ? [undefined] : right) yield [key, [a, b]];
    }
  }
  for await (const chunk of chunks) yield* expanded(chunk, pairs);
};
