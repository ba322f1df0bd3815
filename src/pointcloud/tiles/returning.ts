/**
 * Bringing values that tiles computed back to their rows. A packet is for one block of rows, and holds 32-bit
 * words (the block, a count, each row's place in the block) and then each row's values.
 */
import {
  arrayTypeOf,
  type Batch,
  bucketRows,
  type Column,
  type DataType,
  decodeBatch,
  fixedColumn,
  isFloat,
  type NumberArray,
  sliceColumn,
  Workspace,
} from '../../columnar/index.js';
import type { Packet, PartitionFunction, RoutedPacket } from '../../rdd/in-task.js';
import type { Attached, Held, Numbering, Returning } from './contract.js';

type Floats = Float32Array | Float64Array;

/** Values wait until there are this many, so that packets are not small. */
const BUFFERED_VALUES = 1 << 19;
/** The values that are turned into columns at once, which then stay in a core's cache. */
const CACHED_VALUES = 1 << 14;
const MOST_BATCH_VALUES = 1 << 20;

const headBytes = (rows: number): number => 8 * Math.ceil((2 + rows) / 2);

export class ValueSender {
  private readonly values: Float64Array;
  private readonly blocks: Int32Array;
  private readonly places: Int32Array;
  private count = 0;

  constructor(private readonly returning: Returning) {
    const rows = Math.ceil(BUFFERED_VALUES / returning.width);
    this.values = new Float64Array(rows * returning.width);
    [this.blocks, this.places] = [new Int32Array(rows), new Int32Array(rows)];
  }

  /** `values` has a row for each id. */
  *add(ids: Float64Array, values: Float64Array): Generator<RoutedPacket> {
    const { width } = this.returning;
    for (let from = 0, to; from < ids.length; from = to) {
      to = Math.min(ids.length, from + this.blocks.length - this.count);
      this.values.set(values.subarray(from * width, to * width), this.count * width);
      this.addIds(ids.subarray(from, to));
      if (this.count === this.blocks.length) yield* this.flush();
    }
  }

  *flush(): Generator<RoutedPacket> {
    const blocks = this.blocks.subarray(0, this.count);
    const { offsets, rows } = bucketRows(blocks, greatestOf(blocks) + 1);
    for (let block = 0; block + 1 < offsets.length; block++) {
      const chosen = rows.subarray(offsets[block], offsets[block + 1]);
      if (chosen.length > 0) yield { reducer: block, packet: this.pack(block, chosen) };
    }
    this.count = 0;
  }

  private addIds(ids: Float64Array): void {
    const { blocks, places, count } = this;
    const { blockRows } = this.returning;
    for (let i = 0; i < ids.length; i++) {
      blocks[count + i] = ids[i] / blockRows;
      places[count + i] = ids[i] - blocks[count + i] * blockRows;
    }
    this.count += ids.length;
  }

  private pack(block: number, rows: Int32Array): Packet {
    const { values, places } = this;
    const { width, isSingle } = this.returning;
    const Type = isSingle ? Float32Array : Float64Array;
    const start = headBytes(rows.length);
    const buffer = new ArrayBuffer(start + rows.length * width * Type.BYTES_PER_ELEMENT);
    const [head, out] = [new Int32Array(buffer, 0, 2 + rows.length), new Type(buffer, start)];
    head.set([block, rows.length]);
    for (let i = 0, to = 0; i < rows.length; i++) {
      head[2 + i] = places[rows[i]];
      for (let at = rows[i] * width, end = at + width; at < end; at++) out[to++] = values[at];
    }
    return new Uint8Array(buffer);
  }
}

function greatestOf(values: Int32Array): number {
  let greatest = 0;
  for (let i = 0; i < values.length; i++) if (values[i] > greatest) greatest = values[i];
  return greatest;
}

const blockOf = ({ buffer, byteOffset }: Packet): number => new DataView(buffer).getInt32(byteOffset, true);

