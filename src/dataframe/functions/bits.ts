/** The bits of integers. */
import { bitsOf, COUNT, type DataType, INT32, INT8, isUnsigned } from '../../columnar/index.js';
import type { Expr } from '../expression/index.js';
import { asParameter, coerce, unify } from './coercion.js';
import type { FunctionDefinition, FunctionTable, Operand, Site } from './definition.js';
import { invalidArgument } from './failure.js';
import { isWide } from './type-rules.js';

/** The low bits of a 32-bit result, as a value of a type of at most 32 bits. */
function wrapped(source: string, type: DataType): string {
  const spare = 32 - bitsOf(type);
  return `((${source}) << ${spare}) ${isUnsigned(type) ? '>>>' : '>>'} ${spare}`;
}

/** An operator that treats each word alike. */
function bitwise(source: (...words: string[]) => string): FunctionDefinition {
  return {
    parameters: new Array<'integer'>(source.length).fill('integer'),
    resolve(given, site) {
      const { args, type } = unify(site.name, given);
      return site.make(args, type);
    },
    inline(args, code, { type }) {
      const low = source(...args.map((arg) => arg.value));
      if (!isWide(type)) return wrapped(low, type);
      return { value: code.let(low), high: code.let(source(...args.map((arg) => arg.high!))) };
    },
  };
}

function resolveShift([value, bits]: readonly Expr[], site: Site): Expr {
  const type = bitsOf(value.type) < 32 ? INT32 : value.type.kind === 'uint32' ? COUNT : value.type;
  return site.make([coerce(value, type), bits], type);
}

/** The count wraps at the width, as in Java. */
function shift(operator: '<<' | '>>' | '>>>'): FunctionDefinition {
  return {
    parameters: ['integer', INT32],
    aliases: [operator],
    resolve: resolveShift,
    inline([{ value: low, high }, { value: n }], code, { type }): string | Operand {
      if (!high) return `(${low} ${operator} ${n}) | 0`;
      const pick = (far: string, near: string): string => code.let(`(${n} & 32 ? ${far} : ${near}) | 0`);
      if (operator === '<<') {
        const moved = `${low} << ${n}`;
        return { value: pick('0', moved), high: pick(moved, `(${high} << ${n}) | (${low} >>> 1 >>> ~${n})`) };
      }
      const extendsSign = operator === '>>' && !isUnsigned(type);
      const moved = `${high} ${extendsSign ? '>>' : '>>>'} ${n}`;
      return {
        value: pick(moved, `(${low} >>> ${n}) | (${high} << 1 << ~${n})`),
        high: pick(extendsSign ? `${high} >> 31` : '0', moved),
      };
    },
  };
}

function countBits(word: number): number {
  let count = 0;
  for (let rest = word | 0; rest !== 0; rest &= rest - 1) count++;
  return count;
}

const NO_SUCH_BIT = invalidArgument('asks for a bit that the type does not have');

export const BITS: FunctionTable = {
  '&': bitwise((a, b) => `${a} & ${b}`),
  '|': bitwise((a, b) => `${a} | ${b}`),
  '^': bitwise((a, b) => `${a} ^ ${b}`),
  '~': { ...bitwise((a) => `~${a}`), aliases: ['bitwise_not'] },
  shiftleft: shift('<<'),
  shiftright: shift('>>'),
  shiftrightunsigned: shift('>>>'),
  bit_count: {
    parameters: ['any'],
    resolve([value], site) {
      const bits = value.type.kind === 'boolean' ? value : asParameter(site.name, value, 'integer');
      return site.make([isWide(bits.type) ? bits : coerce(bits, COUNT)], INT32);
    },
    // Like Spark, this counts the bits of the value as a 64-bit integer.
    inline: ([{ value, high }], code) => `${code.use(countBits)}(${value}) + ${code.use(countBits)}(${high})`,
  },
  bit_get: {
    parameters: ['integer', INT32],
    aliases: ['getbit'],
    returns: INT8,
    canFail: true,
    inline([{ value, high = 0 }, { value: n }], code, { args }) {
      code.failIf(`${n} < 0 || ${n} >= ${bitsOf(args[0].type)}`, NO_SUCH_BIT);
      return `((${n} & 32 ? ${high} : ${value}) >> ${n}) & 1`;
    },
  },
};
