/** Sorts a frame's points into a new folder of a store, which no reader heeds until a manifest lists it. */
import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { Schema } from '../../columnar/index.js';
import type { DataFrame } from '../../dataframe/index.js';
import { datasetOf } from '../../dataframe/stages.js';
import { packetToChunk, runsOf } from '../../dataframe/tasks/write.js';
import { type Chunk, writerFor } from '../../formats/index.js';
import { type Curve, dataName, encodeGroup, GROUPS_FILE, type Segment } from '../../formats/store/index.js';
import type { Packet } from '../../rdd/index.js';
import { createFolder, type OutputFile, type OutputFolder } from '../../storage/index.js';
import { axesOf } from '../arguments.js';
import { type MortonSort, sampleForMorton } from '../morton-order.js';
import type { EncodeParams, GroupInfo } from './encode-groups.js';

export interface SegmentOptions {
  readonly curves: number;
  readonly rowGroupRows: number;
  readonly compression: 'snappy' | 'zstd' | 'gzip' | 'none';
  /** The store holds points already, so these must be on the disk before a manifest lists them. */
  readonly durable: boolean;
  readonly signal: AbortSignal | undefined;
}

/** A query reads the footer of each file that it touches, so footers stay short. */
const GROUPS_PER_FILE = 128;
const WRITE_BYTES = 4 << 20;
const TRAILER_BYTES = 8;

/** `last` is what was written last. */
type Buffered = OutputFile & { last: Uint8Array };

export const schemaOf = ({ relation }: DataFrame): Schema =>
  relation.columns.map(({ name, type, metadata }) => ({ name, type, ...(metadata && { metadata }) }));

/** The time at which a segment's write began, which its name holds. */
export const startedAt = (name: string): number => Number(name.split('-')[1]);

/** Gathers small row groups, since the driver waits for each write while the tasks have the cores. */
function buffered(output: OutputFile): Buffered {
  const buffer = new Uint8Array(WRITE_BYTES);
  let used = 0;
  const flush = (): Promise<void> => output.write(buffer.subarray(0, used)).then(() => void (used = 0));
  return {
    path: output.path,
    last: new Uint8Array(),
    get size() {
      return output.size + used;
    },
    async write(bytes) {
      this.last = bytes;
      if (used + bytes.length > buffer.length) await flush();
      if (bytes.length > buffer.length) return output.write(bytes);
      buffer.set(bytes, used);
      used += bytes.length;
    },
    publish: (head) => flush().then(() => output.publish(head)),
    discard: () => output.discard(),
  };
}

class SegmentWriter {
  /** Of the index. */
  readonly records: Uint8Array[] = [];
  rows = 0;

  constructor(
    private readonly points: DataFrame,
    private readonly folder: OutputFolder,
    private readonly options: SegmentOptions,
  ) {}

  async fill(name: string, write: (output: OutputFile) => Promise<void>): Promise<Buffered> {
    const output = buffered(await this.folder.create(name));
    try {
      await write(output);
      return output;
    } finally {
      await output.discard();
    }
  }

  private async *chunks(
    sorted: ReturnType<MortonSort>,
    params: EncodeParams,
  ): AsyncGenerator<Chunk & { file: number }> {
    const { context } = this.points;
    const job = { name: 'index', signal: this.options.signal };
    const step = {
      name: 'encodeGroups',
      fn: { module: 'pointcloud/store/encode-groups.js', name: 'encodeGroups', params },
    };
    const packets = context.engine.transform<Packet>([await datasetOf(context, sorted.plan, job)], step);
    let count = 0;
    this.rows = 0;
    for await (const { packet } of context.engine.run(packets, job)) {
      const { bytes, rows, info } = packetToChunk(packet);
      const { parquet, group } = info as GroupInfo;
      this.rows += rows;
      this.records.push(encodeGroup(group));
      yield { bytes, rows, info: parquet, file: Math.floor(count++ / GROUPS_PER_FILE) };
    }
  }

  async writeCurve(curve: number, sorted: ReturnType<MortonSort>): Promise<Curve> {
    const { context, relation } = this.points;
    const { rowGroupRows, compression } = this.options;
    const warn = (message: string): void => context.engine.warn(message);
    const { writer } = await writerFor('', { format: 'parquet' });
    const settings = await writer.prepare(schemaOf(this.points), { compression }, warn);
    const axes = axesOf(relation.columns).map((axis) => relation.columns.indexOf(axis));
    const { grid } = sorted;

    const files: Curve['files'][number][] = [];
    const addFile = async (chunks: AsyncIterable<Chunk> | Chunk[]): Promise<void> => {
      let rowGroups = 0;
      async function* counted(): AsyncGenerator<Chunk> {
        for await (const chunk of chunks) {
          rowGroups++;
          yield chunk;
        }
      }
      const { size, last } = await this.fill(dataName(curve, files.length), (output) =>
        writer.assemble(counted(), output, settings, warn),
      );
      // Parquet's writer ends with one write of the footer and the trailer.
      files.push({ bytes: size, rowGroups, footerChecksum: crc32(last.subarray(0, -TRAILER_BYTES)) });
    };
    const chunks = this.chunks(sorted, {
      settings: settings as object,
      types: relation.columns.map(({ type }) => type),
      groupRows: rowGroupRows,
      grid,
      axes,
    });
    for await (const [, run] of runsOf(chunks, ({ file }) => file)) await addFile(run);
    // No points: an empty file shows the columns to other programs.
    if (files.length === 0) await addFile([]);
    return { grid, files };
  }
}

export async function writeSegment(
  points: DataFrame,
  root: string,
  options: SegmentOptions,
): Promise<Segment> {
  const name = `part-${`${Date.now()}`.padStart(13, '0')}-${randomBytes(4).toString('hex')}`;
  const sort = await sampleForMorton(points, { signal: options.signal });
  const folder = await createFolder(`${root}/${name}`, { durable: options.durable, unlisted: true });
  try {
    const writer = new SegmentWriter(points, folder, options);
    const curves: Curve[] = [];
    while (curves.length < options.curves)
      curves.push(await writer.writeCurve(curves.length, sort(curves.length)));
    const index = Buffer.concat(writer.records);
    await writer.fill(GROUPS_FILE, (output) => output.write(index).then(() => output.publish()));
    options.signal?.throwIfAborted();
    await folder.publish();
    const { compression, rowGroupRows } = options;
    return {
      name,
      rows: writer.rows,
      schema: schemaOf(points),
      curves,
      indexChecksum: crc32(index),
      compression,
      rowGroupRows,
    };
  } finally {
    await folder.discard();
  }
}
