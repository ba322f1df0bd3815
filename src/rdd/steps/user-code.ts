/** What tasks need to run users' functions. A user's RDD is a dataset of chunks: short arrays of its items. */
import { reviveCode } from '../closure/revive.js';
import type { ShippedCode } from '../closure/shipped.js';
import type { PartitionFunction, TaskContext } from '../contract.js';

export { reviveCode, type ShippedCode };
export { CHUNK_VALUES, decodeValue, describeValue, encodeValue, sizeOfAll } from '../values/index.js';

export type Chunk = unknown[];
export type Chunks = AsyncIterable<Chunk, void>;
export type UserFunction = (...args: unknown[]) => unknown;

/** A step whose parameters hold shipped code, which `run` gets back as it was captured. */
export function withCode<Code, Params, In, Out>(
  run: (
    code: Code,
    inputs: readonly AsyncIterable<In>[],
    task: TaskContext,
    params: Params,
  ) => AsyncIterable<Out>,
): PartitionFunction<Params & { readonly code: ShippedCode }, In, Out> {
  return async function* (params, inputs, task) {
    const { value, finish } = await reviveCode<Code>(params.code, task);
    yield* run(value, inputs, task, params);
    finish();
  };
}
