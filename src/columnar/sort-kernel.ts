import { loadKernel } from '../wasm/index.js';

type Name = 'orderFloats' | 'sortWords' | 'countBelow' | 'finishRanks' | 'rowsUpTo' | 'widenFloats';

/** The loops of kernels/sort. */
export const sortKernel = (): Record<Name, (...args: number[]) => number> => loadKernel('sort');
