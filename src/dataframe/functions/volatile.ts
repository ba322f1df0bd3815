/** Functions of a row's place in its partition. A rerun of a task gives the same values. */
import { fixedColumn, FLOAT64, INT32, INT64, STRING, wordsOf } from '../../columnar/index.js';
import type { Call, Expr } from '../expression/index.js';
import { buildColumn } from './column-access.js';
import type { FunctionDefinition, FunctionTable, Site } from './definition.js';
import { mismatch } from './failure.js';

/** The seed, as two words, moves into the options. Without one, the call draws its own. */
function resolveSeed([seed]: readonly Expr[], site: Site): Call {
  if (seed && seed.kind !== 'literal') throw mismatch(site.name, 'a whole number as a literal seed', seed);
  const value = BigInt(seed ? ((seed.value ?? 0) as number | bigint) : Math.floor(Math.random() * 2 ** 53));
  const words = [value, value >> 32n].map((word) => Number(BigInt.asIntN(32, word)));
  return site.make([], site.name === 'uuid' ? STRING : FLOAT64, words);
}

/** 32 random bits a call, by Doty-Humphrey's sfc32. */
function randomWords({ options }: Call, partition: number): () => number {
  const state = Int32Array.of(...(options as number[]), partition, 1);
  const next = (): number => {
    const result = (state[0] + state[1] + state[3]++) | 0;
    state[0] = state[1] ^ (state[1] >>> 9);
    state[1] = state[2] + (state[2] << 3);
    state[2] = ((state[2] << 21) | (state[2] >>> 11)) + result;
    return result;
  };
  // Seeds that differ in one bit need this many rounds to part.
  for (let round = 0; round < 20; round++) next();
  return next;
}

const uniform = (next: () => number): number => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;

function uuid(next: () => number): string {
  const words = [next(), (next() & ~0xf000) | 0x4000, (next() >>> 2) | 0x80000000, next()];
  const digits = words.map((word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
  return digits.replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function random(draw: (next: () => number) => number | string): FunctionDefinition {
  return {
    parameters: ['integer'],
    required: 0,
    volatile: true,
    resolve: resolveSeed,
    batch(call, { partition }) {
      const next = randomWords(call, partition);
      return (_, length, allocator) => buildColumn(call.type, length, () => draw(next), allocator);
    },
  };
}

export const VOLATILE: FunctionTable = {
  rand: { ...random(uniform), aliases: ['random'] },
  randn: random(
    (next) => Math.sqrt(-2 * Math.log(1 - uniform(next))) * Math.cos(2 * Math.PI * uniform(next)),
  ),
  uuid: random(uuid),
  spark_partition_id: {
    parameters: [],
    returns: INT32,
    volatile: true,
    batch:
      (_, { partition }) =>
      (_, length, allocator) =>
        fixedColumn(INT32, allocator.take(Int32Array, length).fill(partition)),
  },
  // As in Spark, the partition stands above 33 bits of row number.
  monotonically_increasing_id: {
    parameters: [],
    returns: INT64,
    volatile: true,
    batch(_, { partition }) {
      let row = 0;
      return (_, length, allocator) => {
        const ids = allocator.take(BigInt64Array, length);
        const words = wordsOf(ids);
        for (let i = 0; i < length; i++, row++) {
          words[2 * i] = row;
          words[2 * i + 1] = 2 * partition + Math.floor(row / 2 ** 32);
        }
        return fixedColumn(INT64, ids);
      };
    },
  },
};
