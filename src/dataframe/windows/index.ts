/** Builds and checks calls over windows. `operators/window.ts` computes them. */
import { FLOAT64, INT32, isFloat, isInteger, isNumeric, isTime, typeName } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { counted } from '../../wording.js';
import { evaluateConstant } from '../evaluate/index.js';
import {
  type AggregateCall,
  type Expr,
  findNode,
  nullLiteral,
  printExpr,
  type SortKey,
  unknownName,
  type WindowFrame,
} from '../expression/index.js';
import { cast, commonType, isVolatile } from '../functions/index.js';

/** The `options` of a window function's call. */
export interface WindowOptions {
  /** The rows ahead for `lag` and `lead`, the place for `nth_value`, the buckets for `ntile`. */
  readonly n?: number;
  readonly ignoreNulls?: boolean;
}

export interface WindowDefinition {
  readonly partitionBy: readonly Expr[];
  readonly orderBy: readonly SortKey[];
  readonly frame?: WindowFrame;
}

/** The least and the most arguments of each. */
const ARITIES = new Map<string, readonly [number, number]>([
  ['row_number', [0, 0]],
  ['rank', [0, 0]],
  ['dense_rank', [0, 0]],
  ['percent_rank', [0, 0]],
  ['cume_dist', [0, 0]],
  ['ntile', [1, 1]],
  ['lag', [1, 3]],
  ['lead', [1, 3]],
  ['nth_value', [2, 2]],
  ['first_value', [1, 2]],
  ['last_value', [1, 2]],
]);

export const isWindowFunction = (name: string): boolean => ARITIES.has(name);
export const windowFunctionNames = (): string[] => [...ARITIES.keys()];

const wrong = (message: string): QueryError => new QueryError('BAD_WINDOW', message);

function constantOf(arg: Expr): unknown {
  const varies = findNode(
    arg,
    (node) => node.kind !== 'literal' && (node.kind !== 'call' || node.name === 'subquery'),
  );
  return varies || isVolatile(arg) ? null : evaluateConstant(arg).value;
}

function integerArgument(name: string, arg: Expr, least = -(2 ** 31)): number {
  const value = isInteger(arg.type) ? Number(constantOf(arg) ?? NaN) : NaN;
  if (value >= least && value < 2 ** 31) return value;
  throw wrong(`${name} needs a constant ${least === 1 ? 'positive ' : ''}INT, not ${printExpr(arg)}.`);
}

/** One of `windowFunctionNames`, to be given to `over`. `first_value(x, true)` also ignores nulls. */
export function windowFunction(name: string, args: readonly Expr[], ignoreNulls = false): AggregateCall {
  const arity = ARITIES.get(name);
  if (!arity) throw unknownName('function', name, ARITIES.keys());
  const [least, most] = arity;
  if (args.length < least || args.length > most) {
    const count = least === most ? counted(most, 'argument') : `${least} to ${most} arguments`;
    throw new QueryError('WRONG_ARGUMENTS', `\`${name}\` takes ${count}, not ${args.length}.`);
  }
  if (most < 2 && ignoreNulls) throw wrong(`${name} does not take IGNORE NULLS.`);
  const made = (values: readonly Expr[], options: WindowOptions): AggregateCall => {
    const type = values.at(0)?.type ?? (name === 'percent_rank' || name === 'cume_dist' ? FLOAT64 : INT32);
    return { kind: 'aggregate', name, args: values, type, options };
  };

  const [value, second, fallback] = args as (Expr | undefined)[];
  if (!value) return made([], {});
  if (name === 'ntile') return made([], { n: integerArgument(name, value, 1) });
  if (name === 'nth_value') return made([value], { n: integerArgument(name, second!, 1), ignoreNulls });
  if (name === 'lag' || name === 'lead') {
    const n = (second ? integerArgument(name, second) : 1) * (name === 'lag' ? -1 : 1);
    const type = fallback ? commonType(value.type, fallback.type) : value.type;
    if (!type)
      throw wrong(`${name} gives ${typeName(value.type)}, but its default is ${typeName(fallback!.type)}.`);
    return made([cast(value, type), cast(fallback ?? nullLiteral(), type)], { n, ignoreNulls });
  }
  const flag = second ? constantOf(second) : false;
  if (typeof flag !== 'boolean')
    throw wrong(`The second argument of ${name} is TRUE or FALSE: whether to ignore nulls.`);
  return made([value], { ignoreNulls: ignoreNulls || flag });
}

/** The frame with offsets that suit its key: integers for rows and for keys that are whole. */
function checkFrame(frame: WindowFrame, orderBy: readonly SortKey[]): WindowFrame {
  const [start, end] = [frame.start, frame.end].map((offset, i) =>
    offset === (i === 0 ? -Infinity : Infinity) ? undefined : offset,
  );
  const offsets = [start, end].filter((offset) => offset !== undefined);
  if (offsets.some((offset) => !Number.isFinite(Number(offset))))
    throw wrong('The ends of a frame must be numbers.');
  if (start !== undefined && end !== undefined && start > end)
    throw wrong('This frame starts after it ends.');
  if (frame.unit === 'rows') {
    if (!offsets.every((offset) => Number.isInteger(Number(offset))))
      throw wrong('A frame of ROWS has whole rows.');
    return {
      unit: 'rows',
      start: start === undefined ? start : Number(start),
      end: end === undefined ? end : Number(end),
    };
  }
  if (offsets.every((offset) => Number(offset) === 0)) return { unit: 'range', start, end };
  const type = orderBy.length === 1 ? orderBy[0].value.type : undefined;
  if (!type || !(isNumeric(type) || isTime(type))) {
    throw wrong('A RANGE with an offset needs one ORDER BY key, and that a number, a date or a timestamp.');
  }
  if (!isFloat(type) && !offsets.every((offset) => Number.isInteger(Number(offset)))) {
    throw wrong(`A RANGE over ${typeName(type)} has whole offsets.`);
  }
  return { unit: 'range', start, end };
}

/** As in Spark, the default frame runs up to the current row's last peer; with no order, that is the whole partition. */
export function over(expr: Expr, { partitionBy, orderBy, frame }: WindowDefinition): Expr {
  if (expr.kind !== 'aggregate') {
    throw wrong(
      `Only an aggregate or a window function can have a window, and ${printExpr(expr)} is neither.`,
    );
  }
  if (expr.distinct) {
    throw new QueryError(
      'SQL_UNSUPPORTED',
      'DISTINCT over a window is not supported. Use size(collect_set(…) OVER (…)).',
    );
  }
  const checked = frame && checkFrame(frame, orderBy);
  const isRunning = checked?.unit === 'rows' && checked.start === undefined && checked.end === 0;
  if (checked && !isRunning && isWindowFunction(expr.name) && !expr.name.endsWith('_value')) {
    throw wrong(`${expr.name} looks at the whole partition, and takes no frame.`);
  }
  const fallback: WindowFrame = orderBy.length > 0 ? { unit: 'range', end: 0 } : { unit: 'rows' };
  return { kind: 'window', call: expr, partitionBy, orderBy, frame: checked ?? fallback, type: expr.type };
}
