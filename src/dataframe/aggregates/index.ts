export type { Accumulator } from './contract.js';
export { aggregateInputs, aggregateState, loadAccumulator } from './implementations.js';
export { aggregateCall, aggregateNames, isAggregate } from './signatures.js';
