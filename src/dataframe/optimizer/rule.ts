import { isVolatile } from '../functions/index.js';
import { expressionsOf, type Plan } from '../plan/index.js';

/** Looks at one node, and returns the same node if it has nothing to change. It keeps the node's output. */
export interface Rule {
  readonly name: string;
  rewrite(plan: Plan): Plan;
}

/** Whether the node's results depend on which rows reach it and in what order, as those of `rand` do. */
export const countsRows = (plan: Plan): boolean => expressionsOf(plan).some(isVolatile);
