/** A file of levels. It holds every point with every column, so it is also what queries on a region scan. */
import { crc32 } from 'node:zlib';
import { type Batch, FLOAT64, rangesOverlap, type Schema } from '../../columnar/index.js';
import { type DataFrame, frameOfSource, type QueryContext } from '../../dataframe/index.js';
import type { ScanPlan, ScanRequest, Source } from '../../formats/index.js';
import { type FileEntry, type InputFile, openFile } from '../../storage/index.js';
import { AXES, type Cloud, POINT } from '../cloud.js';
import { NODE, type Outline, unpack } from '../protocol.js';
import { damaged, readNode } from './node-bytes.js';
import type { ScannedNode, ScanParams } from './tasks.js';

const TRAILER_BYTES = 8;
const SPLIT_ROWS = 1 << 18;

export class Levels implements Cloud, Source {
  readonly description = 'levels of detail';
  readonly hidden = [];
  readonly schema: Schema;
  readonly points: DataFrame;

  private constructor(
    context: QueryContext,
    private readonly entry: FileEntry,
    private readonly file: InputFile,
    private readonly stored: Schema,
    readonly outline: Outline,
    readonly tree: Float64Array,
  ) {
    this.schema = [...stored, { name: POINT, type: FLOAT64 }];
    this.points = frameOfSource(context, this);
  }

  /** `stored` is the schema that the levels were built with. */
  static async open(context: QueryContext, entry: FileEntry, stored: Schema): Promise<Levels> {
    const file = await openFile(entry);
    const readBefore = async (end: number, length: number): Promise<Uint8Array<ArrayBuffer>> => {
      if (length === 0 || length > end) throw damaged(entry.path);
      return new Uint8Array(await file.read(end - length, length));
    };
    try {
      const [length, checksum] = new Uint32Array((await readBefore(file.size, TRAILER_BYTES)).buffer);
      const packed = await readBefore(file.size - TRAILER_BYTES, length);
      if (crc32(packed) !== checksum) throw damaged(entry.path);
      const { header, start } = unpack<Outline>(packed.buffer);
      return new Levels(context, entry, file, stored, header, new Float64Array(packed.buffer, start));
    } catch (error) {
      await file.close();
      throw error;
    }
  }

  read(node: number, columns: readonly string[]): Promise<Batch> {
    const { types, positions } = this.paramsFor(columns);
    return readNode(this.file, this.placeOf(node), types, positions);
  }

  plan({ columns, ranges }: ScanRequest): ScanPlan {
    const { tree } = this;
    const mayHold = (name: string, min: number, max: number): boolean =>
      !ranges.has(name) || rangesOverlap(ranges.get(name)!, { min, max });
    const splits: ScannedNode[][] = [];
    let [rows, splitRows, nodes] = [0, Infinity, 0];
    for (let at = 0; at < tree.length; at += NODE.fields) {
      const [first, bounds] = [tree[at + NODE.firstPoint], at + NODE.bounds];
      if (!mayHold(POINT, first, first + tree[at + NODE.rows] - 1)) continue;
      if (!AXES.every((axis, i) => mayHold(axis, tree[bounds + i], tree[bounds + 3 + i]))) continue;
      if (splitRows >= SPLIT_ROWS) {
        splits.push([]);
        splitRows = 0;
      }
      const place = this.placeOf(at / NODE.fields);
      splits.at(-1)!.push(place);
      [rows, splitRows, nodes] = [rows + place.rows, splitRows + place.rows, nodes + 1];
    }
    const reader = { module: 'viewer/levels/tasks.js', name: 'scanNodes', params: this.paramsFor(columns) };
    return { splits, reader, rows, summary: `${nodes} of ${tree.length / NODE.fields} nodes` };
  }

  close(): Promise<void> {
    return this.file.close();
  }

  private paramsFor(columns: readonly string[]): ScanParams {
    const positions = columns.map((column) => this.stored.findIndex(({ name }) => name === column));
    return { file: this.entry, types: this.stored.map(({ type }) => type), positions };
  }

  private placeOf(node: number): ScannedNode {
    const field = (name: keyof typeof NODE): number => this.tree[NODE.fields * node + NODE[name]];
    return {
      offset: field('offset'),
      bytes: field('bytes'),
      rows: field('rows'),
      firstPoint: field('firstPoint'),
    };
  }
}
