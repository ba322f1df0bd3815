/** A user's module as a format's reader. */
import { isRecord } from '../../checks.js';
import {
  arrayTypeOf,
  type Batch,
  batchFromRows,
  columnFromValues,
  fixedColumn,
  isNumeric,
  type Schema,
  splitBatch,
} from '../../columnar/index.js';
import { FormatError, messageOf, UsageError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import type { FormatReader } from '../contract.js';
import { typeNamed } from '../text/stated-types.js';
import type { ReaderBatch, ReaderFile, ReaderModule, ReaderSlice } from './contract.js';
import { loadReaderModule, type ReaderCode } from './module.js';
import { pipeThrough } from './pipe.js';

function readerFile(file: InputFile): ReaderFile {
  return {
    path: file.path,
    size: file.size,
    read: (offset = 0, length = file.size - offset) => file.read(offset, length),
    pipe: (program, args = []) => pipeThrough(file, program, args),
  };
}

function batchOf(schema: Schema, given: ReaderBatch): Batch {
  if (Array.isArray(given)) {
    if (!given.every(isRecord)) {
      throw new Error('it yielded a row that is not an object');
    }
    return batchFromRows(schema, given);
  }
  const columns = schema.map(({ name, type }) => {
    const values = (given as Record<string, unknown> | undefined)?.[name];
    if (isNumeric(type) && values instanceof arrayTypeOf(type)) return fixedColumn(type, values);
    if (!Array.isArray(values) && !ArrayBuffer.isView(values))
      throw new Error(`it yielded no array for column ${name}`);
    return columnFromValues(type, Array.from(values as unknown[]), `column ${name}`);
  });
  const { length } = columns[0];
  const uneven = columns.findIndex((column) => column.length !== length);
  if (uneven < 0) return { length, columns };
  throw new Error(
    `it yielded ${length} values of ${schema[0].name} and ${columns[uneven].length} of ${schema[uneven].name}`,
  );
}

function formatReader(module: ReaderModule, modulePath: string): FormatReader<Schema, ReaderSlice> {
  /** A mistake in the reader is no fault of the file, so `skipBadFiles` does not hide it. */
  function checked<T>({ path }: InputFile, make: () => T): T {
    try {
      return make();
    } catch (error) {
      throw new UsageError(
        'BAD_READER',
        `${path}: the reader ${modulePath} is at fault: ${messageOf(error)}`,
        { path },
      );
    }
  }

  return {
    async inspect(file) {
      const names =
        typeof module.schema === 'function' ? await module.schema(readerFile(file)) : module.schema;
      const parts = module.slices ? await module.slices(readerFile(file)) : [{}];
      return checked(file, () => {
        const schema = Object.entries(names).map(([name, type]) => ({
          name,
          type: typeNamed(String(type), 'its schema'),
        }));
        if (schema.length === 0) throw new Error('its schema has no columns');
        const slices = structuredClone(parts).map((part) => {
          const { rows, bytes = file.size / parts.length } = part;
          if (!Number.isSafeInteger(rows ?? 0) || !(Math.min(rows ?? 0, bytes) >= 0)) {
            throw new Error(`a slice has ${rows} rows and ${bytes} bytes`);
          }
          return { part, rows, bytes };
        });
        return { schema, layout: schema, slices };
      });
    },

    async *read(file, { layout, part, columns }) {
      // Even a count needs a column, to tell the length of a batch.
      const schema = (columns.length > 0 ? columns : [0]).map((position) => layout[position]);
      let rows = 0;
      for await (const given of module.read(readerFile(file), {
        slice: part,
        columns: schema.map(({ name }) => name),
      })) {
        const batch = checked(file, () => batchOf(schema, given));
        rows += batch.length;
        yield* splitBatch(columns.length > 0 ? batch : { length: batch.length, columns: [] });
      }
      if (rows !== (part.rows ?? rows)) {
        const { path } = file;
        throw new FormatError(
          'ROW_COUNT',
          `${path}: a slice declares ${part.rows} rows, but the reader gave ${rows}.`,
          { path },
        );
      }
    },
  };
}

export interface UserReader {
  readonly code: ReaderCode;
  readonly extensions: readonly string[] | undefined;
  readonly reader: FormatReader;
}

export async function userReader(code: ReaderCode): Promise<UserReader> {
  const module = await loadReaderModule(code);
  return { code, extensions: module.extensions, reader: formatReader(module, code.path) };
}
