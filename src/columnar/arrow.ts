/** To and from apache-arrow's tables, by way of the IPC stream format. Importing this loads that library. */
import { type Table, tableFromIPC, tableToIPC } from 'apache-arrow';
import { DataError, messageOf } from '../errors.js';
import {
  type ArrowField,
  type BatchHeader,
  columnSpans,
  decodeColumn,
  Dictionaries,
  encodeMessage,
  encodeSchema,
  END_OF_STREAM,
  fieldOf,
  parseMessage,
  parsePrefix,
} from './arrow-ipc/index.js';
import type { Batch, Column } from './column.js';
import { splitBatch } from './slice.js';
import type { Schema } from './types.js';

/** The table shares no memory with the batches, so they may be borrowed ones. */
export function batchesToArrow(schema: Schema, batches: Iterable<Batch>): Table {
  const messages = [encodeSchema(schema)];
  for (const batch of batches) if (batch.length > 0) messages.push(encodeMessage(batch).bytes);
  return tableFromIPC([...messages, END_OF_STREAM]);
}

function decodeStream(stream: Uint8Array): { schema: Schema; batches: Batch[] } {
  let fields: readonly ArrowField[] = [];
  let dictionaries = new Dictionaries(fields);
  const batches: Batch[] = [];
  for (let at = 0; at < stream.length;) {
    const { start, length } = parsePrefix(stream.subarray(at));
    if (length === 0) break;
    const body = at + start + length;
    const message = parseMessage(stream.subarray(at + start, body));
    at = body + message.bodyBytes;
    const columnsOf = (wanted: readonly ArrowField[], header: BatchHeader): Column[] =>
      columnSpans(wanted, header).map((span, i) => {
        const buffers = span.buffers.map(([offset, size]) =>
          stream.subarray(body + offset, body + offset + size),
        );
        return decodeColumn(wanted[i], span, buffers, dictionaries);
      });
    if (message.kind === 'schema') {
      fields = message.fields;
      dictionaries = new Dictionaries(fields);
    } else if (message.kind === 'dictionary') {
      const [values] = columnsOf([dictionaries.fieldOf(message.id)!], message.batch);
      dictionaries.add(message.id, values, message.delta);
    } else {
      batches.push(
        ...splitBatch({ length: message.batch.length, columns: columnsOf(fields, message.batch) }),
      );
    }
  }
  return { schema: fields.map(fieldOf), batches };
}

/** The batches share no memory with the table, and may be kept. Types map as they do for Arrow files. */
export function arrowToBatches(table: Table): { schema: Schema; batches: Batch[] } {
  try {
    return decodeStream(tableToIPC(table, 'stream'));
  } catch (error) {
    const code = error instanceof DataError ? error.code : 'ARROW_TABLE';
    throw new DataError(code, `The Arrow table cannot be read: ${messageOf(error)}.`, {}, { cause: error });
  }
}
