/**
 * One chunk of LAZ: its first record as it is, and then one stream for the rest. A layered chunk has
 * instead its number of points, the size of each layer, and the layers.
 */
import { HeapBlock } from '../../wasm/index.js';
import { lazKernel } from './kernels.js';
import { type RecordShape, writtenVersion } from './laz-record.js';
import { bytesOfField, POINT_FORMATS, type RecordField } from './point-formats.js';

/** The layer of each byte of point format 6. */
const CORE_LAYERS = [
  0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 4, 4, 0, 3, 2, 6, 5, 5, 7, 7, 8, 8, 8, 8, 8, 8, 8, 8,
];

/** The layer of each byte of a record. */
function layersByByte({ pointFormat, recordLength }: RecordShape): number[] {
  const { extended, colour, infrared, wavePacket, length } = POINT_FORMATS[pointFormat];
  if (!extended) return new Array<number>(recordLength).fill(0);
  const layers = [...CORE_LAYERS];
  for (let byte = layers.length; byte < recordLength; byte++) {
    const begins = byte >= length || byte === colour || byte === infrared || byte === wavePacket;
    layers.push(layers[byte - 1] + Number(begins));
  }
  return layers;
}

/** The bytes of a layered chunk before its layers. */
export const layeredHeadBytes = (shape: RecordShape): number =>
  shape.recordLength + 4 * (layersByByte(shape).at(-1)! + 2);

/** The number of points and the size of each layer, from the head of a layered chunk. */
export function parseLayeredHead(
  head: Uint8Array,
  recordLength: number,
): { points: number; sizes: number[]; bytes: number } {
  const [points, ...sizes] = new Uint32Array(new Uint8Array(head.subarray(recordLength)).buffer);
  return { points, sizes, bytes: sizes.reduce((sum, size) => sum + size, head.length) };
}

/** Its owner must call `release`. */
class ChunkCoder {
  protected readonly kernel = lazKernel();
  protected readonly state = new HeapBlock();
  protected readonly layerOf: readonly number[];
  protected readonly layers: number;

  constructor(
    protected readonly shape: RecordShape,
    protected readonly version: number,
  ) {
    this.layerOf = layersByByte(shape);
    this.layers = this.layerOf.at(-1)! + 1;
  }

  protected begin(first: number): void {
    const { kernel, state, version, layers } = this;
    const { recordLength, pointFormat } = this.shape;
    const { gpsTime, colour, infrared, wavePacket, length } = POINT_FORMATS[pointFormat];
    state.reserve(kernel.stateBytes(layers, recordLength - length));
    kernel.begin(
      state.address,
      first,
      version,
      layers,
      recordLength,
      gpsTime,
      colour,
      infrared,
      wavePacket,
      length,
    );
  }

  release(): void {
    this.state.release();
  }
}

export class ChunkDecoder extends ChunkCoder {
  private readonly wanted = new Set([0]);
  private opened: number[] = [];
  private first: Uint8Array | undefined;

  /** Only the layers that `fields` lie in are decoded. The rest of a record is then unspecified. */
  constructor(shape: RecordShape, version: number, fields: readonly RecordField[]) {
    super(shape, version);
    for (const field of fields) {
      for (let byte = 0; byte < bytesOfField(field); byte++)
        this.wanted.add(this.layerOf[field.offset + byte]);
    }
  }

  /** `chunk` is on the heap, and stays there. Returns false if it cannot be a chunk of `points` points. */
  open(chunk: Uint8Array, points: number): boolean {
    const { recordLength } = this.shape;
    const headBytes = this.version > 2 ? recordLength + 4 + 4 * this.layers : recordLength;
    if (chunk.length < headBytes) return false;
    let sizes = [chunk.length - headBytes];
    if (this.version > 2) {
      const head = parseLayeredHead(chunk.subarray(0, headBytes), recordLength);
      if (head.points !== points || head.bytes > chunk.length) return false;
      sizes = head.sizes;
    }
    this.begin(chunk.byteOffset);
    this.first = chunk.subarray(0, recordLength);
    this.opened = [];
    let start = chunk.byteOffset + headBytes;
    for (const [layer, size] of sizes.entries()) {
      if (this.wanted.has(layer) && (size > 0 || (layer === 0 && points > 1))) {
        this.kernel.openInput(this.state.address, layer, start, start + size);
        this.opened.push(layer);
      }
      start += size;
    }
    return true;
  }

  /** Fills `records`, on the heap, with the next `count`. Returns how many there were before the bytes ran out. */
  decode(records: Uint8Array, count: number): number {
    const skipped = this.first ? 1 : 0;
    if (this.first) records.set(this.first);
    this.first = undefined;
    const address = records.byteOffset + skipped * this.shape.recordLength;
    return skipped + this.kernel.decode(this.state.address, address, count - skipped);
  }

  /** What is unread in each open layer. After a sound chunk's last point, all are 0. */
  bytesLeft(): number[] {
    return this.opened.map((layer) => this.kernel.bytesLeft(this.state.address, layer));
  }
}

export class ChunkEncoder extends ChunkCoder {
  private readonly output = new HeapBlock();

  constructor(shape: RecordShape) {
    super(shape, writtenVersion(shape.pointFormat));
  }

  /** `records` are on the heap. The chunk is borrowed until the next call. */
  encode(records: Uint8Array): Uint8Array {
    const { kernel, state, layers } = this;
    const { recordLength } = this.shape;
    const points = records.length / recordLength;
    // A symbol takes at most 2 bytes. A byte of a record takes at most two, and a point 16 bytes besides.
    const room = new Array<number>(layers).fill(16);
    for (const layer of this.layerOf) room[layer] += 4 * points;
    for (let layer = 0; layer < Math.min(layers, 9); layer++) room[layer] += 16 * points;

    const headBytes = this.version > 2 ? recordLength + 4 + 4 * layers : recordLength;
    const output = this.output.reserve(room.reduce((sum, bytes) => sum + bytes, headBytes));
    this.begin(records.byteOffset);
    let next = headBytes;
    const starts = room.map((bytes) => (next += bytes) - bytes);
    starts.forEach((start, layer) => kernel.openOutput(state.address, layer, output.byteOffset + start));
    kernel.encode(state.address, records.byteOffset + recordLength, points - 1);
    const sizes = starts.map((_, layer) => kernel.closeOutput(state.address, layer));

    output.set(records.subarray(0, recordLength));
    if (this.version > 2)
      output.set(new Uint8Array(Uint32Array.from([points, ...sizes]).buffer), recordLength);
    let end = headBytes;
    for (const [layer, size] of sizes.entries()) {
      output.copyWithin(end, starts[layer], starts[layer] + size);
      end += size;
    }
    return output.subarray(0, end);
  }

  override release(): void {
    super.release();
    this.output.release();
  }
}
