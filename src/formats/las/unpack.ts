/** From point records to columns. */
import {
  type Batch,
  type Column,
  fixedColumn,
  FLOAT64,
  listColumn,
  arrayTypeOf,
} from '../../columnar/index.js';
import { HeapBlock } from '../../wasm/index.js';
import type { Box } from './copc.js';
import { columnType } from './extra-bytes.js';
import { lasKernel } from './kernels.js';
import { bytesOfField, type RecordField } from './point-formats.js';

const isCoordinate = (field: RecordField): boolean => field.offset < 12;

/** The stored values that lie within a box. */
function storedRange(field: RecordField, box: Box | undefined): number[] {
  const [lowest, highest] = [-(2 ** 31), 2 ** 31 - 1];
  if (!box || !isCoordinate(field)) return [lowest, highest];
  const [{ scale, offset }] = field.scaling!;
  const ends = [box.min, box.max].map((corner) => (corner[field.offset / 4] - offset) / scale);
  const range = [Math.ceil(Math.min(...ends) - 1e-3), Math.floor(Math.max(...ends) + 1e-3)];
  return range.map((end) => Math.max(lowest, Math.min(highest, end)));
}

/** Its owner must call `release`. */
export class Unpacker {
  private readonly kernel = lasKernel();
  private readonly targets;
  /** Whether a point has been seen outside the box. */
  strayed = false;

  constructor(
    fields: readonly RecordField[],
    private readonly recordLength: number,
    private readonly capacity: number,
    box: Box | undefined,
  ) {
    this.targets = fields.map((field) => ({
      field,
      range: storedRange(field, box),
      width: isCoordinate(field) ? 8 : bytesOfField(field),
      block: new HeapBlock(),
      scaled:
        field.scaling && !isCoordinate(field) ? new Float64Array(capacity * field.scaling.length) : undefined,
      offsets: field.items ? new Int32Array(capacity + 1).map((_, row) => row * field.items!) : undefined,
    }));
  }

  /** Puts `count` records, which are on the heap, into the columns from `row` on. */
  add(records: Uint8Array, count: number, row: number): void {
    const { kernel, recordLength } = this;
    for (const { field, range, width, block } of this.targets) {
      if (row === 0) block.reserve(this.capacity * width);
      const [from, to] = [records.byteOffset + field.offset, block.address + row * width];
      if (isCoordinate(field)) {
        const [{ scale, offset }] = field.scaling!;
        if (!kernel.unpackCoordinate(from, recordLength, to, count, scale, offset, range[0], range[1]))
          this.strayed = true;
      } else {
        kernel.copy(from, recordLength, to, width, width, count);
        if (field.bits) kernel.keepBits(to, count, ...field.bits);
      }
    }
  }

  /** The first `length` rows. */
  batch(length: number): Batch {
    const columns = this.targets.map(({ field, block, scaled, offsets }): Column => {
      const type = isCoordinate(field) ? FLOAT64 : { kind: field.kind };
      let items = fixedColumn(type, block.reserveArray(arrayTypeOf(type), length * (field.items ?? 1)));
      if (scaled) {
        const stored = items.values;
        field.scaling!.forEach(({ scale, offset }, item, { length: step }) => {
          for (let i = item; i < stored.length; i += step) scaled[i] = Number(stored[i]) * scale + offset;
        });
        items = fixedColumn(FLOAT64, scaled.subarray(0, stored.length));
      }
      return offsets ? listColumn(columnType(field), offsets.subarray(0, length + 1), items) : items;
    });
    return { length, columns };
  }

  release(): void {
    for (const { block } of this.targets) block.release();
  }
}
