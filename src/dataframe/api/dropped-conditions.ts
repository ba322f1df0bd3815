/**
 * A column is an object, so `a && b` is `b` and `a || b` is `a`, and TypeScript accepts both. These operators cannot
 * be intercepted, so the callback's text is searched for them.
 */
import { createRequire } from 'node:module';
import type { AnyNode } from 'acorn';
import { UsageError } from '../../errors.js';

/** The names that stand for a frame's columns, and for one column. */
type Known = ReadonlyMap<string, 'columns' | 'column'>;

const childrenOf = (node: AnyNode): AnyNode[] =>
  Object.values(node)
    .flat()
    .filter((value): value is AnyNode => typeof (value as AnyNode | null)?.type === 'string');

const namesIn = (node: AnyNode): string[] =>
  node.type === 'Identifier' ? [node.name] : childrenOf(node).flatMap(namesIn);

function isColumn(node: AnyNode, known: Known): boolean {
  if (node.type === 'Identifier') return known.get(node.name) === 'column';
  if (node.type === 'MemberExpression')
    return node.object.type === 'Identifier' && known.get(node.object.name) === 'columns';
  if (node.type !== 'CallExpression') return false;
  const { callee } = node;
  if (callee.type === 'MemberExpression' && isColumn(callee.object, known)) return true;
  return node.arguments.some((argument) => isColumn(argument, known));
}

/** The first column whose truth JavaScript is asked for. */
function testedColumn(node: AnyNode, known: Known): AnyNode | undefined {
  if (node.type === 'LogicalExpression' && node.operator !== '??' && isColumn(node.left, known))
    return node.left;
  if (node.type === 'ConditionalExpression' && isColumn(node.test, known)) return node.test;
  const inner = new Map(known);
  if ('params' in node) for (const name of node.params.flatMap(namesIn)) inner.delete(name);
  for (const child of childrenOf(node)) {
    const found = testedColumn(child, inner);
    if (found) return found;
    if (child.type !== 'VariableDeclaration') continue;
    for (const { id, init } of child.declarations) {
      for (const name of namesIn(id)) inner.delete(name);
      if (child.kind === 'const' && id.type === 'Identifier' && init && isColumn(init, inner))
        inner.set(id.name, 'column');
    }
  }
  return undefined;
}

function parsed(text: string): AnyNode | undefined {
  const { parseExpressionAt } = createRequire(import.meta.url)('acorn') as typeof import('acorn');
  try {
    return parseExpressionAt(text, 0, { ecmaVersion: 'latest', checkPrivateFields: false });
  } catch {
    // A method's text is no expression.
    return undefined;
  }
}

/** Fails if a callback of columns puts one before `&&`, `||` or `?`. */
export function checked<Callback extends (...columns: never) => unknown>(callback: Callback): Callback {
  const text = Function.prototype.toString.call(callback);
  const root = /&&|\|\||\?/.test(text) ? parsed(text) : undefined;
  if (root?.type !== 'ArrowFunctionExpression' && root?.type !== 'FunctionExpression') return callback;
  const known = new Map<string, 'columns' | 'column'>();
  for (const param of root.params) {
    if (param.type === 'Identifier') known.set(param.name, 'columns');
    if (param.type !== 'ObjectPattern') continue;
    for (const property of param.properties)
      if (property.type === 'Property' && property.value.type === 'Identifier')
        known.set(property.value.name, 'column');
  }
  const tested = testedColumn(root.body, known);
  if (!tested) return callback;
  throw new UsageError(
    'NOT_AN_EXPRESSION',
    `JavaScript's &&, || and ? take the column ${text.slice(tested.start, tested.end)} for true in every row. Write a.and(b), a.or(b) or when(a, b).otherwise(c).`,
  );
}
