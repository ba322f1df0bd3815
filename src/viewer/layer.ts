const PAGE = 4096;

/** What a job computed for some of a cloud's points, by their numbers. Memory follows the points that it has. */
export class Layer {
  private readonly pages = new Map<number, Float32Array>();

  set(points: Float64Array, values: ArrayLike<number>): void {
    let index = -1;
    let page!: Float32Array;
    for (let i = 0; i < points.length; i++) {
      if (Math.floor(points[i] / PAGE) !== index) {
        index = Math.floor(points[i] / PAGE);
        page = this.pages.get(index) ?? new Float32Array(PAGE).fill(NaN);
        this.pages.set(index, page);
      }
      page[points[i] - index * PAGE] = values[i];
    }
  }

  /** NaN for a point that has no value. */
  read(first: number, count: number): Float64Array {
    const values = new Float64Array(count).fill(NaN);
    for (let index = Math.floor(first / PAGE); index * PAGE < first + count; index++) {
      const start = Math.max(first, index * PAGE);
      const part = this.pages.get(index)?.subarray(start - index * PAGE, first + count - index * PAGE);
      if (part) values.set(part, start - first);
    }
    return values;
  }
}
