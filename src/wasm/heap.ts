/**
 * The one WebAssembly memory of a thread. Every kernel works in it, so a page that one kernel decodes
 * reaches the next without a copy: the `byteOffset` of a view is its address.
 *
 * The memory never grows, because growing would empty every view; pages cost nothing until they are
 * touched. It is not shared, because V8 copies and fills shared memory some twenty times more slowly.
 * Never post a view of it to another thread: that copies the whole memory.
 */
import { JobError } from '../errors.js';

const PAGE_BYTES = 1 << 16;
const HEAP_BYTES = 1 << 30;
const ALIGNMENT = 64;

/** Kernels may read and write this far past the end of a block, so that their loops need no tail. */
export const SLACK_BYTES = 64;

let memory: WebAssembly.Memory | undefined;
/** Kept, since asking the memory for it is a call into C++. */
let buffer: ArrayBuffer | undefined;
let top = PAGE_BYTES;
const freeAddresses = new Map<number, number[]>();

export function heapMemory(): WebAssembly.Memory {
  const pages = HEAP_BYTES / PAGE_BYTES;
  memory ??= new WebAssembly.Memory({ initial: pages, maximum: pages });
  buffer ??= memory.buffer;
  return memory;
}

/** Whether kernels can use `view` in place, at the address `view.byteOffset`. */
export function isOnHeap(view: ArrayBufferView): boolean {
  return view.buffer === buffer;
}

/** Rounds up to one of four sizes per doubling, so that freed blocks fit later requests. */
function sizeClass(bytes: number): number {
  const step = Math.max(ALIGNMENT, 2 ** (Math.floor(Math.log2(bytes)) - 2));
  return Math.ceil(bytes / step) * step;
}

/** Whether a block could be had and still leave half the heap to those who have no other place to work. */
export function hasSpareRoom(bytes: number): boolean {
  const size = sizeClass(bytes + SLACK_BYTES);
  return top + size <= HEAP_BYTES / 2 || (freeAddresses.get(size)?.length ?? 0) > 0;
}

function allocate(size: number): number {
  const reused = freeAddresses.get(size)?.pop();
  if (reused !== undefined) return reused;
  if (top + size > HEAP_BYTES) {
    throw new JobError(
      'KERNEL_MEMORY',
      `A task asked for a block of ${size} bytes, which does not fit in a thread's 1 GiB of kernel memory.`,
    );
  }
  top += size;
  return top - size;
}

/** A reusable block of the heap. Its owner must call `release`, in a `finally`. */
export class HeapBlock {
  private size = 0;
  address = 0;

  /** A view of `bytes` bytes, aligned to 64. Contents survive only if the block had room already. */
  reserve(bytes: number): Uint8Array {
    if (bytes + SLACK_BYTES > this.size) {
      this.release();
      const size = sizeClass(bytes + SLACK_BYTES);
      this.address = allocate(size);
      this.size = size;
    }
    return new Uint8Array(heapMemory().buffer, this.address, bytes);
  }

  /** As `reserve`, for `length` elements of a typed array. */
  reserveArray<T>(
    Type: { new (buffer: ArrayBuffer, offset: number, length: number): T; BYTES_PER_ELEMENT: number },
    length: number,
  ): T {
    this.reserve(length * Type.BYTES_PER_ELEMENT);
    return new Type(heapMemory().buffer, this.address, length);
  }

  /** The address of `view`'s bytes: where they are if that is on the heap, else of a copy in this block. */
  stage(view: ArrayBufferView): number {
    if (isOnHeap(view)) return view.byteOffset;
    this.reserve(view.byteLength).set(new Uint8Array(view.buffer, view.byteOffset, view.byteLength));
    return this.address;
  }

  release(): void {
    if (this.size === 0) return;
    const addresses = freeAddresses.get(this.size);
    if (addresses) addresses.push(this.address);
    else freeAddresses.set(this.size, [this.address]);
    this.size = 0;
  }
}
