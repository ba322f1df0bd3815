/** Reading source text: the names that a function takes from around it, and a module's imports and exports. */
import { createRequire } from 'node:module';
import type { AnyNode, Identifier, Literal, Options, Program, Token } from 'acorn';
import type { Script } from './inspect.js';
import type { FunctionPart } from './shipped.js';

const require = createRequire(import.meta.url);

// The parsers load on first use, and at once, since transformations are synchronous.
function parse(text: string, options: Partial<Options>): Program {
  return (require('acorn') as typeof import('acorn')).parse(text, { ecmaVersion: 'latest', ...options });
}

export interface FreeName {
  readonly name: string;
  readonly assigned: boolean;
  /** The function asks for its `typeof`, so it need not exist. */
  readonly tested: boolean;
  /** The members that are read from it, if it is used in no other way. */
  readonly members: readonly string[] | undefined;
}

export interface FunctionSyntax {
  readonly form: FunctionPart['form'];
  readonly free: readonly FreeName[];
  /** What it uses that means something else, or nothing, away from where it was written. */
  readonly obstacle?: string;
  readonly hasPrivateNames: boolean;
  readonly tokens: readonly { readonly label: string; readonly start: number; readonly end: number }[];
}

const isNode = (value: unknown): value is AnyNode => typeof (value as AnyNode | null)?.type === 'string';

/** `ownThis` and `inClass` say whether the text itself gives `this`, and `super` and private names, their meaning. */
function survey(root: AnyNode): { parents: Map<object, AnyNode>; obstacle?: string } {
  const parents = new Map<object, AnyNode>();
  const [statics, written] = [new Set<string>(), new Set<string>()];
  let obstacle: string | undefined;
  (function visit(node: AnyNode, ownThis: boolean, inClass: boolean): void {
    if (node.type === 'ThisExpression' && !ownThis)
      obstacle ??= '`this`. Copy what it needs into a constant first';
    if (node.type === 'Super' && !inClass) obstacle ??= '`super`';
    if (node.type === 'PrivateIdentifier' && !inClass) obstacle ??= `the private member \`#${node.name}\``;
    if (node.type === 'MetaProperty' && node.meta.name === 'import')
      obstacle ??= '`import.meta`. Copy what it needs into a constant first';
    if (node.type === 'WithStatement') obstacle ??= '`with`';
    if (node.type === 'CallExpression' && (node.callee as Identifier).name === 'eval') obstacle ??= '`eval`';
    if (node.type === 'PropertyDefinition' && node.static && node.key.type === 'PrivateIdentifier')
      statics.add(node.key.name);
    const target =
      node.type === 'AssignmentExpression'
        ? node.left
        : node.type === 'UpdateExpression'
          ? node.argument
          : undefined;
    if (target?.type === 'MemberExpression' && target.property.type === 'PrivateIdentifier')
      written.add(target.property.name);
    const isClass = node.type === 'ClassBody';
    const binds = isClass || node.type === 'FunctionExpression' || node.type === 'FunctionDeclaration';
    for (const child of Object.values(node).flat().filter(isNode)) {
      parents.set(child, node);
      visit(child, ownThis || binds, inClass || isClass);
    }
  })(root, false, false);
  const changing = [...statics].find((name) => written.has(name));
  if (changing)
    obstacle ??= `the static \`#${changing}\`, whose present value cannot be read. Send its module with addModule`;
  return { parents, obstacle };
}

