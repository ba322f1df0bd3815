/* eslint-disable @typescript-eslint/no-explicit-any -- `Column<any>` is a column whose type only the plan knows */
import type { Column, ExpressionLike, Numeric } from '../column.js';
import { applied, type Input } from './arguments.js';

export const abs = <T extends Numeric = any>(x: ExpressionLike<T>): Column<T> => applied('abs', x);
export const floor = <T extends Numeric = any>(x: ExpressionLike<T>): Column<T> => applied('floor', x);
export const ceil = <T extends Numeric = any>(x: ExpressionLike<T>): Column<T> => applied('ceil', x);
/** A half goes away from zero. */
export const round = <T extends Numeric = any>(x: ExpressionLike<T>, places?: number): Column<T> =>
  applied('round', x, places);
/** A half goes to the even neighbour. */
export const bround = <T extends Numeric = any>(x: ExpressionLike<T>, places?: number): Column<T> =>
  applied('bround', x, places);
/** The remainder that is not negative. */
export const pmod = <T extends Numeric = any>(x: ExpressionLike<T>, divisor: Input<NoInfer<T>>): Column<T> =>
  applied('pmod', x, divisor);
export const tryAdd = <T extends Numeric = any>(a: ExpressionLike<T>, b: Input<NoInfer<T>>): Column<T> =>
  applied('try_add', a, b);
export const trySubtract = <T extends Numeric = any>(a: ExpressionLike<T>, b: Input<NoInfer<T>>): Column<T> =>
  applied('try_subtract', a, b);
export const tryMultiply = <T extends Numeric = any>(a: ExpressionLike<T>, b: Input<NoInfer<T>>): Column<T> =>
  applied('try_multiply', a, b);
export const tryDivide = (a: Input<Numeric>, b: Input<Numeric>): Column<number> =>
  applied('try_divide', a, b);
export const shiftleft = <T extends Numeric = any>(x: ExpressionLike<T>, bits: Input<number>): Column<T> =>
  applied('shiftleft', x, bits);
export const shiftright = <T extends Numeric = any>(x: ExpressionLike<T>, bits: Input<number>): Column<T> =>
  applied('shiftright', x, bits);

export const sqrt = (x: Input<Numeric>): Column<number> => applied('sqrt', x);
export const cbrt = (x: Input<Numeric>): Column<number> => applied('cbrt', x);
export const exp = (x: Input<Numeric>): Column<number> => applied('exp', x);
export const expm1 = (x: Input<Numeric>): Column<number> => applied('expm1', x);
export const log10 = (x: Input<Numeric>): Column<number> => applied('log10', x);
export const log2 = (x: Input<Numeric>): Column<number> => applied('log2', x);
export const log1p = (x: Input<Numeric>): Column<number> => applied('log1p', x);
export const signum = (x: Input<Numeric>): Column<number> => applied('signum', x);
export const rint = (x: Input<Numeric>): Column<number> => applied('rint', x);
export const sin = (x: Input<Numeric>): Column<number> => applied('sin', x);
export const cos = (x: Input<Numeric>): Column<number> => applied('cos', x);
export const tan = (x: Input<Numeric>): Column<number> => applied('tan', x);
export const asin = (x: Input<Numeric>): Column<number> => applied('asin', x);
export const acos = (x: Input<Numeric>): Column<number> => applied('acos', x);
export const atan = (x: Input<Numeric>): Column<number> => applied('atan', x);
export const sinh = (x: Input<Numeric>): Column<number> => applied('sinh', x);
export const cosh = (x: Input<Numeric>): Column<number> => applied('cosh', x);
export const tanh = (x: Input<Numeric>): Column<number> => applied('tanh', x);
export const degrees = (x: Input<Numeric>): Column<number> => applied('degrees', x);
export const radians = (x: Input<Numeric>): Column<number> => applied('radians', x);
/** The natural logarithm. */
export const log = (x: Input<Numeric>): Column<number> => applied('log', x);
export const atan2 = (y: Input<Numeric>, x: Input<Numeric>): Column<number> => applied('atan2', y, x);
export const hypot = (x: Input<Numeric>, y: Input<Numeric>): Column<number> => applied('hypot', x, y);
export const pow = (base: Input<Numeric>, exponent: Input<Numeric>): Column<number> =>
  applied('pow', base, exponent);
/** Which of the equal buckets holds `x`, from 1. */
export const widthBucket = (
  x: Input<Numeric>,
  from: Input<Numeric>,
  to: Input<Numeric>,
  buckets: Input<Numeric>,
): Column<number> => applied('width_bucket', x, from, to, buckets);
