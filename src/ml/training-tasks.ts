/** The passes over a training set that all models share. Batches hold the features and then the label. */
import {
  type Allocator,
  type Batch,
  type Column,
  FRESH,
  gather,
  splitBatch,
  valueReader,
  Workspace,
} from '../columnar/index.js';
import { DataError } from '../errors.js';
import type { Packet, PartitionFunction } from '../rdd/in-task.js';
import { type Label, MOST_CLASSES } from './contract.js';
import { encodeDocument } from './documents.js';
import { HeapArrays } from './kernel.js';
import { Binner, numbersOf } from './values.js';

export type LabelCounts = [label: Label, rows: number][];

export interface SampleParams {
  readonly starts: readonly number[];
  readonly share: number;
}

export interface BinParams {
  readonly edges: readonly (readonly number[])[];
  readonly labels: readonly Label[];
}

export const passSplit: PartitionFunction<null, unknown, unknown> = (_, [splits]) => splits;

/** A number from 0 to 1 that follows from a row's place in the whole set. */
export function chanceOf(place: number, seed: number): number {
  let hash = Math.imul(place ^ Math.imul(seed + Math.floor(place / 2 ** 32) + 1, 0x9e3779b9), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 15), 0xc2b2ae35);
  hash = Math.imul(hash ^ (hash >>> 13), 0x27d4eb2f);
  return ((hash ^ (hash >>> 16)) >>> 0) / 2 ** 32;
}

function labelReader(column: Column, allocator: Allocator): (row: number) => Label {
  if (column.type.kind === 'string') return valueReader(column) as (row: number) => string;
  const numbers = numbersOf(column, allocator);
  return (row) => numbers[row];
}

/** Writes each row's class, by its position in `labels`, into every `stride`-th byte. */
export function writeClasses(
  column: Column,
  labels: readonly Label[],
  into: Uint8Array,
  stride: number,
): void {
  const positions = new Map(labels.map((label, position) => [label, position]));
  const labelAt = labelReader(column, FRESH);
  for (let row = 0; row < column.length; row++) into[row * stride] = positions.get(labelAt(row))!;
}

export const countLabels: PartitionFunction<{ column: string }, Batch, Packet> = async function* (
  { column },
  [batches],
) {
  const tallies = new Map<Label, { rows: number }>();
  const workspace = new Workspace();
  for await (const { length, columns } of batches) {
    workspace.reset();
    const labelAt = labelReader(columns.at(-1)!, workspace);
    for (let row = 0; row < length && tallies.size <= MOST_CLASSES; row++) {
      const label = labelAt(row);
      const tally = tallies.get(label);
      if (tally) tally.rows++;
      else if (typeof label === 'string' || Number.isSafeInteger(label)) tallies.set(label, { rows: 1 });
      else
        throw new DataError(
          'BAD_LABEL',
          `A label is a class, such as a whole number, and \`${column}\` holds ${label}.`,
        );
    }
  }
  yield encodeDocument([...tallies].map(([label, { rows }]) => [label, rows]));
};

export const sampleRows: PartitionFunction<SampleParams, Batch, Packet> = async function* (
  { starts, share },
  [batches],
  task,
) {
  let place = starts[task.partition];
  for await (const { length, columns } of batches) {
    const chosen: number[] = [];
    for (let row = 0; row < length; row++) if (chanceOf(place++, 0) < share) chosen.push(row);
    const rows = Int32Array.from(chosen);
    if (rows.length > 0)
      yield encodeDocument(columns.slice(0, -1).map((column) => numbersOf(gather(column, rows), FRESH)));
  }
};

export const binRows: PartitionFunction<BinParams, Batch, Packet> = async function* (
  { edges, labels },
  [batches],
) {
  const heap = new HeapArrays();
  const workspace = new Workspace();
  try {
    const binner = new Binner(
      edges.map((own) => Float64Array.from(own)),
      heap,
    );
    for await (const batch of batches) {
      for (const { length, columns } of splitBatch(batch)) {
        const rows = binner.bin(length, (feature) => {
          workspace.reset();
          return numbersOf(columns[feature], workspace);
        });
        writeClasses(columns.at(-1)!, labels, rows.subarray(edges.length), binner.stride);
        if (length > 0) yield rows.slice();
      }
    }
  } finally {
    heap.release();
  }
};
