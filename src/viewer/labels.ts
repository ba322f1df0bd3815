import { type Column, type Value, valueReader } from '../columnar/index.js';
import { jsonText } from '../formats/index.js';
import type { Label } from './protocol.js';

export function labelOf(value: Value): Label {
  if (value instanceof Date) return value.toISOString().slice(0, 10);
  if (value === null) return null;
  return typeof value === 'object' ? jsonText(value) : `${value}`;
}

/** Numbers labels as they are met. A number never changes, so the page can keep what it has loaded. */
export class Labels {
  readonly list: Label[] = [];
  private readonly indices = new Map<Label, number>();

  /** Labels past `most` all get that number. */
  constructor(private readonly most = Infinity) {}

  private indexOf(label: Label): number {
    if (!this.indices.has(label) && this.list.length < this.most)
      this.indices.set(label, this.list.push(label) - 1);
    return this.indices.get(label) ?? this.most;
  }

  indicesOf(column: Column): Float64Array {
    const read = valueReader(column);
    const indices = new Float64Array(column.length);
    const known = new Map<Value, number>();
    for (let row = 0; row < indices.length; row++) {
      const value = read(row);
      let index = known.get(value);
      if (index === undefined) known.set(value, (index = this.indexOf(labelOf(value))));
      indices[row] = index;
    }
    return indices;
  }
}
