import {
  type DataType,
  fixedColumn,
  type FlatColumn,
  FLOAT64,
  fromDoubles,
  type ListColumn,
  listColumn,
  listOf,
} from '../../columnar/index.js';
import { BaseAccumulator, asValidity } from './base.js';
import { CollectList } from './collections.js';
import { QuantileSketch } from './quantile-sketch.js';

type Fractions = number | readonly number[];

/** A value or a list of values for each of `length` groups. `readerOf` gives nothing for an empty group. */
export function percentileColumn(
  type: DataType,
  fractions: Fractions,
  length: number,
  readerOf: (index: number) => ((fraction: number) => number) | undefined,
): FlatColumn {
  const wanted = typeof fractions === 'number' ? [fractions] : fractions;
  const values = new Float64Array(length * wanted.length);
  const validity = new Uint8Array(length);
  for (let i = 0; i < length; i++) {
    const read = readerOf(i);
    if (!read) continue;
    validity[i] = 1;
    values.set(wanted.map(read), i * wanted.length);
  }
  if (typeof fractions === 'number') return fromDoubles(type, values, asValidity(validity));
  const offsets = Int32Array.from({ length: length + 1 }, (_, i) => i * wanted.length);
  return listColumn(listOf(type), offsets, fromDoubles(type, values), asValidity(validity));
}

/** The percentile of `count` values, which `valueAt` gives in ascending order. */
export function interpolate(valueAt: (place: number) => number, count: number, fraction: number): number {
  const position = fraction * (count - 1);
  const [below, above] = [Math.floor(position), Math.ceil(position)];
  const [low, high] = [valueAt(below), valueAt(above)];
  return below === above || low === high ? low : (above - position) * low + (position - below) * high;
}

/** Exact, interpolating between the two nearest values. It keeps every value. */
export class Percentile extends CollectList {
  constructor(
    type: DataType,
    private readonly fractions: Fractions,
  ) {
    super(type);
  }

  protected override resultOf(start: number, end: number): FlatColumn {
    const [{ offsets, items }] = this.stateOf(start, end);
    const values = this.doubles(items);
    return percentileColumn(FLOAT64, this.fractions, end - start, (i) => {
      const sorted = values.subarray(offsets[i], offsets[i + 1]).sort();
      return sorted.length > 0
        ? (fraction) => interpolate((place) => sorted[place], sorted.length, fraction)
        : undefined;
    });
  }
}

/** What a sketch takes besides its values. */
const SKETCH_BYTES = 256;

export class ApproxPercentile extends BaseAccumulator {
  private sketches: QuantileSketch[] = [];
  private held = 0;

  constructor(
    private readonly type: DataType,
    private readonly fractions: Fractions,
    private readonly accuracy: number,
  ) {
    super();
  }

  override get byteLength(): number {
    return 8 * this.held + SKETCH_BYTES * this.sketches.length;
  }

  override grow(groups: number): void {
    while (this.sketches.length < groups) this.sketches.push(new QuantileSketch(this.accuracy));
  }

  override clear(): void {
    this.sketches = [];
    this.held = 0;
  }

  protected override required(inputs: readonly FlatColumn[]): readonly FlatColumn[] {
    return [inputs[0]];
  }

  protected addRows([column]: readonly FlatColumn[], groups: Int32Array): void {
    const values = this.doubles(column);
    for (let i = 0; i < groups.length; i++) this.held += this.sketches[groups[i]].add(values[i]);
  }

  protected addStates([column]: readonly FlatColumn[], groups: Int32Array): void {
    const { offsets, items } = column as ListColumn;
    const encoded = this.doubles(items);
    for (let i = 0; i < groups.length; i++) {
      this.held += this.sketches[groups[i]].merge(encoded.subarray(offsets[i], offsets[i + 1]));
    }
  }

  protected stateOf(start: number, end: number): FlatColumn[] {
    const encoded: number[] = [];
    const offsets = new Int32Array(end - start + 1);
    for (let group = start; group < end; group++) {
      this.sketches[group].encode(encoded);
      offsets[group - start + 1] = encoded.length;
    }
    return [listColumn(listOf(FLOAT64), offsets, fixedColumn(FLOAT64, new Float64Array(encoded)))];
  }

  protected resultOf(start: number, end: number): FlatColumn {
    return percentileColumn(this.type, this.fractions, end - start, (i) => this.sketches[start + i].reader());
  }
}
