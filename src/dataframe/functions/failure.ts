/** Why a function has no result for a row, and the errors of resolving and computing calls. */
import { typeName, type Value } from '../../columnar/index.js';
import { DataError, QueryError } from '../../errors.js';
import { type Call, type Expr, literal, printExpr } from '../expression/index.js';

export class Failure {
  /** `reason` follows the call with its values: "1 / 0 divides by zero". */
  constructor(
    readonly code: string,
    readonly reason: string,
  ) {}
}

export const OVERFLOW = new Failure('ARITHMETIC_OVERFLOW', 'overflows');
export const DIVIDE_BY_ZERO = new Failure('DIVIDE_BY_ZERO', 'divides by zero');
export const invalidArgument = (reason: string): Failure => new Failure('INVALID_ARGUMENT', reason);

/** Whether the call gives null in place of a failure. */
export const isLenient = (call: Call): boolean => call.name.startsWith('try_');

function brief(expr: Expr): string {
  const text = printExpr(expr);
  return text.length > 200 ? `${text.slice(0, 150)} … ${text.slice(-40)}` : text;
}

export function failureError(
  call: Call,
  failure: Failure,
  values: readonly Value[],
  tryName?: string,
): DataError {
  const shown = brief({ ...call, args: values.map((value, i) => literal(call.args[i].type, value)) });
  const written = brief(call);
  const reason = failure === OVERFLOW ? `overflows ${typeName(call.type)}` : failure.reason;
  const place = written === shown ? '' : `, in ${written}`;
  const advice = tryName ? ` Use ${tryName} to get NULL instead.` : '';
  return new DataError(failure.code, `${shown} ${reason}${place}.${advice}`, { function: call.name });
}

export const described = (expr: Expr): string => `${brief(expr)} is ${typeName(expr.type)}`;

/** `wanted` completes "`name` needs …". */
export function mismatch(name: string, wanted: string, ...found: Expr[]): QueryError {
  const isTime = wanted.includes('type timestamp') && found[0]?.type.kind === 'int64';
  const advice = isTime ? ' Convert it with timestamp_nanos, timestamp_micros or timestamp_seconds.' : '';
  const message = `\`${name}\` needs ${wanted}, but ${found.map(described).join(' and ')}.${advice}`;
  return new QueryError('TYPE_MISMATCH', message, { function: name });
}
