import {
  arrayTypeOf,
  canonicalWords,
  type DataType,
  type FixedColumn,
  fixedColumn,
  type FlatColumn,
  wordsOf,
} from '../../columnar/index.js';
import { BaseAccumulator, type GroupArray, asValidity } from './base.js';

const OPERATIONS = {
  bit_and: (a: number, b: number): number => a & b,
  bit_or: (a: number, b: number): number => a | b,
  bit_xor: (a: number, b: number): number => a ^ b,
};

export class Bitwise extends BaseAccumulator {
  /** One array, or two for a 64-bit type. */
  private readonly words: readonly GroupArray<Int32Array>[];
  private readonly seen = this.perGroup(Uint8Array);

  constructor(
    private readonly type: DataType,
    private readonly operation: keyof typeof OPERATIONS,
  ) {
    super();
    const length = arrayTypeOf(type).BYTES_PER_ELEMENT === 8 ? 2 : 1;
    this.words = Array.from({ length }, () => this.perGroup(Int32Array, operation === 'bit_and' ? -1 : 0));
  }

  protected addRows([column]: readonly FlatColumn[], groups: Int32Array): void {
    const input = canonicalWords(column as FixedColumn, this.workspace);
    const combine = OPERATIONS[this.operation];
    const width = this.words.length;
    const seen = this.seen.values;
    this.words.forEach(({ values }, w) => {
      for (let i = 0; i < groups.length; i++) {
        values[groups[i]] = combine(values[groups[i]], input[i * width + w]);
        seen[groups[i]] = 1;
      }
    });
  }

  protected addStates(states: readonly FlatColumn[], groups: Int32Array): void {
    this.addRows(states, groups);
  }

  protected stateOf(start: number, end: number): FlatColumn[] {
    return [this.resultOf(start, end)];
  }

  protected resultOf(start: number, end: number): FlatColumn {
    const values = this.workspace.take(arrayTypeOf(this.type), end - start);
    if (this.words.length === 1) values.set(this.words[0].values.subarray(start, end) as never);
    else {
      const words = wordsOf(values);
      for (let i = 0; i < words.length; i++) words[i] = this.words[i & 1].values[start + (i >> 1)];
    }
    return fixedColumn(this.type, values, asValidity(this.seen.values, start, end));
  }
}
