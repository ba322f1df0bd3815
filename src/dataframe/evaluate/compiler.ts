/** Cuts an expression into fused loops, kernels and branches. */
import {
  type Allocator,
  type Batch,
  columnFromValues,
  constantColumn,
  layoutOf,
  nullColumn,
  withType,
} from '../../columnar/index.js';
import {
  allOf,
  type Call,
  type ColumnRef,
  conjunctsOf,
  type Expr,
  isCall,
  mapSame,
  printExpr,
  withSame,
} from '../expression/index.js';
import type { Kernel, KernelContext } from '../functions/definition.js';
import { canFail, definitionOf, isVolatile } from '../functions/registry.js';
import { caseNode, coalesceNode, connectiveNode, selectInTurn, trueRows } from './branches.js';
import type { EvaluationContext } from './contract.js';
import { gridShortcut, rangeShortcut } from './coordinates.js';
import { kernelOf } from './kernel.js';
import { loopNode, loopSelector } from './loop.js';
import type { Node, Selector, Shortcut } from './node.js';
import { perEntry } from './per-entry.js';

/** V8 does not optimize very long functions, and a choice of many branches wastes most of its work. */
const MOST_EAGER_CALLS = 64;

const isChoice = (call: Call): boolean => isCall(call, 'and', 'or', 'case', 'if', 'coalesce');
const isFixed = ({ type }: Expr): boolean => layoutOf(type) === 'fixed';

function preferring<Result>(
  shortcut: Shortcut<Result> | undefined,
  usual: (batch: Batch, allocator: Allocator) => Result,
): typeof usual {
  return shortcut ? (batch, allocator) => shortcut(batch, allocator) ?? usual(batch, allocator) : usual;
}

interface Facts {
  /** Whether the call itself is computed by generated code. */
  readonly inline: boolean;
  /** How many calls the expression makes, if all of them are inline. Otherwise infinity. */
  readonly cost: number;
  /** The positions of the columns that it reads. */
  readonly positions: readonly number[];
}

const knownPositions = new WeakMap<readonly ColumnRef[], ReadonlyMap<number, number>>();

/** Shared, since a wide projection has a compiler for each of its columns. */
function positionsOf(columns: readonly ColumnRef[]): ReadonlyMap<number, number> {
  let positions = knownPositions.get(columns);
  if (!positions)
    knownPositions.set(
      columns,
      (positions = new Map(columns.map((column, position) => [column.id, position]))),
    );
  return positions;
}

export class Compiler {
  private readonly positions: ReadonlyMap<number, number>;
  private readonly lowered = new Map<Expr, Expr>();
  private readonly facts = new Map<Expr, Facts>();
  private readonly context: KernelContext;

  constructor(columns: readonly ColumnRef[], { partition }: EvaluationContext) {
    this.positions = positionsOf(columns);
    this.context = {
      partition,
      compile(expr, parts): Kernel {
        const node = new Compiler(parts, { partition }).value(expr);
        return (args, length, allocator) =>
          length === 0 ? nullColumn(expr.type, 0) : node({ length, columns: args }, allocator);
      },
    };
  }

  value(expr: Expr): Node {
    return this.node(this.lower(expr));
  }

  filter(predicate: Expr): Selector {
    return this.selector(this.lower(predicate));
  }

  private lower(expr: Expr): Expr {
    if (expr.kind !== 'call') return expr;
    let result = this.lowered.get(expr);
    if (!result) {
      const call = definitionOf(expr).lower?.(expr) ?? expr;
      result = withSame(call, { args: mapSame(call.args, (arg) => this.lower(arg)) });
      this.lowered.set(expr, result);
      // Gathered from the leaves up, so that no later question recurses.
      this.factsOf(result);
    }
    return result;
  }

  private positionOf(column: ColumnRef): number {
    const position = this.positions.get(column.id);
    if (position === undefined)
      throw new Error(`The column ${column.name} is not among the operator's inputs.`);
    return position;
  }

