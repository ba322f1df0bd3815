/** Mathematical functions and rounding. */
import {
  COUNT,
  type DataType,
  FLOAT64,
  INT32,
  INT64,
  isFloat,
  POWERS_OF_TEN,
  STRING,
} from '../../columnar/index.js';
import { literal } from '../expression/index.js';
import { coerce } from './coercion.js';
import type { FunctionDefinition, FunctionTable } from './definition.js';
import { OVERFLOW } from './failure.js';
import { boundsOf, isWide } from './type-rules.js';
import { toInteger } from './words.js';

/** A function of float64s, given as source. It is null where `undefinedIf` holds. */
function real(
  source: (...args: string[]) => string,
  undefinedIf?: (...args: string[]) => string,
): FunctionDefinition {
  return {
    parameters: new Array<DataType>(source.length).fill(FLOAT64),
    returns: FLOAT64,
    inline(args, code) {
      const values = args.map((arg) => arg.value);
      if (undefinedIf) code.nullIf(undefinedIf(...values));
      return source(...values);
    },
  };
}

const ofMath = (name: keyof Math & string): FunctionDefinition => real((x) => `Math.${name}(${x})`);
const logarithm = (name: keyof Math & string, limit = 0): FunctionDefinition =>
  real(
    (x) => `Math.${name}(${x})`,
    (x) => `${x} <= ${limit}`,
  );
const constant = (value: number): FunctionDefinition => ({
  parameters: [],
  resolve: () => literal(FLOAT64, value),
});

type Rounding = 'round' | 'bround' | 'floor' | 'ceil';

/** Rounds to a multiple of `unit`, exactly. */
function roundInteger(value: bigint, unit: bigint, mode: Rounding): bigint {
  const rest = ((value % unit) + unit) % unit;
  const below = value - rest;
  if (mode === 'floor' || rest === 0n) return below;
  if (mode === 'ceil' || 2n * rest > unit) return below + unit;
  const tieGoesUp = mode === 'round' ? value > 0n : (below / unit) % 2n !== 0n;
  return 2n * rest === unit && tieGoesUp ? below + unit : below;
}

/** Rounds the decimal that the number prints as, like Spark: 2.675 goes to 2.68, though it is stored as less. */
export function roundFloat(value: number, places: number, mode: Rounding): number {
  if (!Number.isFinite(value) || places > 400) return value;
  if (places >= 0 && places < POWERS_OF_TEN.length) {
    const scaled = value * POWERS_OF_TEN[places];
    const below = Math.floor(scaled);
    const turn = mode === 'round' || mode === 'bround' ? below + 0.5 : Math.round(scaled);
    // Away from where the result turns, the product's own rounding cannot matter.
    if (Math.abs(scaled - turn) > Math.abs(scaled) * 1e-14) {
      const up = mode === 'ceil' || (mode !== 'floor' && scaled > turn);
      return (below + Number(up)) / POWERS_OF_TEN[places];
    }
  }
  const [mantissa, exponent] = value.toExponential().split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  const power = Number(exponent) - fraction.length;
  const dropped = -Math.max(places, -400) - power;
  if (dropped <= 0) return value + 0;
  return Number(`${roundInteger(BigInt(whole + fraction), 10n ** BigInt(dropped), mode)}e${power}`);
}

function rounding(mode: Rounding): FunctionDefinition {
  const toWhole = mode === 'floor' || mode === 'ceil';
  return {
    parameters: ['numeric', INT32],
    required: 1,
    resolve([value, places], site) {
      if (!isFloat(value.type)) {
        if (places) return site.call('round_integer', value, places, literal(STRING, mode));
        return toWhole && !isWide(value.type) ? coerce(value, COUNT) : value;
      }
      if (toWhole && !places) return site.make([value], COUNT);
      return site.make(places ? [value, places] : [value], value.type);
    },
    canFail: (call) => !isFloat(call.type),
    inline([{ value }, places], code, { type }) {
      if (toWhole && !places) {
        return isFloat(type) ? `Math.${mode}(${value})` : toInteger(`Math.${mode}(${value})`, type, code);
      }
      const rounded = `${code.use(roundFloat)}(${value}, ${places?.value ?? 0}, '${mode}')`;
      return type.kind === 'float32' ? `Math.fround(${rounded})` : rounded;
    },
  };
}

