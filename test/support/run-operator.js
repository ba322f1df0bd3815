// Runs one operator by itself, over rows cut into borrowed batches of random lengths and layouts.
import assert from 'node:assert/strict';
import * as c from '#dist/columnar/index.js';
import { copyBatch, inRandomLayout, lent } from './columns.js';

/** A task whose spill files are arrays. It records how many it made, and the most that it reserved. */
export function testTask() {
  const [reservations, derived] = [[], new Map()];
  const task = {
    partition: 0,
    spills: 0,
    openFiles: 0,
    peakBytes: 0,
    heldBytes: () => reservations.reduce((sum, { bytes }) => sum + bytes, 0),
    checkCancelled() {},
    derived: (id, key, build) => derived.get(id + key) ?? derived.set(id + key, build()).get(id + key),
    reserve() {
      const reservation = {
        bytes: 0,
        resize(bytes) {
          reservation.bytes = bytes;
          task.peakBytes = Math.max(task.peakBytes, task.heldBytes());
        },
      };
      reservations.push(reservation);
      return reservation;
    },
    spillFile() {
      const packets = [];
      task.spills++;
      task.openFiles++;
      return {
        append: (packet) => packets.push(packet.slice()) - 1,
        read(index, into) {
          if (!(into?.length >= packets[index].length)) return packets[index].slice();
          into.set(packets[index]);
          return into.subarray(0, packets[index].length);
        },
        dispose: () => task.openFiles--,
      };
    },
  };
  return task;
}

export const inputOf = (columns, batches) => ({ columns, batches: () => lent(batches) });

/** An operator's input. `rows` are arrays of values. */
export function randomInput(random, columns, rows, maxLength = 40) {
  const batches = [];
  for (let start = 0; start < rows.length;) {
    const part = rows.slice(start, (start += random.int(maxLength)));
    const layouts = columns.map(({ type }, i) =>
      inRandomLayout(
        random,
        type,
        part.map((row) => row[i]),
      ),
    );
    batches.push({ length: part.length, columns: layouts });
  }
  return inputOf(columns, batches);
}

/** Copies of the batches that the operator yields. It must give back its memory and its files. */
export async function runOperator(operator, spec, inputs, { memoryBytes = 2 ** 30, task = testTask() } = {}) {
  const batches = [];
  for await (const batch of operator(spec, inputs, { task, memoryBytes })) {
    const shapes = batch.columns.map(({ type, length }) => [c.typeName(type), length]);
    assert.deepEqual(
      shapes,
      spec.output.map(({ type }) => [c.typeName(type), batch.length]),
    );
    batches.push(copyBatch(batch));
  }
  assert.deepEqual([task.heldBytes(), task.openFiles], [0, 0]);
  return batches;
}

export function rowsOfBatches(batches) {
  return batches.flatMap(({ length, columns }) => {
    const values = columns.map(c.columnToValues);
    return Array.from({ length }, (_, row) => values.map((column) => column[row]));
  });
}
