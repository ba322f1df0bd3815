/** Checks arguments against parameters, and adds the casts that Spark adds by itself. */
import {
  type DataType,
  FLOAT64,
  INT32,
  INT64,
  isInteger,
  isNumeric,
  isTime,
  listOf,
  NULL,
  sameType,
  STRING,
  typeName,
} from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import type { Expr } from '../expression/index.js';
import { cast } from './casts.js';
import type { FunctionDefinition, Parameter } from './definition.js';
import { mismatch } from './failure.js';
import { commonType, fitLiteral, isAtomic } from './type-rules.js';

/** Unlike `cast`, this leaves a count a count. */
export const coerce = (expr: Expr, type: DataType): Expr =>
  sameType(expr.type, type) ? expr : cast(expr, type);

function castsImplicitly(from: DataType, to: DataType): boolean {
  if (from.kind === 'null' || sameType(from, to)) return true;
  if (from.kind === 'list' && to.kind === 'list') return castsImplicitly(from.element, to.element);
  if (!isAtomic(from) || !isAtomic(to)) return false;
  if (from.kind === 'string' || to.kind === 'string') return true;
  return (isNumeric(from) && isNumeric(to)) || (isTime(from) && isTime(to));
}

/** The type that an argument takes as the parameter, if it can. */
function accepted(type: DataType, parameter: Parameter): DataType | undefined {
  const { kind } = type;
  switch (parameter) {
    case 'any':
      return type;
    case 'numeric':
      return isNumeric(type) ? type : kind === 'null' || kind === 'string' ? FLOAT64 : undefined;
    case 'integer':
      return isInteger(type) ? type : kind === 'null' ? INT32 : kind === 'string' ? INT64 : undefined;
    case 'list':
      return kind === 'list' ? type : kind === 'null' ? listOf(NULL) : undefined;
    case 'text':
      return kind === 'binary' ? type : isAtomic(type) ? STRING : undefined;
    default:
      return castsImplicitly(type, parameter) ? parameter : undefined;
  }
}

const FAMILIES = {
  any: 'a value',
  numeric: 'a number',
  integer: 'an integer',
  list: 'a list',
  text: 'a string',
};

export function asParameter(name: string, arg: Expr, parameter: Parameter, position?: number): Expr {
  const type = accepted(arg.type, parameter);
  if (type) return coerce(arg, type);
  const wanted =
    typeof parameter === 'string' ? FAMILIES[parameter] : `a value of type ${typeName(parameter)}`;
  throw mismatch(name, position ? `${wanted} as argument ${position}` : wanted, arg);
}

export function checkArguments(name: string, definition: FunctionDefinition, args: readonly Expr[]): Expr[] {
  const { parameters, required = parameters.length, variadic } = definition;
  const most = parameters.length;
  if (args.length < required || (args.length > most && !variadic)) {
    const count = variadic ? `at least ${required}` : required === most ? most : `${required} to ${most}`;
    const noun = (variadic ? required : most) === 1 ? 'argument' : 'arguments';
    throw new QueryError('WRONG_ARGUMENTS', `\`${name}\` takes ${count} ${noun}, not ${args.length}.`);
  }
  return args.map((arg, i) =>
    asParameter(name, arg, parameters[Math.min(i, most - 1)], args.length > 1 ? i + 1 : undefined),
  );
}

/** Signed literals would drag a uint64 into int64, which holds only half of its values. */
export function besideUint64(args: readonly Expr[]): readonly Expr[] {
  const type = args.find((arg) => arg.type.kind === 'uint64')?.type;
  if (!type) return args;
  return args.map((arg) => (arg.kind === 'literal' && isInteger(arg.type) && fitLiteral(arg, type)) || arg);
}

/** The arguments, cast to their common type. */
export function unify(name: string, given: readonly Expr[]): { args: Expr[]; type: DataType } {
  const args = besideUint64(given);
  let type: DataType = NULL;
  for (const arg of args) {
    const common = commonType(type, arg.type);
    const first = (): Expr => args.find((other) => other.type.kind !== 'null') ?? arg;
    if (!common) throw mismatch(name, 'values of one type', first(), arg);
    type = common;
  }
  return { args: args.map((arg) => coerce(arg, type)), type };
}

/** The text of an argument that must be a string literal. `what` is for the error. */
export function literalText(name: string, arg: Expr, what: string): string {
  if (arg.kind === 'literal' && typeof arg.value === 'string') return arg.value;
  throw mismatch(name, `a string literal as ${what}`, arg);
}
