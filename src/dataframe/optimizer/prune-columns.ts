/** Leaves out, down to the files, every column that nothing above reads. */
import { type ColumnRef, columnsIn, type Definition, idsOf } from '../expression/index.js';
import { expressionsOf, inputsOf, keepColumns, mapInputs, outputOf, type Plan } from '../plan/index.js';
import { countsRows } from './rule.js';

/** The node without the columns that it makes for nobody. */
function withoutUnused(plan: Plan, needed: ReadonlySet<number>): Plan {
  const isNeeded = ({ id }: ColumnRef): boolean => needed.has(id);
  const used = <D extends Definition>(definitions: readonly D[]): D[] =>
    definitions.filter(({ column }) => isNeeded(column));
  switch (plan.kind) {
    case 'scan':
      return { ...plan, output: plan.output.filter(isNeeded) };
    case 'external':
      return plan.isPrunable ? { ...plan, output: plan.output.filter(isNeeded) } : plan;
    case 'local': {
      const columns = plan.batch.columns.filter((_, i) => isNeeded(plan.output[i]));
      return { ...plan, output: plan.output.filter(isNeeded), batch: { length: plan.batch.length, columns } };
    }
    case 'project':
      return { ...plan, columns: used(plan.columns) };
    case 'aggregate':
      return { ...plan, aggregates: used(plan.aggregates) };
    case 'join':
      return plan.firstMatch && !isNeeded(plan.firstMatch) ? { ...plan, firstMatch: undefined } : plan;
    case 'window':
      return used(plan.calls).length > 0
        ? { ...plan, calls: used(plan.calls) }
        : withoutUnused(plan.input, needed);
    default:
      return plan;
  }
}

/** Whether rows reach this node in the same partitions and order, whichever of their columns are read. */
function isLaidOutByFiles(plan: Plan): boolean {
  if (plan.kind === 'filter' || plan.kind === 'project') return isLaidOutByFiles(plan.input);
  return inputsOf(plan).length === 0;
}

/** A plan that outputs the columns `needed`, and perhaps others. */
function prune(original: Plan, needed: ReadonlySet<number>): Plan {
  const plan = withoutUnused(original, needed);
  if (plan.kind === 'union') {
    const kept = <T>(items: readonly T[]): T[] => items.filter((_, i) => needed.has(plan.output[i].id));
    const inputs = plan.inputs.map((input) => pruneTo(input, kept(outputOf(input))));
    return { ...plan, inputs, output: kept(plan.output) };
  }
  // The halves of a random split must see the same rows in the same places, whatever each reads of them.
  if (plan.kind === 'mapPartitions' || (countsRows(plan) && !inputsOf(plan).every(isLaidOutByFiles))) {
    return mapInputs(plan, pruneColumns);
  }
  const read = idsOf(columnsIn(expressionsOf(plan)));
  const computes = plan.kind === 'project' || plan.kind === 'aggregate';
  return mapInputs(plan, (input) => {
    const columns = outputOf(input).filter(({ id }) => read.has(id) || (!computes && needed.has(id)));
    return pruneTo(input, [...new Map(columns.map((column) => [column.id, column])).values()]);
  });
}

function pruneTo(plan: Plan, columns: readonly ColumnRef[]): Plan {
  return keepColumns(prune(plan, idsOf(columns)), columns);
}

export const pruneColumns = (plan: Plan): Plan => pruneTo(plan, outputOf(plan));
