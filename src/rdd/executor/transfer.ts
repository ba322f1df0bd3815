import { ownsItsBuffer } from '../task/frames.js';

/** The buffers that can move to another thread with these arrays. The rest are copied or shared. */
export function transferList(arrays: Iterable<unknown>): ArrayBuffer[] {
  const buffers = new Set<ArrayBuffer>();
  for (const array of arrays) {
    if (array instanceof Uint8Array && array.length > 0 && ownsItsBuffer(array))
      buffers.add(array.buffer as ArrayBuffer);
  }
  return [...buffers];
}
