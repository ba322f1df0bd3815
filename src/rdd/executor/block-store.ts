/** An executor's blocks, in memory while the budget allows and otherwise in files. Only its main thread has one. */
import { rmSync } from 'node:fs';
import type { Reservation } from '../contract.js';
import { noteUnseenBytes } from '../garbage.js';
import type { BlockId } from '../scheduler/events.js';
import type { MemoryBudget } from './memory.js';
import type { FileRange, ShuffleIndex, WrittenBlock } from './messages.js';
import { ScratchFile } from './scratch-file.js';
import { noteScratchInUse } from './scratch-folder.js';

/** Blocks leave the rest of the budget to running tasks. */
const CACHE_SHARE = 1 / 2;
const SHUFFLE_SHARE = 1 / 8;
const MOST_SHUFFLE_BYTES = 64 << 20;

export interface BlockOwner {
  /** Unique within the executor. */
  readonly name: string;
  onEvicted(block: BlockId): void;
}

interface Stored {
  readonly owner: BlockOwner;
  readonly block: WrittenBlock;
}

const keyOf = (owner: string, { set, index, attempt }: BlockId): string =>
  `${owner}-${attempt}-${set}-${index}`;

/** The offsets and lengths of the reducers `from .. to`, in order, neighbours joined. */
function stretchesOf(
  { reducers, offsets, lengths }: ShuffleIndex,
  from: number,
  to: number,
): [number, number][] {
  let at = 0;
  for (let high = reducers.length; at < high;) {
    const middle = (at + high) >> 1;
    if (reducers[middle] < from) at = middle + 1;
    else high = middle;
  }
  const stretches: [number, number][] = [];
  for (; at < reducers.length && reducers[at] < to; at++) {
    const last = stretches.at(-1);
    if (last && last[0] + last[1] === offsets[at]) last[1] += lengths[at];
    else stretches.push([offsets[at], lengths[at]]);
  }
  return stretches;
}

export class BlockStore {
  private readonly stored = new Map<string, Stored>();
  /** The keys of the cached partitions in memory, the longest unread first. */
  private readonly evictable = new Set<string>();
  private readonly shuffleMemory: Reservation;
  private readonly cacheMemory: Reservation;
  bytes = 0;

  constructor(
    private readonly budget: MemoryBudget,
    private readonly folder: string,
  ) {
    this.shuffleMemory = budget.reserve();
    this.cacheMemory = budget.reserve();
  }

  get count(): number {
    return this.stored.size;
  }

  /** Returns false for a cached partition that there is no room for. Throws if the disk is full. */
  put(owner: BlockOwner, written: WrittenBlock): boolean {
    const key = keyOf(owner.name, written.id);
    const block =
      typeof written.data === 'string' || this.admit(key, written) ? written : this.onDisk(key, written);
    if (!block) return false;
    this.stored.set(key, { owner, block });
    this.bytes += block.size;
    if (typeof block.data === 'string') noteScratchInUse(this.folder);
    noteUnseenBytes('index' in block ? block.size / 8 : block.size);
    return true;
  }

  /** The block's frames; for a map's output, those of the reducers `from .. to`. Arrays are views. */
  read(owner: string, id: BlockId, from: number, to: number): (Uint8Array | FileRange)[] | undefined {
    const key = keyOf(owner, id);
    const block = this.stored.get(key)?.block;
    if (!block) return undefined;
    if (this.evictable.delete(key)) this.evictable.add(key);
    const { data, size } = block;
    if (!('index' in block))
      return typeof data === 'string' ? [{ path: data, offset: 0, length: size }] : [...data];
    return stretchesOf(block.index, from, to).map(([offset, length]) =>
      typeof data === 'string' ? { path: data, offset, length } : data[0].subarray(offset, offset + length),
    );
  }

  drop(owner: BlockOwner, id: BlockId): void {
    this.remove(keyOf(owner.name, id));
  }

  dropAll(owner: BlockOwner): void {
    for (const [key, stored] of this.stored) if (stored.owner === owner) this.remove(key);
  }

  private remove(key: string): void {
    const block = this.stored.get(key)?.block;
    if (!block) return;
    this.stored.delete(key);
    this.evictable.delete(key);
    this.bytes -= block.size;
    if (typeof block.data === 'string') return rmSync(block.data, { force: true });
    const memory = 'index' in block ? this.shuffleMemory : this.cacheMemory;
    memory.resize(memory.bytes - block.size);
    if (!('index' in block)) noteUnseenBytes(block.size);
  }

  private admit(key: string, block: WrittenBlock): boolean {
    const grow = (memory: Reservation, limit: number): boolean =>
      memory.bytes + block.size <= limit && memory.tryResize(memory.bytes + block.size);
    if ('index' in block)
      return grow(this.shuffleMemory, Math.min(SHUFFLE_SHARE * this.budget.bytes, MOST_SHUFFLE_BYTES));

    const limit = CACHE_SHARE * this.budget.bytes;
    for (const victim of block.size > limit ? [] : this.evictable) {
      if (this.cacheMemory.bytes + block.size <= limit) break;
      // A scan of a dataset that is too large would otherwise push out each partition before its next use.
      if (this.stored.get(victim)!.block.id.set !== block.id.set) this.evict(victim);
    }
    if (!grow(this.cacheMemory, limit)) return false;
    this.evictable.add(key);
    return true;
  }

  private evict(key: string): void {
    const { owner, block } = this.stored.get(key)!;
    const moved = this.onDisk(key, block);
    this.remove(key);
    if (moved) this.put(owner, moved);
    else owner.onEvicted(block.id);
  }

  private onDisk(key: string, block: WrittenBlock): WrittenBlock | undefined {
    if ('mayUseDisk' in block && !block.mayUseDisk) return undefined;
    const file = new ScratchFile(`${this.folder}/block-${key}`);
    try {
      for (const bytes of block.data as readonly Uint8Array[]) file.append(bytes);
    } catch (error) {
      file.remove();
      throw error;
    }
    file.close();
    return { ...block, data: file.path };
  }
}
