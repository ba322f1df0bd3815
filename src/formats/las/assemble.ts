/** The driver's side of writing: chunks in order, and then the header, which only now is known. */
import { FormatError } from '../../errors.js';
import type { OutputFile } from '../../storage/index.js';
import type { Chunk, Warn } from '../contract.js';
import { countPoints, formatChunkTable, TABLE_POINTER_BYTES } from './chunk-table.js';
import type { ChunkInfo } from './encode.js';
import { ENCODING, formatHeader, type Header, headerBytes, INTERNAL_WAVEFORMS, writeLong } from './header.js';
import { CHUNK_POINTS } from './layout.js';
import { compressionRecord, VARIABLE_CHUNKS } from './laz-record.js';
import { cannotHold, movedOffset, OUT_OF_REACH } from './pack.js';
import type { Settings } from './plan-output.js';
import { AXES } from './point-formats.js';
import { formatRecord } from './records.js';

/** What the chunks so far add up to, under the offset of the first. */
class Tally {
  readonly chunks: { points: number; bytes: number }[] = [];
  readonly byReturn = new Array<number>(16).fill(0);
  private readonly min = [Infinity, Infinity, Infinity];
  private readonly max = [-Infinity, -Infinity, -Infinity];
  private moves: readonly number[] = [0, 0, 0];

  constructor(private readonly settings: Settings) {}

  /** Returns the chunk's bytes, moved to the file's offset. In LAZ the other points follow from the first. */
  add({ bytes, rows, info }: Chunk<ChunkInfo>): Uint8Array {
    const { axes, compressed, recordLength } = this.settings;
    if (this.chunks.length === 0) this.moves = info.moves;
    this.chunks.push({ points: rows, bytes: bytes.length });
    info.byReturn.forEach((count, number) => (this.byReturn[number] += count));
    const shifts = info.moves.map((steps, axis) => steps - this.moves[axis]);
    for (const [axis, shift] of shifts.entries()) {
      this.min[axis] = Math.min(this.min[axis], info.min[axis] + shift);
      this.max[axis] = Math.max(this.max[axis], info.max[axis] + shift);
      const stray = [this.min[axis], this.max[axis]].find((stored) => stored !== (stored | 0));
      if (stray !== undefined)
        throw cannotHold(
          AXES[axis],
          stray * axes[axis].scale + movedOffset(axes[axis], this.moves[axis]),
          OUT_OF_REACH,
        );
    }
    if (shifts.every((shift) => shift === 0)) return bytes;
    const moved = Buffer.from(bytes);
    for (let record = 0; record < (compressed ? 1 : moved.length); record += recordLength) {
      shifts.forEach((shift, axis) =>
        moved.writeInt32LE(moved.readInt32LE(record + 4 * axis) + shift, record + 4 * axis),
      );
    }
    return moved;
  }

  /** Chunks of one size are what the oldest readers know, so they are declared so wherever they are. */
  get chunkSize(): number {
    return this.chunks.slice(0, -1).every(({ points }) => points === CHUNK_POINTS)
      ? CHUNK_POINTS
      : VARIABLE_CHUNKS;
  }

  get extent(): Pick<Header, 'points' | 'scale' | 'offset' | 'min' | 'max'> {
    const points = countPoints(this.chunks);
    const scale = this.settings.axes.map((axis) => axis.scale);
    const offset = this.settings.axes.map((axis, i) => movedOffset(axis, this.moves[i]));
    const ends = scale.map((step, i) =>
      [this.min[i], this.max[i]].map((stored) => (points ? stored * step + offset[i] : 0)),
    );
    return {
      points,
      scale,
      offset,
      min: ends.map((pair) => Math.min(...pair)),
      max: ends.map((pair) => Math.max(...pair)),
    };
  }
}

/** All that comes before the first point. Its size depends on the settings alone. */
function formatHead(settings: Settings, tally: Tally, tableOffset: number, extendedOffset: number): Buffer {
  const { minorVersion, compressed, before, after, gaps } = settings;
  const records = compressed
    ? [...before, formatRecord(compressionRecord(settings, tally.chunkSize), minorVersion)]
    : before;
  const rest = Buffer.concat([gaps[0], ...records, gaps[1]]);
  const header: Header = {
    ...settings,
    ...tally.extent,
    identity: Buffer.from(settings.identity),
    headerSize: headerBytes(minorVersion) + gaps[0].length,
    pointOffset: headerBytes(minorVersion) + rest.length,
    recordCount: records.length,
    waveformOffset: settings.identity[ENCODING] & INTERNAL_WAVEFORMS ? extendedOffset : 0,
    extendedOffset: after.length > 0 ? extendedOffset : 0,
    extendedCount: after.length,
  };
  const pointer = Buffer.alloc(compressed ? TABLE_POINTER_BYTES : 0);
  if (compressed) writeLong(pointer, tableOffset, 0);
  return Buffer.concat([formatHeader(header, tally.byReturn), rest, pointer]);
}

export async function assemble(
  chunks: AsyncIterable<Chunk<ChunkInfo>>,
  output: OutputFile,
  settings: Settings,
  warn: Warn,
): Promise<void> {
  const tally = new Tally(settings);
  await output.write(formatHead(settings, tally, 0, 0));
  for await (const chunk of chunks) {
    for (const message of chunk.info.warnings) warn(message);
    await output.write(tally.add(chunk));
  }
  const { points } = tally.extent;
  if (points >= 2 ** 32 && settings.minorVersion < 4) {
    throw new FormatError(
      'LAS_VALUE',
      `${output.path}: LAS 1.${settings.minorVersion} cannot count ${points} points. Write version 1.4.`,
    );
  }
  const tableOffset = output.size;
  if (settings.compressed)
    await output.write(formatChunkTable(tally.chunks, tally.chunkSize === VARIABLE_CHUNKS));
  const extendedOffset = output.size;
  for (const record of settings.after) await output.write(record);
  await output.publish(formatHead(settings, tally, tableOffset, extendedOffset));
}
