/** Counts, sums and averages. Counts are held as float64, which is exact far past any number of rows. */
import {
  arrayTypeOf,
  canonicalWords,
  COUNT,
  dataViewOf,
  type FixedColumn,
  fixedColumn,
  type FlatColumn,
  FLOAT64,
  fromDoubles,
  kernelsFor,
  staged,
  typeName,
  wordsOf,
} from '../../columnar/index.js';
import { DataError } from '../../errors.js';
import { type AggregateCall, printExpr } from '../expression/index.js';
import { BaseAccumulator, doubleColumn, rowsWithAllFlags, asValidity } from './base.js';

function addOnes(groups: Int32Array, totals: Float64Array): void {
  const kernels = kernelsFor(groups, totals);
  if (kernels) kernels.addOnes(groups.byteOffset, groups.length, totals.byteOffset);
  else for (let i = 0; i < groups.length; i++) totals[groups[i]]++;
}

function addFlags(flags: Uint8Array, groups: Int32Array, totals: Float64Array): void {
  const kernels = kernelsFor(groups, totals);
  if (kernels) kernels.addFlags(staged(flags), groups.byteOffset, groups.length, totals.byteOffset);
  else for (let i = 0; i < groups.length; i++) totals[groups[i]] += flags[i];
}

function addDoubles(values: Float64Array, groups: Int32Array, totals: Float64Array): void {
  const kernels = kernelsFor(groups, totals);
  if (kernels) kernels.addDoubles(staged(values), groups.byteOffset, groups.length, totals.byteOffset);
  else for (let i = 0; i < groups.length; i++) totals[groups[i]] += values[i];
}

function addToFirst(values: Float64Array, totals: Float64Array): void {
  let sum = totals[0];
  for (let i = 0; i < values.length; i++) sum += values[i];
  totals[0] = sum;
}

/** Four at a time: a product adds up the bytes of a word, each 0 or 1, in its top byte. */
function countFlags(flags: Uint8Array): number {
  const view = dataViewOf(flags);
  let count = 0;
  let at = 0;
  for (; at + 4 <= flags.length; at += 4) count += Math.imul(view.getInt32(at, true), 0x01010101) >>> 24;
  for (; at < flags.length; at++) count += flags[at];
  return count;
}

export class Count extends BaseAccumulator {
  protected readonly counts = this.perGroup(Float64Array);

  updateFirst(inputs: readonly FlatColumn[], length: number): void {
    this.workspace.reset();
    const flags = this.flagsOf(inputs).filter((each) => each !== null);
    if (flags.length === 1) this.counts.values[0] += countFlags(flags[0]);
    else this.counts.values[0] += flags.length > 0 ? rowsWithAllFlags(flags, this.workspace).length : length;
  }

  protected flagsOf(inputs: readonly FlatColumn[]): (Uint8Array | null)[] {
    return inputs.map((column) => column.validity);
  }

  protected addRows(_: readonly FlatColumn[], groups: Int32Array): void {
    addOnes(groups, this.counts.values);
  }

  protected addStates([counts]: readonly FlatColumn[], groups: Int32Array): void {
    addDoubles(this.doubles(counts), groups, this.counts.values);
  }

  protected stateOf(start: number, end: number): FlatColumn[] {
    return [doubleColumn(this.counts, start, end)];
  }

  protected resultOf(start: number, end: number): FlatColumn {
    return fromDoubles(COUNT, this.counts.values.subarray(start, end), null, this.workspace);
  }
}

export class CountIf extends Count {
  protected override flagsOf([flags]: readonly FlatColumn[]): (Uint8Array | null)[] {
    return [(flags as FixedColumn).values as Uint8Array, flags.validity];
  }

  protected override addRows([flags]: readonly FlatColumn[], groups: Int32Array): void {
    addFlags((flags as FixedColumn).values as Uint8Array, groups, this.counts.values);
  }
}

/** The sum of floats, or the average of any numbers. */
export class FloatSum extends BaseAccumulator {
  readonly readsDoubles = true;
  private readonly sums = this.perGroup(Float64Array);
  private readonly counts = this.perGroup(Float64Array);

  constructor(private readonly average: boolean) {
    super();
  }

  updateFirst([column]: readonly FlatColumn[]): void {
    const values = this.presentDoubles(column);
    addToFirst(values, this.sums.values);
    this.counts.values[0] += values.length;
  }

  protected addRows([column]: readonly FlatColumn[], groups: Int32Array): void {
    addDoubles(this.doubles(column), groups, this.sums.values);
    // A sum needs to know only whether a group had a value, and few groups soon all have had one.
    const few = !this.average && 16 * this.groupCount < groups.length;
    if (!few || this.counts.values.subarray(0, this.groupCount).includes(0))
      addOnes(groups, this.counts.values);
  }

  protected addStates([sums, counts]: readonly FlatColumn[], groups: Int32Array): void {
    addDoubles(this.doubles(sums), groups, this.sums.values);
    if (this.average) addDoubles(this.doubles(counts), groups, this.counts.values);
    else addOnes(groups, this.counts.values);
  }

