/** Casts, by Spark's ANSI rules. */
import {
  type Column,
  type DataType,
  FLOAT64,
  flatten,
  gather,
  isFloat,
  isInteger,
  isNumeric,
  isTime,
  isUnsigned,
  layoutOf,
  listColumn,
  type ListColumn,
  type PrimitiveKind,
  sameType,
  storageOf,
  type StructColumn,
  structColumn,
  typeName,
  type Value,
  withType,
} from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { type Call, type Expr, isCall, literal, newColumn } from '../expression/index.js';
import { formatValue, textParser } from './cast-text.js';
import { entriesOf } from './column-access.js';
import type {
  FunctionDefinition,
  FunctionTable,
  Inline,
  Kernel,
  KernelContext,
  RowFunction,
} from './definition.js';
import { described, Failure } from './failure.js';
import { fitLiteral, holdsAll, isAtomic, isWide } from './type-rules.js';
import { isZero, joinTimestamp, splitTimestamp, toInteger, toNumber } from './words.js';

const OUT_OF_RANGE = new Failure('CAST_OVERFLOW', 'is out of range');
const MALFORMED = new Failure('CAST_INVALID_INPUT', 'cannot read the text');

/** The pairs of types within two lists or two structs of one size. */
function partsOf(source: DataType, target: DataType): [DataType, DataType][] | undefined {
  const [from, to] = [storageOf(source), storageOf(target)];
  if (from.kind === 'list' && to.kind === 'list') return [[from.element, to.element]];
  if (from.kind !== 'struct' || to.kind !== 'struct' || from.fields.length !== to.fields.length)
    return undefined;
  return from.fields.map((field, i) => [field.type, to.fields[i].type]);
}

function canCast(source: DataType, target: DataType): boolean {
  if (source.kind === 'null' || sameType(source, target)) return true;
  if (source.kind === 'extension' && target.kind === 'extension') return false;
  const [from, to] = [storageOf(source), storageOf(target)];
  if (to.kind === 'string' || sameType(from, to)) return true;
  if (from.kind === 'string') return isAtomic(to) && to.kind !== 'null';
  const both = (kind: string): boolean => [from, to].every((type) => isNumeric(type) || type.kind === kind);
  if (both('boolean') || both('timestamp') || (isTime(from) && isTime(to))) return true;
  return partsOf(from, to)?.every(([a, b]) => canCast(a, b)) ?? false;
}

function castCanFail(source: DataType, target: DataType): boolean {
  const [from, to] = [storageOf(source), storageOf(target)];
  if (sameType(from, to) || from.kind === 'null' || from.kind === 'boolean') return false;
  if (layoutOf(to) === 'bytes') return false;
  if (from.kind === 'string') return true;
  if (isInteger(to) || to.kind === 'timestamp') return !holdsAll(to, from);
  return partsOf(from, to)?.some(([a, b]) => castCanFail(a, b)) ?? false;
}

function resolveCast(name: string, expr: Expr, type: DataType): Expr {
  const from = expr.type;
  if (JSON.stringify(from) === JSON.stringify(type)) return expr;
  if (!canCast(from, type)) {
    throw new QueryError('BAD_CAST', `${described(expr)}, which cannot be cast to ${typeName(type)}.`);
  }
  if (expr.kind === 'literal') {
    const fitted = expr.value === null ? literal(type, null) : fitLiteral(expr, type);
    if (fitted) return fitted;
  }
  return { kind: 'call', name: castCanFail(from, type) ? name : 'cast', args: [expr], type };
}

/** A value that the type cannot hold is an error when the query runs. */
export const cast = (expr: Expr, type: DataType): Expr => resolveCast('cast', expr, type);

/** A value that the type cannot hold becomes null. */
export const tryCast = (expr: Expr, type: DataType): Expr => resolveCast('try_cast', expr, type);

