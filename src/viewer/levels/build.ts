/**
 * Builds a cloud's levels into one file: the nodes, then the tree as the page gets it, then the tree's length and CRC-32.
 * A sample shares space out among tasks, a shuffle brings each its points, and the driver joins the nodes that they share.
 */
import { crc32 } from 'node:zlib';
import { type Batch, concatBatches, type DataType, INT32 } from '../../columnar/index.js';
import type { DataFrame } from '../../dataframe/index.js';
import { datasetOf, planOf, rowBytes, sampleOf, shuffleByLastColumn } from '../../dataframe/stages.js';
import { packetToChunk } from '../../dataframe/tasks/write.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import { mortonGrid, type MortonGrid } from '../../geometry/index.js';
import type { JobOptions, Packet, Step } from '../../rdd/index.js';
import { createFile, type OutputFile } from '../../storage/index.js';
import { AXES, coreBounds, spacingOf, withPositions } from '../cloud.js';
import { NODE, type Outline, pack } from '../protocol.js';
import { encodeNode, type NodePlace, readNode } from './node-bytes.js';
import { cellsOf, shareOut, voxelSide } from './octree.js';
import type { BuildParams, PartInfo } from './tasks.js';

const TASK_BYTES = 24 << 20;

export interface BuildOptions {
  readonly signal?: AbortSignal;
  readonly onProgress?: (step: string, share: number) => void;
  /** By default, by the size of a row. */
  readonly pointsPerTask?: number;
}

interface Part extends PartInfo {
  readonly bytes: Uint8Array;
  readonly rows: number;
}

type WrittenNode = NodePlace & PartInfo;

const span = (a: readonly number[], b: readonly number[]): number[] =>
  a.map((value, i) => (i < 3 ? Math.min(value, b[i]) : Math.max(value, b[i])));

/** Parts come in Morton order, so at each level only one node is unfinished. */
class NodeWriter {
  private readonly written: WrittenNode[] = [];
  private readonly unfinished: Part[][] = [];

  constructor(
    private readonly output: OutputFile,
    private readonly types: readonly DataType[],
  ) {}

  async add(part: Part): Promise<void> {
    const parts = (this.unfinished[part.key.length] ??= []);
    if (parts.length > 0 && parts[0].key !== part.key) await this.write(parts.splice(0));
    parts.push(part);
  }

  /** The nodes level by level, where each one's children lie together. */
  async finish(): Promise<WrittenNode[]> {
    for (const parts of this.unfinished) await this.write(parts);
    return this.written.sort((a, b) => a.key.length - b.key.length || (a.key < b.key ? -1 : 1));
  }

  private decode({ bytes, rows }: Part): Promise<Batch> {
    const file = { path: this.output.path, remote: true, read: async () => bytes };
    return readNode(file, { offset: 0, bytes: bytes.length, rows }, this.types, [...this.types.keys()]);
  }

  private async write(parts: readonly Part[]): Promise<void> {
    const bytes =
      parts.length === 1
        ? parts[0].bytes
        : encodeNode(concatBatches(this.types, await Promise.all(parts.map((part) => this.decode(part)))));
    this.written.push({
      key: parts[0].key,
      bounds: parts.map(({ bounds }) => bounds).reduce(span),
      offset: this.output.size,
      bytes: bytes.length,
      rows: parts.reduce((sum, { rows }) => sum + rows, 0),
    });
    await this.output.write(bytes);
  }
}

function treeOf(nodes: readonly WrittenNode[], grid: MortonGrid): Float64Array {
  const tree = new Float64Array(NODE.fields * nodes.length);
  const indices = new Map(nodes.map(({ key }, index) => [key, index]));
  const bounds = nodes.map((node) => node.bounds);
  let firstPoint = nodes.reduce((sum, { rows }) => sum + rows, 0);
  for (let index = nodes.length - 1; index >= 0; index--) {
    const { key, rows, offset, bytes } = nodes[index];
    const at = NODE.fields * index;
    tree[at + NODE.rows] = rows;
    tree[at + NODE.voxel] = voxelSide(grid, key.length);
    tree[at + NODE.firstPoint] = firstPoint -= rows;
    tree[at + NODE.offset] = offset;
    tree[at + NODE.bytes] = bytes;
    tree.set(bounds[index], at + NODE.bounds);
    if (index === 0) break;
    const parent = indices.get(key.slice(0, -1))!;
    bounds[parent] = span(bounds[parent], bounds[index]);
    tree[NODE.fields * parent + NODE.firstChild] = index;
    tree[NODE.fields * parent + NODE.children]++;
  }
  return tree;
}

export async function buildLevels(
  points: DataFrame,
  path: string,
  options: BuildOptions = {},
): Promise<void> {
  const { context, relation } = withPositions(points);
  const { engine } = context;
  const job = (step: string): JobOptions => {
    options.onProgress?.(step, 0);
    const onProgress = (done: number, tasks: number): void => options.onProgress?.(step, done / tasks);
    return { name: 'levels of detail', signal: options.signal, onProgress };
  };
  const plan = planOf(relation);
  const types = relation.columns.map(({ type }) => type);
  const axes = AXES.map((axis) => relation.columns.findIndex(({ name }) => name === axis));

  const output = await createFile(path, { overwrite: true });
  try {
    const positions = axes.map((position) => relation.columns[position]);
    const sample = await sampleOf(context, plan, positions, job('Sampling the points'));
    const [x, y, z, weights] = sample.columns.map((column) => doublesOf(column));
    const grid = mortonGrid(x, y, z);
    const { pointsPerTask = TASK_BYTES / rowBytes(relation.columns) } = options;
    const { shares, tasks } = shareOut(cellsOf(grid, [x, y, z]), weights, pointsPerTask);
    const params: BuildParams = { types, axes, grid, shares: [...shares] };
    const step = (name: string): Step => ({ name, fn: { module: 'viewer/levels/tasks.js', name, params } });

    const building = job('Building the levels of detail');
    const assigned = engine.transform<Batch>([await datasetOf(context, plan, building)], step('assignTasks'));
    const shuffled = engine.readShuffle(shuffleByLastColumn(engine, assigned, [...types, INT32], tasks));
    const writer = new NodeWriter(output, types);
    for await (const { packet } of engine.run(
      engine.transform<Packet>([shuffled], step('buildNodes')),
      building,
    )) {
      const { bytes, rows, info } = packetToChunk(packet);
      await writer.add({ bytes, rows, ...(info as PartInfo) });
    }

    const tree = treeOf(await writer.finish(), grid);
    const outline: Outline = { bounds: coreBounds([x, y, z]), spacing: spacingOf(tree) };
    const packed = pack(outline, [tree]);
    await output.write(packed);
    await output.write(new Uint8Array(Uint32Array.of(packed.length, crc32(packed)).buffer));
    await output.publish();
  } finally {
    await output.discard();
  }
}
