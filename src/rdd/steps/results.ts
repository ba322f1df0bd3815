/** The last steps of actions, which boil a partition down to what the driver needs. */
import { DataError } from '../../errors.js';
import type { Packet, PartitionFunction } from '../contract.js';
import { compareKeys, decodeValue, describeValue, encodeValue, packetsOf } from '../values/index.js';
import { wholePartition } from './narrow.js';
import { type Chunk, type Chunks, type UserFunction, withCode } from './user-code.js';

export const count: PartitionFunction<null, Chunk, Packet> = async function* (_, [chunks]) {
  let items = 0;
  for await (const chunk of chunks) items += chunk.length;
  yield encodeValue(items);
};

export const take: PartitionFunction<number, Chunk, Packet> = async function* (wanted, [chunks]) {
  for await (const chunk of chunks) {
    yield* packetsOf(chunk.slice(0, wanted));
    if ((wanted -= chunk.length) <= 0) return;
  }
};

/** Starts from `zero`, or with none from the first item. */
export const fold = withCode(async function* (
  add: UserFunction,
  [chunks]: readonly Chunks[],
  _,
  { zero }: { zero?: Uint8Array },
) {
  let [started, total] = [zero !== undefined, zero && decodeValue<unknown>(zero)];
  for await (const chunk of chunks) {
    for (let i = 0; i < chunk.length; i++) {
      total = started ? add(total, chunk[i]) : chunk[i];
      started = true;
    }
  }
  if (started) yield encodeValue(total, 'the result');
});

/** The first `wanted` pairs by key. */
export const best: PartitionFunction<{ wanted: number; sign: number }, Chunk, Packet> = async function* (
  { wanted, sign },
  [chunks],
) {
  let kept: Chunk[] = [];
  let worst: Chunk | undefined;
  const order = (a: Chunk, b: Chunk): number => sign * compareKeys(a[0], b[0]);
  for await (const chunk of chunks as AsyncIterable<Chunk[]>) {
    for (const pair of chunk) if (!worst || order(pair, worst) < 0) kept.push(pair);
    if (kept.length < 2 * wanted) continue;
    kept = kept.sort(order).slice(0, wanted);
    worst = kept.at(-1);
  }
  yield* packetsOf(kept.sort(order).slice(0, wanted));
};

export const foreach = withCode(async function* (fn: UserFunction, [chunks]: readonly Chunks[]) {
  for await (const chunk of chunks) {
    for (const item of chunk) {
      const result = fn(item);
      if (result instanceof Promise) await result;
    }
  }
  yield* [];
});

export const foreachPartition = withCode(async function* (
  fn: UserFunction,
  [chunks]: readonly Chunks[],
  task,
) {
  await fn(await wholePartition(chunks), task.partition);
  yield* [];
});

function lineOf(item: unknown): string {
  if (/^(string|number|bigint|boolean)$/.test(typeof item)) return `${item as string}\n`;
  throw new DataError(
    'NOT_TEXT',
    `saveAsTextFile takes strings, numbers and booleans, but an item is ${describeValue(item)}. Map it to text first, or use saveAsObjectFile.`,
  );
}

export const lines: PartitionFunction<null, Chunk, Packet> = async function* (_, [chunks]) {
  const encoder = new TextEncoder();
  for await (const chunk of chunks) if (chunk.length > 0) yield encoder.encode(chunk.map(lineOf).join(''));
};