const inlineCast: Inline = ([operand], code, call) => {
  const [from, to] = [storageOf(call.args[0].type), storageOf(call.type)];
  if (from.kind === to.kind) return operand;
  if (to.kind === 'boolean') return `+!(${isZero(operand)})`;
  if (from.kind === 'date') return joinTimestamp(`${operand.value} * 86400`, '0', code, OUT_OF_RANGE);
  let number = toNumber(operand, from, code);
  if (from.kind === 'timestamp') {
    const { seconds, nanos } = splitTimestamp(operand, code);
    if (to.kind === 'date') return `Math.floor(${seconds} / 86400) | 0`;
    number = isFloat(to) ? code.let(`${seconds} + ${nanos} / 1e9`) : seconds;
  }
  if (isFloat(to)) return to.kind === 'float32' ? `Math.fround(${number})` : number;
  if (to.kind === 'timestamp') {
    const nanos = `Math.round((${number} - Math.floor(${number})) * 1e9)`;
    return joinTimestamp(`Math.floor(${number})`, nanos, code, OUT_OF_RANGE);
  }
  if (!castCanFail(from, to)) {
    return isWide(to)
      ? { value: code.let(`${number} | 0`), high: isUnsigned(from) ? '0' : code.let(`${number} >> 31`) }
      : number;
  }
  if (isWide(to) && isWide(from) && from.kind !== 'timestamp') {
    code.failIf(`${operand.high} < 0`, OUT_OF_RANGE);
    return operand;
  }
  const whole = !isFloat(from) || isCall(call.args[0], 'floor', 'ceil');
  return toInteger(whole ? number : `Math.trunc(${number})`, to, code, OUT_OF_RANGE);
};

/** Keeps the floor of a float a float until it is cast, which spares an int64 and its range check. */
function lowerCast(call: Call): Call {
  const [value] = call.args;
  if (!isCall(value, 'floor', 'ceil') || !isFloat(value.args[0].type) || !isInteger(call.type)) return call;
  return { ...call, args: [{ ...value, type: FLOAT64 }] };
}

function castKernel(call: Call, context: KernelContext): Kernel | undefined {
  const { type } = call;
  const [from, to] = [storageOf(call.args[0].type), storageOf(type)];
  if (sameType(from, to) || (layoutOf(from) === 'bytes' && layoutOf(to) === 'bytes')) {
    return ([column]) => withType(column, type);
  }
  const kernels = partsOf(from, to)?.map(([source, target]) => {
    const part = newColumn({ name: 'a part of a value', type: source });
    return context.compile(resolveCast(call.name, part, target), [part]);
  });
  if (!kernels) return undefined;
  return ([column], length, allocator) => {
    // Gathering leaves out the items that belong to no row, which must not fail.
    const { values, at } = entriesOf(column, allocator);
    const own = gather(values, at, allocator) as ListColumn | StructColumn;
    const parts = (own.layout === 'list' ? [own.items] : own.children).map((part: Column, i) =>
      flatten(kernels[i]([part], part.length, allocator), allocator),
    );
    return own.layout === 'list'
      ? listColumn(type, own.offsets, parts[0])
      : structColumn(type, length, parts);
  };
}

function castRow({ args: [{ type: from }], type }: Call): RowFunction {
  if (storageOf(type).kind === 'string') return (value: Value) => formatValue(value, from);
  if (from.kind === 'null') return () => null;
  const parse = textParser(storageOf(type));
  return (text: string) => parse(text) ?? MALFORMED;
}

const castTo = (kind: PrimitiveKind): FunctionDefinition => ({
  parameters: ['any'],
  resolve: ([value]) => cast(value, { kind }),
});

export const CASTS: FunctionTable = {
  boolean: castTo('boolean'),
  tinyint: castTo('int8'),
  smallint: castTo('int16'),
  int: castTo('int32'),
  bigint: castTo('int64'),
  float: castTo('float32'),
  double: castTo('float64'),
  date: castTo('date'),
  timestamp: castTo('timestamp'),
  string: castTo('string'),
  binary: castTo('binary'),
  // Its options are the type to cast to.
  cast: {
    parameters: ['any'],
    tryName: 'try_cast',
    resolve([value], { name, options }) {
      if (!options) throw new QueryError('WRONG_ARGUMENTS', `Write ${name}(value AS type).`);
      return resolveCast(name, value, options as DataType);
    },
    canFail: (call) => castCanFail(call.args[0].type, call.type),
    lower: lowerCast,
    inline: inlineCast,
    batch: castKernel,
    row: castRow,
  },
};
