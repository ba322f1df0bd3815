import { nullColumn } from '../../columnar/index.js';
import {
  allOf,
  type ColumnRef,
  conjunctsOf,
  type Definition,
  type Expr,
  findNode,
  idsOf,
  readsOnly,
  substitute,
} from '../expression/index.js';
import { canFail } from '../functions/index.js';
import { type Aggregate, definedBy, type Filter, outputOf, type Plan, type Project } from '../plan/index.js';
import { countsRows, type Rule } from './rule.js';

export const filtered = (input: Plan, terms: readonly Expr[]): Plan =>
  terms.length === 0 ? input : { kind: 'filter', input, predicate: allOf(terms) };

/**
 * Splits terms into those that may move down and those that stay. A term that can fail does not
 * overtake one that stays, which may be what guards it: `n != 0 AND 1 / n > 2`.
 */
function movable(terms: readonly Expr[], test: (term: Expr) => boolean): [moved: Expr[], kept: Expr[]] {
  const moved: Expr[] = [];
  const kept: Expr[] = [];
  for (const term of terms) (test(term) && !(kept.length > 0 && canFail(term)) ? moved : kept).push(term);
  return [moved, kept];
}

/** Moves the terms that read only `columns` into `place`. */
function pushOver(filter: Filter, columns: readonly ColumnRef[], place: (terms: Expr[]) => Plan): Plan {
  const ids = idsOf(columns);
  const [moved, kept] = movable(conjunctsOf(filter.predicate), (term) => readsOnly(term, ids));
  return moved.length === 0 ? filter : filtered(place(moved), kept);
}

function inlined(terms: readonly Expr[], definitions: readonly Definition[]): Expr[] {
  const values = new Map(definitions.map(({ column, value }) => [column.id, value]));
  return terms.map((term) => substitute(term, values));
}

/** A filter that moves below its definition computes it again, which must cost little. */
function isCheap({ value }: Definition): boolean {
  let nodes = 0;
  return !findNode(
    value,
    (node) =>
      ++nodes > 12 || (node.kind === 'call' && node.options !== undefined && node.name !== 'get_field'),
  );
}

/**
 * Moves terms below the node that defines their columns. A large term crosses only renamings, since through
 * a chain of definitions such as `a + a` it would double at each.
 */
function pushBelow(filter: Filter, node: Project | Aggregate, definitions: readonly Definition[]): Plan {
  const cheap = idsOf(definedBy(definitions.filter(isCheap)));
  const renamed = idsOf(definedBy(definitions.filter(({ value }) => value.kind !== 'call')));
  const isSmall = (term: Expr, nodes = 0): boolean =>
    !findNode(term, ({ kind }) => kind !== 'literal' && ++nodes > 200);
  const [moved, kept] = movable(conjunctsOf(filter.predicate), (term) =>
    readsOnly(term, isSmall(term) ? cheap : renamed),
  );
  if (moved.length === 0) return filter;
  return filtered({ ...node, input: filtered(node.input, inlined(moved, definitions)) }, kept);
}

function noRows(output: readonly ColumnRef[]): Plan {
  return {
    kind: 'local',
    output,
    batch: { length: 0, columns: output.map(({ type }) => nullColumn(type, 0)) },
  };
}

/** Moves filters towards the scans, through everything but joins, which have a rule of their own. */
export const pushFilters: Rule = {
  name: 'push-filters',
  rewrite(plan) {
    if (plan.kind !== 'filter') return plan;
    const { input, predicate } = plan;
    if (predicate.kind === 'literal') return predicate.value ? input : noRows(outputOf(plan));
    if (countsRows(plan) || countsRows(input)) return plan;
    const terms = conjunctsOf(predicate);

    switch (input.kind) {
      case 'filter':
        return filtered(input.input, [...conjunctsOf(input.predicate), ...terms]);
      case 'sort':
      case 'repartition':
      case 'broadcastHint':
        return { ...input, input: filtered(input.input, terms) };
      case 'project':
        return pushBelow(plan, input, input.columns);
      case 'aggregate':
        // With no keys there is a row even for no input, so nothing can move.
        if (input.keys.length === 0) return plan;
        return pushBelow(plan, input, input.keys);
      case 'window': {
        // Only whole partitions may go.
        const keys = input.calls[0].value.partitionBy.filter((key) => key.kind === 'column');
        return pushOver(plan, keys, (moved) => ({ ...input, input: filtered(input.input, moved) }));
      }
      case 'explode':
        return pushOver(plan, outputOf(input.input), (moved) => ({
          ...input,
          input: filtered(input.input, moved),
        }));
      case 'asOfJoin':
        return pushOver(plan, outputOf(input.left), (moved) => ({
          ...input,
          left: filtered(input.left, moved),
        }));
      case 'union': {
        const inputs = input.inputs.map((branch) => {
          const columns = input.output.map((column, i) => ({ column, value: outputOf(branch)[i] }));
          return filtered(branch, inlined(terms, columns));
        });
        return { ...input, inputs };
      }
      default:
        return plan;
    }
  },
};
