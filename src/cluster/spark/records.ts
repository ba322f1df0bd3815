/**
 * What Spark moves and stores for us. A record is a tag of four little-endian words, then whole frames of packets.
 * Spark delivers a task's records in any order, and the tags restore it.
 */
import type {
  MapSummary,
  Packet,
  StageDescription,
  TaskNotes,
  TaskOutput,
  TravellingError,
} from '../../rdd/single-task.js';
import { allocate, checksumOf, frameBytes, splitFrames, writeFrame } from '../../rdd/single-task.js';

export const TAG_BYTES = 16;
/** The set of the record that holds a task's own `TaskInputs`, serialized and not in frames. */
export const OWN_INPUTS = 0;
/** The sequence of a cached partition's last record, which holds its accumulators' updates, serialized. */
export const UPDATES = 0xffff_ffff;

export interface Tag {
  /** The id of the stage that wrote it. */
  readonly set: number;
  /** The partition that the writing task computed. */
  readonly partition: number;
  readonly reducer: number;
  readonly sequence: number;
}

/** The messages between an executor's Python and its Node process: one of these bytes, a length, and a body. */
export const MESSAGE = { description: 0, record: 1, run: 2, broadcast: 3, done: 4, failed: 5 } as const;

/** What all tasks of a stage are sent. */
export interface StageParcel {
  readonly id: number;
  readonly description: StageDescription;
  /** Whether its output is a cache. */
  readonly caches: boolean;
  /** A process need keep no others. */
  readonly liveBroadcasts: ReadonlySet<string>;
}

/** What a task tells the driver, whether it succeeds or not. */
export interface TaskReport {
  readonly notes: TaskNotes;
  readonly map?: MapSummary;
  readonly resultBytes?: number;
  readonly error?: TravellingError;
  readonly warnings: readonly string[];
  readonly printed: readonly Pick<TaskOutput, 'stream' | 'text'>[];
}

/** A record with room for `bytes` after its tag. */
export function newRecord({ set, partition, reducer, sequence }: Tag, bytes: number): Uint8Array {
  const record = allocate(TAG_BYTES + bytes);
  const view = new DataView(record.buffer);
  [set, partition, reducer, sequence].forEach((word, at) => view.setUint32(4 * at, word, true));
  return record;
}

export function recordOfBytes(tag: Tag, bytes: Uint8Array): Uint8Array {
  const record = newRecord(tag, bytes.length);
  record.set(bytes, TAG_BYTES);
  return record;
}

export function recordOfPackets(tag: Tag, packets: readonly Packet[]): Uint8Array {
  const bytes = packets.reduce((sum, packet) => sum + frameBytes(packet.length), 0);
  const record = newRecord(tag, bytes);
  packets.reduce((at, packet) => writeFrame(record, at, packet, checksumOf(packet)), TAG_BYTES);
  return record;
}

export function tagOf(record: Uint8Array): Tag {
  const view = new DataView(record.buffer, record.byteOffset, TAG_BYTES);
  const [set, partition, reducer, sequence] = [0, 4, 8, 12].map((at) => view.getUint32(at, true));
  return { set, partition, reducer, sequence };
}

export const bodyOf = (record: Uint8Array): Uint8Array => record.subarray(TAG_BYTES);

export const packetsOf = (record: Uint8Array): Packet[] => splitFrames(bodyOf(record)).packets;
