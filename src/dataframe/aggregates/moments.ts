/**
 * Variance and covariance, kept as sums of products about the running means, so that a large offset costs
 * no digits. Rows are added as in Welford (1962), and states merged as in Chan, Golub and LeVeque (1979).
 */
import type { FlatColumn } from '../../columnar/index.js';
import { BaseAccumulator, doubleColumn } from './base.js';

export class Variance extends BaseAccumulator {
  /** The count, the mean and the sum of squares. */
  private readonly parts = Array.from({ length: 3 }, () => this.perGroup(Float64Array));

  constructor(
    private readonly sample: boolean,
    private readonly root: boolean,
  ) {
    super();
  }

  protected addRows([column]: readonly FlatColumn[], groups: Int32Array): void {
    const values = this.doubles(column);
    const [counts, means, squares] = this.parts.map((part) => part.values);
    for (let i = 0; i < groups.length; i++) {
      const g = groups[i];
      const delta = values[i] - means[g];
      means[g] += delta / ++counts[g];
      squares[g] += delta * (values[i] - means[g]);
    }
  }

  protected addStates(states: readonly FlatColumn[], groups: Int32Array): void {
    const [count, mean, square] = states.map((column) => this.doubles(column));
    const [counts, means, squares] = this.parts.map((part) => part.values);
    for (let i = 0; i < groups.length; i++) {
      if (count[i] === 0) continue;
      const g = groups[i];
      const share = count[i] / (counts[g] + count[i]);
      const delta = mean[i] - means[g];
      squares[g] += square[i] + counts[g] * share * delta * delta;
      means[g] += delta * share;
      counts[g] += count[i];
    }
  }

  protected stateOf(start: number, end: number): FlatColumn[] {
    return this.parts.map((part) => doubleColumn(part, start, end));
  }

  protected resultOf(start: number, end: number): FlatColumn {
    const [counts, , squares] = this.parts.map((part) => part.values);
    return this.compute(start, end, (g) => {
      const freedom = counts[g] - Number(this.sample);
      if (freedom <= 0) return null;
      return this.root ? Math.sqrt(squares[g] / freedom) : squares[g] / freedom;
    });
  }
}

export class Covariance extends BaseAccumulator {
  /** The count, the means of x and y, and the sums of xx, yy and xy. */
  private readonly parts = Array.from({ length: 6 }, () => this.perGroup(Float64Array));

  constructor(private readonly name: 'covar_samp' | 'covar_pop' | 'corr') {
    super();
  }

  protected addRows(inputs: readonly FlatColumn[], groups: Int32Array): void {
    const [x, y] = inputs.map((column) => this.doubles(column));
    const [counts, meansX, meansY, xx, yy, xy] = this.parts.map((part) => part.values);
    for (let i = 0; i < groups.length; i++) {
      const g = groups[i];
      const count = ++counts[g];
      const dx = x[i] - meansX[g];
      const dy = y[i] - meansY[g];
      meansX[g] += dx / count;
      meansY[g] += dy / count;
      xx[g] += dx * (x[i] - meansX[g]);
      yy[g] += dy * (y[i] - meansY[g]);
      xy[g] += dx * (y[i] - meansY[g]);
    }
  }

  protected addStates(states: readonly FlatColumn[], groups: Int32Array): void {
    const [count, meanX, meanY, sumXX, sumYY, sumXY] = states.map((column) => this.doubles(column));
    const [counts, meansX, meansY, xx, yy, xy] = this.parts.map((part) => part.values);
    for (let i = 0; i < groups.length; i++) {
      if (count[i] === 0) continue;
      const g = groups[i];
      const share = count[i] / (counts[g] + count[i]);
      const weight = counts[g] * share;
      const dx = meanX[i] - meansX[g];
      const dy = meanY[i] - meansY[g];
      xx[g] += sumXX[i] + weight * dx * dx;
      yy[g] += sumYY[i] + weight * dy * dy;
      xy[g] += sumXY[i] + weight * dx * dy;
      meansX[g] += dx * share;
      meansY[g] += dy * share;
      counts[g] += count[i];
    }
  }

  protected stateOf(start: number, end: number): FlatColumn[] {
    return this.parts.map((part) => doubleColumn(part, start, end));
  }

  protected resultOf(start: number, end: number): FlatColumn {
    const [counts, , , xx, yy, xy] = this.parts.map((part) => part.values);
    return this.compute(start, end, (g) => {
      const freedom = counts[g] - Number(this.name !== 'covar_pop');
      if (freedom <= 0) return null;
      if (this.name !== 'corr') return xy[g] / freedom;
      if (xx[g] === 0 || yy[g] === 0) return null;
      const product = xx[g] * yy[g];
      // One root is exact for a perfect line; two are for when the product is out of range.
      const spread =
        product > 1e-300 && product < Infinity ? Math.sqrt(product) : Math.sqrt(xx[g]) * Math.sqrt(yy[g]);
      return Math.max(-1, Math.min(1, xy[g] / spread));
    });
  }
}
