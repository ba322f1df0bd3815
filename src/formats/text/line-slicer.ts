/** Counts a text's rows and cuts them into slices, for the formats whose headers declare how many there are. */
import type { Slice } from '../contract.js';
import { type ByteRange, isSeekable, TEXT_SLICE_BYTES, type TextSource, type Window } from './windows.js';

/** Whether the text ends in this line, before its `width` values. */
export function isCutOff(window: Window, start: number, end: number, width: number): boolean {
  return (
    end === window.length &&
    window.bytes
      .toString('latin1', start, end)
      .trim()
      .split(/[\s;,]+/).length < width
  );
}

export class LineSlicer {
  rows = 0;
  private readonly closed: Slice<ByteRange>[] = [];
  private readonly sliceBytes: number;
  private start = 0;
  private end = 0;
  private open = 0;

  constructor(source: TextSource) {
    this.sliceBytes = isSeekable(source) ? TEXT_SLICE_BYTES : Infinity;
  }

  add({ base }: Window, start: number, end: number): void {
    if (this.end - this.start >= this.sliceBytes) this.close();
    if (this.open++ === 0) this.start = base + start;
    this.end = base + end + 1;
    this.rows++;
  }

  private close(): void {
    const { start, end, open } = this;
    if (open > 0) this.closed.push({ part: { start, end }, bytes: end - start, rows: open });
    this.open = 0;
  }

  slices(): Slice<ByteRange>[] {
    this.close();
    return this.closed;
  }
}