function freeNames(program: Program, parents: ReadonlyMap<object, AnyNode>): FreeName[] {
  const { analyze } = require('eslint-scope') as typeof import('eslint-scope');
  const { through } = analyze(program as never, { ecmaVersion: 2025, sourceType: 'module' }).globalScope!;
  const free = new Map<string, FreeName>();
  for (const reference of through) {
    const { name } = reference.identifier;
    const parent = parents.get(reference.identifier)!;
    const member =
      parent.type === 'MemberExpression' && !parent.computed
        ? (parent.property as Identifier).name
        : undefined;
    const before = free.get(name) ?? { assigned: false, tested: false, members: [] };
    free.set(name, {
      name,
      assigned: before.assigned || reference.isWrite(),
      tested: before.tested || (parent.type === 'UnaryExpression' && parent.operator === 'typeof'),
      members: before.members && member !== undefined ? [...new Set([...before.members, member])] : undefined,
    });
  }
  return [...free.values()];
}

function parseAs(text: string, before: string, after: string): FunctionSyntax | undefined {
  const tokens: Token[] = [];
  let program: Program;
  try {
    const lenient = {
      allowImportExportEverywhere: true,
      allowSuperOutsideMethod: true,
      checkPrivateFields: false,
    };
    program = parse(before + text + after, { ...lenient, ranges: true, onToken: tokens });
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
  const { parents, obstacle } = survey(program);
  return {
    form: before !== '(' ? 'method' : tokens[1].type.label === 'class' ? 'class' : 'expression',
    free: freeNames(program, parents),
    obstacle,
    hasPrivateNames: tokens.some(({ type }) => type.label === 'privateId'),
    tokens: tokens.slice(before.length, -after.length - 1).map(({ type, start, end }) => ({
      label: type.label,
      start: start - before.length,
      end: end - before.length,
    })),
  };
}

/** Undefined for text that is no function by itself, such as that of native code. */
export const parseFunction = (text: string): FunctionSyntax | undefined =>
  parseAs(text, '(', ')') ?? parseAs(text, '({', '})');

export interface ModuleSyntax {
  /** By local name. The path is empty for a namespace. */
  readonly imports: Map<string, { readonly specifier: string; readonly path: readonly string[] }>;
  /** The exported name, by local name. */
  readonly exports: Map<string, string>;
  /** The text of what is exported as the default. */
  defaultText?: string;
}

const modules = new WeakMap<Script, ModuleSyntax>();
const nameOf = (node: Identifier | Literal): string =>
  node.type === 'Identifier' ? node.name : String(node.value);

export function parseModule(script: Script): ModuleSyntax {
  let syntax = modules.get(script);
  if (syntax) return syntax;
  modules.set(script, (syntax = { imports: new Map(), exports: new Map() }));
  const { imports, exports } = syntax;
  for (const node of script.isModule ? statementsOf(script.source) : []) {
    if (node.type === 'ImportDeclaration') {
      for (const item of node.specifiers) {
        const path =
          item.type === 'ImportSpecifier'
            ? [nameOf(item.imported)]
            : item.type === 'ImportDefaultSpecifier'
              ? ['default']
              : [];
        // Data that is imported with attributes travels as the value that it is.
        if (node.attributes.length === 0)
          imports.set(item.local.name, { specifier: nameOf(node.source), path });
      }
    } else if (node.type === 'ExportDefaultDeclaration') {
      if (node.declaration.type === 'Identifier') exports.set(node.declaration.name, 'default');
      else syntax.defaultText = script.source.slice(node.declaration.start, node.declaration.end);
    } else if (node.type === 'ExportNamedDeclaration' && !node.source) {
      for (const item of node.specifiers) exports.set(nameOf(item.local), nameOf(item.exported));
      const { declaration } = node;
      const declared =
        declaration?.type === 'VariableDeclaration'
          ? declaration.declarations
          : declaration
            ? [declaration]
            : [];
      for (const { id } of declared) if (id.type === 'Identifier') exports.set(id.name, id.name);
    }
  }
  return syntax;
}

/** A module in syntax that V8 knows and the parser does not has its imports found by identity instead. */
function statementsOf(source: string): Program['body'] {
  try {
    return parse(source, { sourceType: 'module' }).body;
  } catch (error) {
    if (error instanceof SyntaxError) return [];
    throw error;
  }
}
