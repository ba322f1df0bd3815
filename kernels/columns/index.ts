// The inner loops of hashing, grouping and shuffling. Each has a plain twin in src/, which serves arrays
// that are not on the heap, and gives the same bits. Nothing here checks an index.
export { addDoubles, addFlags, addOnes, addWords, keepExtremes } from './accumulate';
export { bucketRows, copyWords, gather, pairUnique, scatter } from './rows';
export { countCells } from './cells';
export { shortenDoubles, shortenWords } from './shorts';
export { finishAll, foldColumn, foldPairs, scaleHashes } from './hash';
export { keyCount, placeAll, resolveHashed, resolveInBox } from './word-table';
export { readCache } from './runs';
