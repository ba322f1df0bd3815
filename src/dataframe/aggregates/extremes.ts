import { type DataType, type FlatColumn, fromDoubles, kernelsFor, staged } from '../../columnar/index.js';
import { BaseAccumulator, type GroupArray, asValidity } from './base.js';

// NaN is the greatest value, so an empty group holds it for a minimum, and −Infinity for a maximum.

function keepLeast(values: Float64Array, groups: Int32Array, best: Float64Array, seen: Uint8Array): void {
  for (let i = 0; i < groups.length; i++) {
    const group = groups[i];
    if (values[i] < best[group] || best[group] !== best[group]) best[group] = values[i];
    seen[group] = 1;
  }
}

function keepGreatest(values: Float64Array, groups: Int32Array, best: Float64Array, seen: Uint8Array): void {
  for (let i = 0; i < groups.length; i++) {
    const group = groups[i];
    if (values[i] > best[group] || values[i] !== values[i]) best[group] = values[i];
    seen[group] = 1;
  }
}

function leastOf(values: Float64Array): number {
  let best = values[0];
  for (let i = 1; i < values.length; i++) if (values[i] < best || best !== best) best = values[i];
  return best;
}

function greatestOf(values: Float64Array): number {
  let best = values[0];
  for (let i = 1; i < values.length; i++) if (!(values[i] <= best) && best === best) best = values[i];
  return best;
}

/** So few groups soon hold values that the next rows seldom beat. */
const FEW_GROUPS = 1024;
const FIRST_GROUP = Int32Array.of(0);

/** The minimum or maximum of a type that float64 holds exactly. */
export class Extreme extends BaseAccumulator {
  readonly readsDoubles = true;
  private readonly best: GroupArray<Float64Array>;
  private readonly seen = this.perGroup(Uint8Array);

  constructor(
    private readonly type: DataType,
    private readonly greatest: boolean,
  ) {
    super();
    this.best = this.perGroup(Float64Array, greatest ? -Infinity : NaN);
  }

  updateFirst([column]: readonly FlatColumn[]): void {
    const values = this.presentDoubles(column);
    if (values.length > 0)
      this.keep(Float64Array.of((this.greatest ? greatestOf : leastOf)(values)), FIRST_GROUP);
  }

  private keep(values: Float64Array, groups: Int32Array): void {
    const [best, seen] = [this.best.values, this.seen.values];
    const kernels = kernelsFor(groups, best, seen);
    if (!kernels) return (this.greatest ? keepGreatest : keepLeast)(values, groups, best, seen);
    const often = this.groupCount > FEW_GROUPS;
    kernels.keepExtremes(
      staged(values),
      groups.byteOffset,
      groups.length,
      best.byteOffset,
      seen.byteOffset,
      Number(this.greatest),
      Number(often),
    );
  }

  protected addRows([column]: readonly FlatColumn[], groups: Int32Array): void {
    this.keep(this.doubles(column), groups);
  }

  protected addStates(states: readonly FlatColumn[], groups: Int32Array): void {
    this.addRows(states, groups);
  }

  protected stateOf(start: number, end: number): FlatColumn[] {
    return [this.resultOf(start, end)];
  }

  protected resultOf(start: number, end: number): FlatColumn {
    const validity = asValidity(this.seen.values, start, end);
    return fromDoubles(this.type, this.best.values.subarray(start, end), validity, this.workspace);
  }
}
