/** Checks of the options and values that users pass. */
import { UsageError } from './errors.js';

/** Whether `value` is an object that is not a list. */
export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function checkKeys(what: string, options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw new UsageError('BAD_OPTION', `${what} has no option ${unknown}. It has ${known.join(', ')}.`);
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
