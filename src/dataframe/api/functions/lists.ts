/* eslint-disable @typescript-eslint/no-explicit-any -- `Column<any>` is a column whose type only the plan knows */
import type { Column, ExpressionLike, Operand } from '../column.js';
import { applied, type Input, verbatim } from './arguments.js';

type List<T> = ExpressionLike<readonly T[]>;

export const array = <T = any>(...items: ExpressionLike<T>[]): Column<T[]> => applied('array', ...items);
export const sequence = (first: Input<number>, last: Input<number>, step?: Input<number>): Column<number[]> =>
  applied('sequence', first, last, step);
export const size = (list: List<unknown>): Column<number> => applied('size', list);
/** A row for each item. */
export const explode = <T = any>(list: List<T>): Column<T> => applied('explode', list);
/** Like `explode`, but an empty or null list gives one row, with a null. */
export const explodeOuter = <T = any>(list: List<T>): Column<T> => applied('explode_outer', list);
/** The first item is at position 1, and the last at -1. */
export const elementAt = <T = any>(list: List<T>, position: Input<number>): Column<T> =>
  applied('element_at', list, position);
/** The first item is at position 1, and the last at -1. */
export const tryElementAt = <T = any>(list: List<T>, position: Input<number>): Column<T> =>
  applied('try_element_at', list, position);
export const slice = <T = any>(list: List<T>, position: Input<number>, length: Input<number>): Column<T[]> =>
  applied('slice', list, position, length);
export const arrayContains = <T = any>(list: List<T>, item: Operand<NoInfer<T>>): Column<boolean> =>
  applied('array_contains', list, verbatim(item));
export const arrayPosition = <T = any>(list: List<T>, item: Operand<NoInfer<T>>): Column<number> =>
  applied('array_position', list, verbatim(item));
export const arrayMin = <T = any>(list: List<T>): Column<T> => applied('array_min', list);
export const arrayMax = <T = any>(list: List<T>): Column<T> => applied('array_max', list);
export const arrayDistinct = <T = any>(list: List<T>): Column<T[]> => applied('array_distinct', list);
export const sortArray = <T = any>(list: List<T>, ascending?: boolean): Column<T[]> =>
  applied('sort_array', list, ascending);
export const arrayUnion = <T = any>(a: List<T>, b: List<T>): Column<T[]> => applied('array_union', a, b);
export const arrayIntersect = <T = any>(a: List<T>, b: List<T>): Column<T[]> =>
  applied('array_intersect', a, b);
export const arrayExcept = <T = any>(a: List<T>, b: List<T>): Column<T[]> => applied('array_except', a, b);
export const arrayJoin = (
  list: List<unknown>,
  separator: Operand<string>,
  forNull?: Operand<string>,
): Column<string> => applied('array_join', list, verbatim(separator), verbatim(forNull));
export const flatten = <T = any>(lists: List<readonly T[]>): Column<T[]> => applied('flatten', lists);
/** Joins strings, bytes or lists. */
export const concat = <T extends string | Uint8Array | readonly unknown[] = any>(
  ...parts: ExpressionLike<T>[]
): Column<T> => applied('concat', ...parts);
export const reverse = <T extends string | readonly unknown[] = any>(value: ExpressionLike<T>): Column<T> =>
  applied('reverse', value);