  protected stateOf(start: number, end: number): FlatColumn[] {
    if (!this.average) return [this.resultOf(start, end)];
    return [doubleColumn(this.sums, start, end), doubleColumn(this.counts, start, end)];
  }

  protected resultOf(start: number, end: number): FlatColumn {
    const [sums, counts] = [this.sums.values, this.counts.values];
    return this.compute(start, end, (g) =>
      counts[g] === 0 ? null : this.average ? sums[g] / counts[g] : sums[g],
    );
  }
}

const WORD = 2 ** 32;
/** So many 32-bit words add up to at most 2^52, which float64 holds exactly. */
const ROWS_PER_CARRY = 2 ** 20;
const MAX_HIGH = 2 ** 51;

function addWords(words: Int32Array, groups: Int32Array, lows: Float64Array, seen: Uint8Array): void {
  const kernels = kernelsFor(groups, lows, seen);
  if (kernels)
    return void kernels.addWords(
      staged(words),
      groups.byteOffset,
      groups.length,
      lows.byteOffset,
      seen.byteOffset,
    );
  for (let i = 0; i < groups.length; i++) {
    const group = groups[i];
    lows[group] += words[i];
    seen[group] = 1;
  }
}

/**
 * An exact sum, held as `high * 2^32 + low`. Only the total has to fit its type, so the order of the rows
 * does not decide whether there is an overflow.
 */
export class IntegerSum extends BaseAccumulator {
  private readonly lows = this.perGroup(Float64Array);
  private readonly highs = this.perGroup(Float64Array);
  private readonly seen = this.perGroup(Uint8Array);
  private uncarried = 0;

  constructor(private readonly call: AggregateCall) {
    super();
  }

  protected addRows([input]: readonly FlatColumn[], groups: Int32Array): void {
    const column = input as FixedColumn;
    const words = canonicalWords(column, this.workspace);
    const width = column.values.BYTES_PER_ELEMENT === 8 ? 2 : 1;
    for (let start = 0; start < groups.length; start += ROWS_PER_CARRY) {
      const part = groups.subarray(start, start + ROWS_PER_CARRY);
      this.makeHeadroom(part.length);
      if (width === 1 && column.type.kind !== 'uint32')
        addWords(words.subarray(start), part, this.lows.values, this.seen.values);
      else this.addWide(words.subarray(start * width), width, column.type.kind === 'int64', part);
    }
  }

  private addWide(words: Int32Array, width: number, signed: boolean, groups: Int32Array): void {
    const lows = this.lows.values;
    const highs = this.highs.values;
    const seen = this.seen.values;
    for (let i = 0; i < groups.length; i++) {
      const group = groups[i];
      lows[group] += words[i * width] >>> 0;
      if (width === 2) highs[group] += signed ? words[2 * i + 1] : words[2 * i + 1] >>> 0;
      seen[group] = 1;
    }
  }

  protected addStates(states: readonly FlatColumn[], groups: Int32Array): void {
    const [lows, highs] = states.map((column) => this.doubles(column));
    for (let i = 0; i < groups.length; i++) {
      const group = groups[i];
      this.lows.values[group] += lows[i];
      this.highs.values[group] += highs[i];
      this.seen.values[group] = 1;
      this.carry(group, group + 1);
    }
  }

  private makeHeadroom(rows: number): void {
    if ((this.uncarried += rows) <= ROWS_PER_CARRY) return;
    this.carry(0, this.groupCount);
    this.uncarried = rows;
  }

  /** Brings each low part into one word. A high part about to lose digits is an overflow for good: NaN. */
  private carry(start: number, end: number): void {
    const lows = this.lows.values;
    const highs = this.highs.values;
    for (let group = start; group < end; group++) {
      const carried = Math.floor(lows[group] / WORD);
      const high = highs[group] + carried;
      lows[group] -= carried * WORD;
      highs[group] = Math.abs(high) <= MAX_HIGH ? high : NaN;
    }
  }

  protected stateOf(start: number, end: number): FlatColumn[] {
    this.carry(start, end);
    const validity = asValidity(this.seen.values, start, end);
    return [
      fixedColumn(FLOAT64, this.lows.values.subarray(start, end), validity),
      doubleColumn(this.highs, start, end),
    ];
  }

  protected resultOf(start: number, end: number): FlatColumn {
    this.carry(start, end);
    const { type } = this.call;
    const values = this.workspace.take(arrayTypeOf(type), end - start);
    const words = wordsOf(values);
    const validity = this.workspace.take(Uint8Array, end - start);
    const least = type.kind === 'int64' ? -WORD / 2 : 0;
    for (let i = 0, group = start; group < end; i++, group++) {
      const high = this.highs.values[group];
      const fits = high >= least && high < least + WORD;
      if (!fits && this.call.name !== 'try_sum') throw this.overflow();
      words[2 * i] = this.lows.values[group];
      words[2 * i + 1] = high;
      validity[i] = fits ? this.seen.values[group] : 0;
    }
    return fixedColumn(type, values, asValidity(validity));
  }

  private overflow(): DataError {
    return new DataError(
      'ARITHMETIC_OVERFLOW',
      `${printExpr(this.call)} overflows ${typeName(this.call.type)}. Sum doubles instead, or use try_sum to get null.`,
    );
  }
}
