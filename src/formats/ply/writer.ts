/** Writes points as the vertices of a PLY file. */
import { Workspace } from '../../columnar/index.js';
import type { FormatWriter } from '../contract.js';
import { crsOf } from '../crs/crs.js';
import {
  encodeRecords,
  numberRows,
  storedBatches,
  type StoredColumns,
  storedColumns,
} from '../records/encode.js';
import { storageWord } from '../records/storage-option.js';
import { assembleFile } from '../text/assemble.js';
import { encodeLines } from '../text/encode-lines.js';
import { countPadding, crsComments } from '../text/header.js';
import { PLY_TYPES } from './header.js';

interface PlySettings extends StoredColumns {
  readonly storage: string;
  readonly crs: string | undefined;
}

const STORAGE = { binary: 'binary_little_endian', text: 'ascii', 'big-endian': 'binary_big_endian' };

function header({ storage, crs, columns }: PlySettings, rows: number): string {
  const lines = [
    'ply',
    `format ${storage} 1.0`,
    `comment Written by pointframe${countPadding(rows)}`,
    ...crsComments(crs).map((comment) => `comment ${comment}`),
    `element vertex ${rows}`,
    ...columns.map(
      ({ name, kind, isList }) => `property ${isList ? 'list uint ' : ''}${PLY_TYPES.get(kind)} ${name}`,
    ),
    'end_header',
  ];
  return `${lines.join('\n')}\n`;
}

export const plyWriter: FormatWriter<PlySettings, null> = {
  prepare: (schema, options, warn) => ({
    storage: storageWord(options, 'PLY', STORAGE),
    crs: crsOf(schema),
    ...storedColumns(schema, { format: 'PLY', lists: true, longIntegers: false }, warn),
  }),

  async *encode(batches, settings) {
    const stored = storedBatches(batches, settings);
    if (settings.storage === STORAGE.text) {
      yield* encodeLines(stored, numberRows(true));
      return;
    }
    const workspace = new Workspace();
    const order = { littleEndian: settings.storage === STORAGE.binary, counted: true };
    for await (const batch of stored) {
      workspace.reset();
      yield { bytes: encodeRecords(batch, order, workspace), rows: batch.length, info: null };
    }
  },

  assemble: (chunks, output, settings) =>
    assembleFile(chunks, output, { head: (rows) => header(settings, rows) }),
};
