/** The tasks that build levels, and the one that scans them. */
import {
  type Batch,
  BatchBuilder,
  batchBytes,
  type Column,
  type DataType,
  decodeBatch,
  fixedColumn,
  FLOAT64,
  gatherBatch,
  INT32,
  Workspace,
} from '../../columnar/index.js';
import { chunkToPacket } from '../../dataframe/tasks/write.js';
import { doublesOf } from '../../dataframe/volume-columns.js';
import type { SplitReader } from '../../formats/index.js';
import type { MortonGrid } from '../../geometry/index.js';
import type { Packet, PartitionFunction } from '../../rdd/in-task.js';
import { type FileEntry, openFile } from '../../storage/index.js';
import { encodeNode, type NodePlace, readNode } from './node-bytes.js';
import { cellsOf, nodesOf, tasksOf } from './octree.js';

export interface BuildParams {
  readonly types: readonly DataType[];
  /** The positions of x, y and z. */
  readonly axes: readonly number[];
  readonly grid: MortonGrid;
  readonly shares: readonly number[];
}

/** The `info` of a chunk that is one task's part of a node. */
export interface PartInfo {
  readonly key: string;
  readonly bounds: number[];
}

/** The least of each axis, and then the greatest. */
export function boundsOf(axes: readonly Float64Array[]): number[] {
  const ends = axes.map((values) => {
    let [low, high] = [Infinity, -Infinity];
    for (let i = 0; i < values.length; i++) {
      if (values[i] < low) low = values[i];
      if (values[i] > high) high = values[i];
    }
    return [low, high];
  });
  return [...ends.map(([low]) => low), ...ends.map(([, high]) => high)];
}

export function pointNumbers(first: number, rows: number): Column {
  const numbers = new Float64Array(rows);
  for (let row = 0; row < rows; row++) numbers[row] = first + row;
  return fixedColumn(FLOAT64, numbers);
}

/** Adds the task that each point goes to. */
export const assignTasks: PartitionFunction<BuildParams, Batch, Batch> = async function* (params, [batches]) {
  const shares = Int32Array.from(params.shares);
  for await (const { length, columns } of batches) {
    const axes = params.axes.map((position) => doublesOf(columns[position]));
    yield { length, columns: [...columns, fixedColumn(INT32, tasksOf(shares, cellsOf(params.grid, axes)))] };
  }
};

export const buildNodes: PartitionFunction<BuildParams, Packet, Packet> = async function* (
  { types, axes, grid, shares },
  [packets],
  task,
) {
  const builder = new BatchBuilder(types);
  for await (const packet of packets) {
    const { length, columns } = decodeBatch([...types, INT32], packet);
    builder.append({ length, columns: columns.slice(0, -1) });
  }
  const points = builder.build();
  task.reserve().resize(2 * batchBytes(points) + 33 * points.length);
  const axesOf = ({ columns }: Batch): Float64Array[] => axes.map((position) => doublesOf(columns[position]));
  const workspace = new Workspace();
  for (const { key, rows } of nodesOf(Int32Array.from(shares), cellsOf(grid, axesOf(points)))) {
    task.checkCancelled();
    workspace.reset();
    const node = gatherBatch(points, rows, workspace);
    const info: PartInfo = { key, bounds: boundsOf(axesOf(node)) };
    yield chunkToPacket({ bytes: encodeNode(node), rows: rows.length, info, key: [] });
  }
};

export interface ScanParams {
  readonly file: FileEntry;
  readonly types: readonly DataType[];
  /** -1 stands for the points' numbers. */
  readonly positions: readonly number[];
}

export interface ScannedNode extends NodePlace {
  readonly firstPoint: number;
}

export const scanNodes: SplitReader<ScanParams, readonly ScannedNode[]> = async function* (params, nodes) {
  const { types, positions } = params;
  const stored = positions.filter((position) => position >= 0);
  const file = await openFile(params.file);
  try {
    for (const node of nodes) {
      const { columns } = await readNode(file, node, types, stored);
      yield {
        length: node.rows,
        columns: positions.map((position) =>
          position < 0 ? pointNumbers(node.firstPoint, node.rows) : columns[stored.indexOf(position)],
        ),
      };
    }
  } finally {
    await file.close();
  }
};
