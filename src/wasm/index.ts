export { hasSpareRoom, HeapBlock, heapMemory, isOnHeap, SLACK_BYTES } from './heap.js';
export { loadKernel } from './kernel.js';