  private factsOf(expr: Expr): Facts {
    if (expr.kind !== 'call') {
      return { inline: false, cost: 0, positions: expr.kind === 'column' ? [this.positionOf(expr)] : [] };
    }
    let facts = this.facts.get(expr);
    if (!facts) {
      const args = expr.args.map((arg) => this.factsOf(arg));
      const inline =
        definitionOf(expr).inline !== undefined &&
        isFixed(expr) &&
        expr.args.every(isFixed) &&
        (!isChoice(expr) || this.mayRunEagerly(expr.args.slice(1)));
      const cost = inline ? args.reduce((sum, arg) => sum + arg.cost, 1) : Infinity;
      facts = { inline, cost, positions: [...new Set(args.flatMap((arg) => arg.positions))] };
      this.facts.set(expr, facts);
    }
    return facts;
  }

  /** Whether computing these for rows that do not need them is cheap and harmless. */
  private mayRunEagerly(exprs: readonly Expr[]): boolean {
    const cost = exprs.reduce((sum, expr) => sum + Math.max(1, this.factsOf(expr).cost), 0);
    return cost <= MOST_EAGER_CALLS && !exprs.some(canFail);
  }

  private node(expr: Expr): Node {
    if (expr.kind === 'column') {
      const position = this.positionOf(expr);
      return (batch) => batch.columns[position];
    }
    if (expr.kind === 'literal') {
      const value = columnFromValues(expr.type, [expr.value]);
      return (batch) => constantColumn(value, batch.length);
    }
    if (expr.kind !== 'call') throw new Error(`${printExpr(expr)} is not a scalar expression.`);
    const node = this.callNode(expr);
    if (isVolatile(expr)) return node;
    const once = perEntry(node, this.factsOf(expr).positions, canFail(expr));
    const grid = gridShortcut(expr, (column) => this.positionOf(column));
    return preferring(once, preferring(grid, node));
  }

  private callNode(call: Call): Node {
    const { name, args, type } = call;
    if (this.factsOf(call).inline) return loopNode(call, ...this.loopInputs(call));
    if (name === 'case' || name === 'if') {
      const whens = Array.from(
        { length: args.length >> 1 },
        (_, i) => [this.selector(args[2 * i]), this.node(args[2 * i + 1])] as const,
      );
      return caseNode(type, whens, this.node(args[args.length - 1]));
    }
    const nodes = args.map((arg) => this.node(arg));
    if (name === 'and' || name === 'or') return connectiveNode(nodes, Number(name === 'or'));
    if (name === 'coalesce') return coalesceNode(type, nodes);
    const kernel = kernelOf(call, this.context);
    return (batch, allocator) => {
      const columns = nodes.map((node) => node(batch, allocator));
      return withType(kernel(columns, batch.length, allocator), type);
    };
  }

  /** What the loop rooted at `root` reads rather than computes. */
  private loopInputs(root: Call): [Expr[], Node[]] {
    const seen = new Set<Expr>(root.args);
    const inputs: Expr[] = [];
    // A set's iterator also visits what is added on the way.
    for (const expr of seen) {
      if (expr.kind === 'call' && this.factsOf(expr).inline) expr.args.forEach((arg) => seen.add(arg));
      else inputs.push(expr);
    }
    return [inputs, inputs.map((input) => this.node(input))];
  }

  /** Neighbouring terms of a conjunction share a loop where they may. */
  private selector(predicate: Expr): Selector {
    const groups: Expr[][] = [];
    for (const term of conjunctsOf(predicate)) {
      const group = groups.at(-1);
      if (group && this.mayRunEagerly([...group.slice(1), term])) group.push(term);
      else groups.push([term]);
    }
    if (groups.length > 1) return selectInTurn(groups.map((group) => this.termSelector(allOf(group))));
    return this.termSelector(allOf(groups[0] ?? []));
  }

  private termSelector(term: Expr): Selector {
    const { inline, positions } = this.factsOf(term);
    if (term.kind !== 'call' || !inline) {
      const node = this.node(term);
      return (batch, allocator) => trueRows(node(batch, allocator), allocator);
    }
    const [inputs, nodes] = this.loopInputs(term);
    const ranges = rangeShortcut(term, (column) => this.positionOf(column));
    const select = preferring(ranges, loopSelector(term, inputs, nodes));
    if (isVolatile(term)) return select;
    const once = perEntry(loopNode(term, inputs, nodes), positions, canFail(term));
    return (batch, allocator) => {
      const flags = once(batch, allocator);
      return flags ? trueRows(flags, allocator) : select(batch, allocator);
    };
  }
}
