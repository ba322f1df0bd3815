import { selectRows, Workspace } from '../../columnar/index.js';
import { compileFilter } from '../evaluate/index.js';
import type { FilterSpec, Operator } from '../physical/operator.js';
import { columnChooser } from './output-columns.js';

export const filter: Operator<FilterSpec> = async function* (spec, [input], { task }) {
  const matching = compileFilter(spec.predicate, input.columns, task);
  const choose = columnChooser(input.columns, spec.output);
  const workspace = new Workspace();
  for await (const batch of input.batches()) {
    const rows = matching(batch);
    workspace.reset();
    if (rows.length === batch.length) yield choose(batch);
    else if (rows.length > 0) yield selectRows(choose(batch), rows, workspace);
  }
};
