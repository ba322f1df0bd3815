/** What passes between an executor's main thread and the threads that run its tasks. */
import type { FileEntry } from '../../storage/index.js';
import type { ShuffleRange } from '../contract.js';
import type { BlockId, BlockLocation, ResultChunk, TaskOutcome } from '../scheduler/events.js';
import type { StageDescription, TaskInputs } from '../task/description.js';

export interface FileRange {
  readonly path: string;
  readonly offset: number;
  readonly length: number;
}

/** Some of a block's bytes. A range of a file holds whole frames; bytes may begin and end within one. */
export interface Piece {
  readonly block: BlockId;
  readonly data: Uint8Array | FileRange;
}

/** Where each reducer's frames lie in a map's output, sorted by reducer. A reducer may have several entries. */
export interface ShuffleIndex {
  readonly reducers: Uint32Array;
  readonly offsets: Float64Array;
  readonly lengths: Float64Array;
}

/** A block as a task hands it over. In memory, a map's output is one buffer and a cached partition several. */
export type WrittenBlock = {
  readonly id: BlockId;
  readonly size: number;
  readonly data: readonly Uint8Array[] | string;
} & ({ readonly index: ShuffleIndex } | { readonly mayUseDisk: boolean });

export interface ThreadTask {
  readonly attempt: number;
  readonly inputs: TaskInputs;
  readonly cached: readonly BlockLocation[];
  /** What the names of the task's files begin with. */
  readonly filePrefix: string;
  /** Whether files that cannot be opened here can be read through the driver. */
  readonly remoteDriver: boolean;
}

export interface ThreadReport {
  readonly outcome: TaskOutcome;
  readonly blocks: readonly WrittenBlock[];
}

export type BlockRead =
  { readonly shuffle: number; readonly range: ShuffleRange } | { readonly cached: BlockLocation };

export interface Pieces {
  readonly pieces: readonly Piece[];
  readonly done: boolean;
  /** The block after these pieces, if it could not be read. */
  readonly failure?: { readonly block: BlockId; readonly reason: string };
}

/** What a running task can ask of the main thread. */
export interface TaskServices {
  /** The next pieces of the read that the task has numbered `cursor`. */
  read(cursor: number, read: BlockRead): Promise<Pieces>;
  broadcast(id: string): Promise<Uint8Array>;
  readFile(entry: FileEntry, offset: number, length: number): Promise<Uint8Array>;
  /** Settles when the next chunk is welcome. */
  stream(chunk: ResultChunk): Promise<void>;
  warn(message: string): Promise<void>;
  print(stream: 'stdout' | 'stderr', text: string): Promise<void>;
}

export interface ThreadSetup {
  readonly memoryBytes: number;
  /** The executor's budget in use, and this thread's part of that. */
  readonly used: Int32Array;
  readonly usedHere: Int32Array;
  /** Which thread may pass the budget. */
  readonly overdrawn: Int32Array;
}

/**
 * A task waits in its thread behind the one that runs. Its `cell` in shared memory holds its ticket while it
 * waits, and the ticket's negative while it runs; any other value means that it has been taken back or cancelled.
 */
export interface PostedTask {
  readonly task: ThreadTask;
  readonly cell: number;
  readonly ticket: number;
  /** Only the id, if the thread has it. */
  readonly description: StageDescription | string;
  /** The id of a description that the thread need no longer keep. */
  readonly forget?: string;
}

export interface ServiceCall {
  readonly call: number;
  readonly ticket: number;
  readonly name: keyof TaskServices;
  readonly args: unknown[];
}
