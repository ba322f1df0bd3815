/**
 * What a session and its Spark application, driver.py, say to each other. A message is the length of its JSON, the
 * JSON, and then the blobs whose lengths that lists.
 */
import type { Socket } from 'node:net';
import { allocate, type CacheLevel } from '../../rdd/single-task.js';

/** Where a stage's records go: through a shuffle, or into Spark's storage. Few enough also go to the driver at once. */
export type StageOutput =
  { readonly reducers: number } | { readonly level: CacheLevel; readonly inlineBytes?: number };

interface Action {
  readonly job: number;
  readonly name: string;
  readonly stage: number;
}

export type ToSpark =
  | {
      readonly kind: 'start';
      readonly folder: string;
      readonly node: string;
      readonly javaOptions: string;
      readonly taskMemoryBytes: number;
      /** The path of each file for the executors, and its name in their archive. */
      readonly files: readonly (readonly [string, string])[];
    }
  /** With its frames. */
  | { readonly kind: 'broadcast'; readonly id: string }
  | { readonly kind: 'free-broadcast'; readonly id: string }
  /** With its parcel, and its tasks' own inputs as records that each follow a big-endian length. */
  | (StageOutput & {
      readonly kind: 'stage';
      readonly id: number;
      readonly name: string;
      readonly tasks: number;
      /** Whether a cache is to lie behind a shuffle that moves nothing. */
      readonly cut: boolean;
      readonly broadcasts: readonly string[];
      readonly parents: readonly number[];
      /** The partitions that each task reads, counted through the own inputs and then the parents' outputs. */
      readonly groups: readonly (readonly number[])[];
    })
  | { readonly kind: 'free'; readonly id: number }
  | (Action & { readonly kind: 'run'; readonly shuffles: boolean })
  | (Action & { readonly kind: 'fetch'; readonly positions: readonly number[] })
  /** Stops what is left of the job. */
  | { readonly kind: 'cancel'; readonly job: number };

/** An error with a `code` is about Spark or an executor. Any other is a task's. */
export type SparkFailure = { readonly message: string } & (
  | { readonly code: string }
  | {
      readonly stage: number;
      readonly position: number;
      readonly attempts: number;
      /** A serialized `TaskReport` in base 64, unless the process died. */
      readonly report?: string;
    }
);

export type FromSpark =
  | { readonly kind: 'ready' }
  | { readonly kind: 'executors'; readonly some: boolean }
  /** With its report, and then its records if `whole`. */
  | { readonly kind: 'task'; readonly stage: number; readonly position: number; readonly whole: boolean }
  /** With the records. */
  | { readonly kind: 'fetched'; readonly job: number }
  | { readonly kind: 'done'; readonly job: number }
  | { readonly kind: 'failed'; readonly job: number; readonly failure: SparkFailure };

export function writeMessage(socket: Socket, message: ToSpark, blobs: readonly Uint8Array[] = []): void {
  const json = Buffer.from(JSON.stringify({ ...message, blobs: blobs.map(({ length }) => length) }));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(json.length);
  for (const part of [Buffer.concat([length, json]), ...blobs]) socket.write(part);
}

/** Each blob has an aligned buffer of its own. */
export function readMessages(
  socket: Socket,
  onMessage: (message: FromSpark, blobs: Uint8Array[]) => void,
): void {
  /** Yields the arrays that are to be filled next. */
  function* targets(): Generator<Uint8Array, never> {
    for (const length = Buffer.alloc(4); ;) {
      yield length;
      const json = Buffer.alloc(length.readUInt32LE());
      yield json;
      const message = JSON.parse(json.toString()) as FromSpark & { blobs: number[] };
      const blobs = message.blobs.map(allocate);
      yield* blobs;
      onMessage(message, blobs);
    }
  }
  const coming = targets();
  let [target, filled] = [coming.next().value, 0];
  socket.on('data', (chunk: Buffer) => {
    for (let at = 0; at < chunk.length;) {
      const copied = chunk.copy(target, filled, at);
      at += copied;
      filled += copied;
      while (filled === target.length) [target, filled] = [coming.next().value, 0];
    }
  });
}