function unpack(packet: Packet, { width, isSingle }: Returning, block: Floats): void {
  const { buffer, byteOffset } = packet.byteOffset % 8 === 0 ? packet : new Uint8Array(packet);
  const count = new Int32Array(buffer, byteOffset, 2)[1];
  const places = new Int32Array(buffer, byteOffset + 8, count);
  const Type = isSingle ? Float32Array : Float64Array;
  const values = new Type(buffer as ArrayBuffer, byteOffset + headBytes(count), count * width);
  for (let i = 0, from = 0; i < count; i++) {
    for (let at = places[i] * width, end = at + width; at < end; at++) block[at] = values[from++];
  }
}

/** Returns the number of NaNs. */
function copyColumn(
  block: Floats,
  at: number,
  width: number,
  out: Floats,
  validity: Uint8Array,
  from: number,
  to: number,
): number {
  let valid = 0;
  for (let row = from; row < to; row++, at += width) {
    const value = block[at];
    out[row] = value;
    valid += validity[row] = value === value ? 1 : 0;
  }
  return to - from - valid;
}

/** The columns of the rows of `block`. */
function columnsOf(block: Floats, types: readonly DataType[], workspace: Workspace): Column[] {
  const width = types.length;
  const length = block.length / width;
  const columns = types.map(() => ({
    values:
      block instanceof Float32Array
        ? workspace.take(Float32Array, length)
        : workspace.take(Float64Array, length),
    validity: workspace.take(Uint8Array, length),
    nulls: 0,
  }));
  for (let from = 0, to; from < length; from = to) {
    to = Math.min(length, from + Math.ceil(CACHED_VALUES / width));
    for (const [i, column] of columns.entries()) {
      column.nulls += copyColumn(block, from * width + i, width, column.values, column.validity, from, to);
    }
  }
  return columns.map(({ values, validity, nulls }, i) => {
    if (isFloat(types[i])) return fixedColumn(types[i], values, nulls > 0 ? validity : null);
    const whole = workspace.take(arrayTypeOf(types[i]), length) as NumberArray;
    whole.set(values);
    return fixedColumn(types[i], whole);
  });
}

interface AttachParams extends Held, Numbering, Returning {
  readonly columns: readonly Attached[];
  /** The rows of each partition. */
  readonly counts: readonly number[];
}

/** Reads a partition's held rows, and the packets of its blocks, block after block. */
export const attachValues: PartitionFunction<AttachParams, Packet, Batch> = async function* (
  params,
  [held, returned],
  task,
) {
  const { blockRows, width, columns } = params;
  const types = columns.flatMap((column) => ('value' in column ? [column.type] : []));
  const size = Math.min(blockRows, params.counts[task.partition]) * width;
  const values = params.isSingle ? new Float32Array(size) : new Float64Array(size);
  task.reserve().resize(values.byteLength);
  const workspace = new Workspace();
  const packets = returned[Symbol.asyncIterator]();
  try {
    let next = await packets.next();
    let [block, place] = [params.firstBlocks[task.partition] - 1, blockRows];
    for await (const packet of held) {
      const batch = decodeBatch(params.types, packet);
      for (let from = 0, to: number; from < batch.length; from = to) {
        if (place === blockRows) {
          [block, place] = [block + 1, 0];
          values.fill(NaN);
          for (; !next.done && blockOf(next.value) === block; next = await packets.next()) {
            unpack(next.value, params, values);
          }
        }
        const length = Math.min(batch.length - from, blockRows - place, Math.ceil(MOST_BATCH_VALUES / width));
        to = from + length;
        workspace.reset();
        const computed = columnsOf(
          values.subarray(place * width, (place += length) * width),
          types,
          workspace,
        );
        yield {
          length,
          columns: columns.map((column) =>
            'held' in column ? sliceColumn(batch.columns[column.held], from, to) : computed[column.value],
          ),
        };
      }
    }
  } finally {
    await packets.return?.();
  }
};
