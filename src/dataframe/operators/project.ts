import { compileExpressions } from '../evaluate/index.js';
import type { Operator, ProjectSpec } from '../physical/operator.js';

export const project: Operator<ProjectSpec> = async function* (spec, [input], { task }) {
  const evaluate = compileExpressions(spec.values, input.columns, task);
  for await (const batch of input.batches()) yield { length: batch.length, columns: evaluate(batch) };
};
