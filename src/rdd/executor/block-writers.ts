/** Turns a task's packets into blocks: a map's output, or a cached partition. */
import type { CacheLevel, Packet, Reservation, RoutedPacket } from '../contract.js';
import type { BlockId, MapSummary } from '../scheduler/events.js';
import {
  allocate,
  chainChecksum,
  checksumOf,
  copyOf,
  frameBytes,
  isShared,
  sharedFrames,
  writeFrame,
} from '../task/frames.js';
import type { WrittenBlock } from './messages.js';
import type { ScratchFile } from './scratch-file.js';

/** A map's output up to this size is handed over in memory. */
const SMALL_OUTPUT_BYTES = 1 << 20;
/** A map holds this much before it writes. More would make reads longer and fewer, and gain little. */
const RUN_BYTES = 8 << 20;
const WRITE_BYTES = 1 << 20;
/** What a packet costs to hold, beyond its bytes. */
const PACKET_OVERHEAD = 128;

let staging: Uint8Array | undefined;

interface Reducer {
  waiting: Packet[];
  checksum: number;
  bytes: number;
  /** The offset and length of each of its stretches. */
  readonly stretches: number[];
}

/**
 * Writes one file: runs of frames, each run sorted by reducer. The index lists a reducer's stretch in every
 * run, so runs are never merged, and each byte is written once.
 */
export class ShuffleWriter {
  private readonly byReducer = new Map<number, Reducer>();
  private waitingBytes = 0;
  private heldBytes = 0;

  constructor(
    private readonly reducers: number,
    private readonly file: ScratchFile,
    private readonly memory: Reservation,
  ) {}

  add({ reducer, packet }: RoutedPacket): void {
    let entry = this.byReducer.get(reducer);
    if (!entry) {
      if (!Number.isInteger(reducer) || reducer < 0 || reducer >= this.reducers) {
        throw new RangeError(`A packet was sent to partition ${reducer} of ${this.reducers}.`);
      }
      this.byReducer.set(reducer, (entry = { waiting: [], checksum: reducer, bytes: 0, stretches: [] }));
    }
    // A small view would keep all of a large buffer alive.
    const pins = !isShared(packet) && packet.buffer.byteLength > 2 * packet.length + Buffer.poolSize;
    entry.waiting.push(pins ? copyOf(packet) : packet);
    this.waitingBytes += frameBytes(packet.length);
    this.heldBytes += packet.length + PACKET_OVERHEAD;
    const mayHold = this.heldBytes < RUN_BYTES && this.memory.tryResize(this.heldBytes);
    if (!mayHold && this.heldBytes > SMALL_OUTPUT_BYTES) this.writeRun();
  }

  finish(id: BlockId): { block: WrittenBlock; summary: MapSummary } {
    const small = this.file.size === 0 && this.waitingBytes <= SMALL_OUTPUT_BYTES;
    const bytes = small ? allocate(this.waitingBytes) : undefined;
    this.writeRun(bytes);
    this.file.close();

    const sorted = this.sorted();
    const count = sorted.reduce((sum, [, { stretches }]) => sum + stretches.length / 2, 0);
    const index = {
      reducers: new Uint32Array(count),
      offsets: new Float64Array(count),
      lengths: new Float64Array(count),
    };
    let at = 0;
    for (const [reducer, { stretches }] of sorted) {
      for (let pair = 0; pair < stretches.length; pair += 2, at++) {
        index.reducers[at] = reducer;
        index.offsets[at] = stretches[pair];
        index.lengths[at] = stretches[pair + 1];
      }
    }
    return {
      block: { id, size: bytes?.length ?? this.file.size, data: bytes ? [bytes] : this.file.path, index },
      summary: {
        checksum: sorted.reduce((sum, [, { checksum }]) => chainChecksum(sum, checksum), 0),
        reducers: sorted.map(([reducer]) => reducer),
        bytes: sorted.map(([, entry]) => entry.bytes),
      },
    };
  }

  private sorted(): [number, Reducer][] {
    return [...this.byReducer].sort(([a], [b]) => a - b);
  }

  /** Writes the waiting packets to the file, or to `whole`, which has room for them all. */
  private writeRun(whole?: Uint8Array): void {
    const { file } = this;
    const target = whole ?? (staging ??= allocate(WRITE_BYTES));
    let at = 0;
    for (const [, entry] of this.sorted()) {
      if (entry.waiting.length === 0) continue;
      const start = file.size + at;
      for (const packet of entry.waiting) {
        const size = frameBytes(packet.length);
        const checksum = checksumOf(packet);
        entry.checksum = chainChecksum(entry.checksum, checksum);
        entry.bytes += packet.length;
        if (at + size > target.length) {
          file.append(target.subarray(0, at));
          at = 0;
        }
        if (size <= target.length) {
          at = writeFrame(target, at, packet, checksum);
        } else {
          const frame = allocate(size);
          writeFrame(frame, 0, packet, checksum);
          file.append(frame);
        }
      }
      entry.stretches.push(start, file.size + at - start);
      entry.waiting = [];
    }
    if (!whole) file.append(target.subarray(0, at));
    this.waitingBytes = this.heldBytes = 0;
    this.memory.resize(0);
  }
}

/** Copies packets as they pass, into shared memory while the budget allows. */
export class CacheWriter {
  private buffers: Uint8Array[] = [];
  private waiting: Packet[] = [];
  private waitingBytes = 0;
  private size = 0;
  private place: 'memory' | 'disk' | 'nowhere';

  constructor(
    private readonly level: CacheLevel,
    private readonly file: ScratchFile,
    private readonly memory: Reservation,
  ) {
    this.place = level === 'disk' ? 'disk' : 'memory';
  }

  add(packet: Packet): void {
    if (this.place === 'nowhere') return;
    this.waitingBytes += frameBytes(packet.length);
    const full = this.waitingBytes >= WRITE_BYTES / 4;
    // The packet's buffer may move to another thread as soon as this returns.
    this.waiting.push(full ? packet : copyOf(packet));
    if (full) this.flush();
  }

  finish(id: BlockId): WrittenBlock | undefined {
    this.flush();
    this.file.close();
    if (this.place === 'nowhere') return undefined;
    const data = this.place === 'disk' ? this.file.path : this.buffers;
    return { id, size: this.size, data, mayUseDisk: this.level !== 'memory' };
  }

  private flush(): void {
    this.size += this.waitingBytes;
    if (this.place === 'memory' && !this.memory.tryResize(this.size)) {
      this.place = this.level === 'memory' ? 'nowhere' : 'disk';
      if (this.place === 'disk') for (const buffer of this.buffers) this.file.append(buffer);
      this.buffers = [];
      this.memory.resize(0);
    }
    if (this.place === 'memory') this.buffers.push(sharedFrames(this.waiting));
    if (this.place === 'disk') {
      const frames = allocate(this.waitingBytes);
      this.waiting.reduce((at, packet) => writeFrame(frames, at, packet, checksumOf(packet)), 0);
      this.file.append(frames);
    }
    this.waiting = [];
    this.waitingBytes = 0;
  }
}
