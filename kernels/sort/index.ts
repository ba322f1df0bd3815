// The inner loops of sorting and of shuffling by range. Loops may run a few elements past their arrays' ends.
export { orderFloats, sortWords } from './radix';
export { countBelow, finishRanks, rowsUpTo, widenFloats } from './ranks';
