/** Users' aggregates. A group's state is any value that can travel, and a group without rows has none. */
import { BINARY, columnFromValues, type FlatColumn, valueReader } from '../../columnar/index.js';
import { decodeValue, encodeValue, sizeOfAll, type UserFunction } from '../../rdd/steps/user-code.js';
import { BaseAccumulator } from '../aggregates/base.js';
import type { AggregateCall } from '../expression/index.js';
import { columnOfArray } from './arrays.js';
import { readerOf } from './kernels.js';
import type { UserCode, UserLabel } from './loaded.js';

export type AggregateBody = Readonly<
  Record<'zero' | 'add' | 'merge', UserFunction> & { finish?: UserFunction }
>;

const EMPTY = Symbol('empty');

export class UserAccumulator extends BaseAccumulator {
  private states: unknown[] = [];
  private readonly label: UserLabel;

  constructor(
    private readonly code: UserCode<AggregateBody>,
    private readonly call: AggregateCall,
  ) {
    super();
    this.label = call.options as UserLabel;
  }

  override get byteLength(): number {
    return sizeOfAll(this.states);
  }

  override grow(groups: number): void {
    while (this.states.length < groups) this.states.push(EMPTY);
  }

  override clear(): void {
    this.states = [];
  }

  protected override required(inputs: readonly FlatColumn[]): readonly FlatColumn[] {
    return this.label.nulls ? [] : inputs;
  }

  protected addRows(inputs: readonly FlatColumn[], groups: Int32Array): void {
    const { states } = this;
    const { zero, add } = this.code.body;
    const readers = inputs.map((column, i) => readerOf(column, this.call.args[i].type, this.code.types));
    for (let row = 0; row < groups.length; row++) {
      const before = states[groups[row]];
      const state = before === EMPTY ? zero() : before;
      states[groups[row]] =
        readers.length === 1 ? add(state, readers[0](row)) : add(state, ...readers.map((read) => read(row)));
    }
  }

  protected addStates([column]: readonly FlatColumn[], groups: Int32Array): void {
    const { states } = this;
    const read = valueReader(column);
    groups.forEach((group, row) => {
      const state = decodeValue(read(row) as Uint8Array);
      states[group] = states[group] === EMPTY ? state : this.code.body.merge(states[group], state);
    });
  }

  protected stateOf(start: number, end: number): FlatColumn[] {
    const name = `the state of ${this.label.name}`;
    return [
      columnFromValues(
        BINARY,
        this.states.slice(start, end).map((state) => (state === EMPTY ? null : encodeValue(state, name))),
      ),
    ];
  }

  protected resultOf(start: number, end: number): FlatColumn {
    const { zero, finish = (state) => state } = this.code.body;
    const results = this.states.slice(start, end).map((state) => finish(state === EMPTY ? zero() : state));
    return columnOfArray(results, this.call.type, this.code.types, `The result of ${this.label.name}`);
  }
}
