/** Checks of the options and values that users pass. */
import { UsageError } from './errors.js';

/** Whether `value` is an object that is not a list. */
export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const isPlainObject = (value: unknown): value is object =>
  Object.prototype.toString.call(value) === '[object Object]' &&
  [undefined, 'Object'].includes((value as object).constructor?.name);

/** Options that are misspelt, or given as Spark takes them, would silently have no effect. */
export function checkKeys(
  user: string,
  options: unknown,
  names: readonly string[],
  internal: readonly string[] = [],
): void {
  const kind = options === null || options === undefined ? String(options) : `a ${typeof options}`;
  const found = isPlainObject(options)
    ? Object.keys(options).find((name) => !names.includes(name) && !internal.includes(name))
    : kind.replace('a object', Array.isArray(options) ? 'an array' : 'an instance of a class');
  if (found === undefined) return;
  throw new UsageError(
    isPlainObject(options) ? 'BAD_OPTION' : 'BAD_ARGUMENT',
    `${user} takes the options { ${names.join(', ')} }, not ${found}.`,
  );
}

export function checkWhole(name: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new UsageError('BAD_OPTION', `${name} is a whole number from ${least} to ${most}, not ${value}.`);
}

export function checkBetween(name: string, value: number, least: number, most: number): number {
  if (typeof value === 'number' && value >= least && value <= most) return value;
  throw new UsageError('BAD_OPTION', `${name} is a number from ${least} to ${most}, not ${value}.`);
}

export function checkChoice<T extends string>(name: string, value: T, choices: readonly string[]): T {
  if (choices.includes(value)) return value;
  throw new UsageError('BAD_OPTION', `${name} is one of ${choices.join(', ')}, not ${String(value)}.`);
}
