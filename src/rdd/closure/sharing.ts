/** Finds what captured values have in common. A copy of each would part objects that the function takes for one. */
import { kindOf, type Members } from '../values/index.js';

function partsOf(value: object): Iterable<unknown> {
  if (Array.isArray(value) || value instanceof Set) return value as Iterable<unknown>;
  if (value instanceof Map) return [...(value as Map<unknown, unknown>)].flat();
  return kindOf(value) === 'object' ? Object.values<unknown>(value as Members) : [];
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

export class Sharing {
  private readonly seen = new Set<object>();
  private readonly views = new Map<ArrayBufferLike, ArrayBufferView[]>();
  /** The objects that were reached twice, and the buffers whose bytes were. */
  private readonly shared = new Set<object>();

  /** Takes in a value that was copied whole, and so has no cycle. */
  note(value: unknown): void {
    if (isObject(value) && this.noteAlone(value)) for (const part of partsOf(value)) this.note(part);
  }

  /** Takes in an object without its parts, and tells whether it is new. */
  noteAlone(value: object): boolean {
    if (this.seen.has(value)) {
      this.shared.add(value);
      return false;
    }
    this.seen.add(value);
    if (ArrayBuffer.isView(value)) {
      const others = this.views.get(value.buffer);
      if (others) others.push(value);
      else this.views.set(value.buffer, [value]);
    }
    return true;
  }

  /** Ends the survey, and tells whether anything is shared. */
  conclude(): boolean {
    for (const [buffer, views] of this.views) {
      views.sort((a, b) => a.byteOffset - b.byteOffset);
      const overlap = views.some(
        (view, i) => i > 0 && view.byteOffset < views[i - 1].byteOffset + views[i - 1].byteLength,
      );
      if (kindOf(buffer) && (overlap || this.seen.has(buffer))) this.shared.add(buffer);
    }
    return this.shared.size > 0;
  }

  /** Whether something within `value`, which has no cycle, is shared. */
  liesIn(value: unknown): boolean {
    if (!isObject(value)) return false;
    if (ArrayBuffer.isView(value)) return this.shared.has(value.buffer);
    for (const part of partsOf(value)) if (this.shared.has(part as object) || this.liesIn(part)) return true;
    return false;
  }
}