function roundToEven(value: number): number {
  const nearest = Math.round(value);
  return nearest - value === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest;
}

function widthBucket(value: number, from: number, to: number, buckets: bigint): bigint | null {
  if (buckets <= 0n || Number.isNaN(value) || from === to || !Number.isFinite(from - to)) return null;
  if (from < to ? value < from : value > from) return 0n;
  if (from < to ? value >= to : value <= to) return buckets + 1n;
  return BigInt(Math.floor((Number(buckets) * (value - from)) / (to - from))) + 1n;
}

export const MATH: FunctionTable = {
  sqrt: ofMath('sqrt'),
  cbrt: ofMath('cbrt'),
  exp: ofMath('exp'),
  expm1: ofMath('expm1'),
  sin: ofMath('sin'),
  cos: ofMath('cos'),
  tan: ofMath('tan'),
  asin: ofMath('asin'),
  acos: ofMath('acos'),
  atan: ofMath('atan'),
  sinh: ofMath('sinh'),
  cosh: ofMath('cosh'),
  tanh: ofMath('tanh'),
  asinh: ofMath('asinh'),
  acosh: ofMath('acosh'),
  atanh: ofMath('atanh'),
  cot: real((x) => `1 / Math.tan(${x})`),
  sec: real((x) => `1 / Math.cos(${x})`),
  csc: real((x) => `1 / Math.sin(${x})`),
  // Adding zero turns -0 into 0, as Spark does.
  atan2: real((y, x) => `Math.atan2(${y} + 0, ${x} + 0)`),
  hypot: {
    parameters: [FLOAT64, FLOAT64],
    returns: FLOAT64,
    inline([{ value: x }, { value: y }], code) {
      // Math.hypot is slow, and is needed only where a square overflows or loses digits.
      const squares = code.let(`${x} * ${x} + ${y} * ${y}`);
      return `${squares} > 1e-290 && ${squares} < 1e290 ? Math.sqrt(${squares}) : Math.hypot(${x}, ${y})`;
    },
  },
  pow: { ...real((x, y) => `${y} === 2 ? ${x} * ${x} : Math.pow(${x}, ${y})`), aliases: ['power'] },
  degrees: real((x) => `${x} * ${180 / Math.PI}`),
  radians: real((x) => `${x} * ${Math.PI / 180}`),
  sign: { ...ofMath('sign'), aliases: ['signum'] },
  ln: logarithm('log'),
  log10: logarithm('log10'),
  log2: logarithm('log2'),
  log1p: logarithm('log1p', -1),
  log: {
    ...real(
      (base, x) => `Math.log(${x}) / Math.log(${base})`,
      (base, x) => `${base} <= 0 || ${x} <= 0`,
    ),
    required: 1,
    resolve: (args, site) => (args.length === 1 ? site.call('ln', ...args) : site.make(args, FLOAT64)),
  },
  pi: constant(Math.PI),
  e: constant(Math.E),
  floor: rounding('floor'),
  ceil: { ...rounding('ceil'), aliases: ['ceiling'] },
  round: rounding('round'),
  bround: rounding('bround'),
  round_integer: {
    parameters: ['integer', INT32, 'text'],
    internal: true,
    resolve: (args, site) => site.make(args, args[0].type),
    canFail: true,
    row({ type }) {
      const [least, limit] = boundsOf(type);
      return (value: number | bigint, places: number, mode: Rounding) => {
        if (places >= 0) return value;
        const rounded = roundInteger(BigInt(value), 10n ** BigInt(Math.min(-places, 30)), mode);
        return rounded < least || rounded >= limit
          ? OVERFLOW
          : typeof value === 'bigint'
            ? rounded
            : Number(rounded);
      };
    },
  },
  rint: {
    parameters: [FLOAT64],
    returns: FLOAT64,
    inline: ([x], code) => `${code.use(roundToEven)}(${x.value})`,
  },
  factorial: {
    parameters: [INT32],
    returns: INT64,
    row: () => (n: number) => {
      if (n < 0 || n > 20) return null;
      let product = 1n;
      for (let factor = 2n; factor <= n; factor++) product *= factor;
      return product;
    },
  },
  width_bucket: { parameters: [FLOAT64, FLOAT64, FLOAT64, INT64], returns: COUNT, row: () => widthBucket },
};
