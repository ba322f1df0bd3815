/** The formats by name and extension. A format's code loads on first use. */
import type { FormatReader, FormatWriter } from './contract.js';

export interface Format {
  readonly name: string;
  /** In lower case, with the dot. The longest that fits a path wins. */
  readonly extensions: readonly string[];
  readonly reader?: () => Promise<FormatReader>;
  readonly writer?: () => Promise<FormatWriter>;
}

const orGzipped = (...extensions: string[]): string[] =>
  extensions.flatMap((plain) => [plain, `${plain}.gz`]);
const lasReader = async (): Promise<FormatReader> => (await import('./las/reader.js')).lasReader;
const lasWriters = (): Promise<typeof import('./las/writer.js')> => import('./las/writer.js');

const readsCsv: Format['reader'] = async () => (await import('./csv/reader.js')).csvReader;
const readsJson: Format['reader'] = async () => (await import('./json/reader.js')).jsonReader;

export const FORMATS: readonly Format[] = [
  // Tables
  {
    name: 'parquet',
    extensions: ['.parquet', '.parq', '.pq'],
    reader: async () => (await import('./parquet/reader.js')).parquetReader,
    writer: async () => (await import('./parquet/writer.js')).parquetWriter,
  },
  {
    name: 'arrow',
    extensions: ['.arrow', '.feather', '.ipc', '.arrow_file'],
    reader: async () => (await import('./arrow/reader.js')).arrowReader,
    writer: async () => (await import('./arrow/writer.js')).arrowWriter,
  },
  {
    name: 'arrows',
    extensions: ['.arrows', '.stream'],
    reader: async () => (await import('./arrow/reader.js')).arrowReader,
    writer: async () => (await import('./arrow/writer.js')).arrowStreamWriter,
  },

  // Survey formats
  {
    name: 'las',
    extensions: ['.las'],
    reader: lasReader,
    writer: async () => (await lasWriters()).lasWriter,
  },
  {
    name: 'laz',
    extensions: ['.laz'],
    reader: lasReader,
    writer: async () => (await lasWriters()).lazWriter,
  },
  {
    name: 'copc',
    extensions: ['.copc.laz'],
    reader: lasReader,
    writer: async () => (await lasWriters()).copcWriter,
  },

  // Text and scanners' formats
  {
    name: 'csv',
    extensions: orGzipped('.csv', '.txt'),
    reader: readsCsv,
    writer: async () => (await import('./csv/writer.js')).csvWriter,
  },
  {
    name: 'tsv',
    extensions: orGzipped('.tsv'),
    reader: readsCsv,
    writer: async () => (await import('./csv/writer.js')).tsvWriter,
  },
  {
    name: 'xyz',
    extensions: orGzipped('.xyz'),
    reader: readsCsv,
    writer: async () => (await import('./csv/point-writers.js')).xyzWriter,
  },
  {
    name: 'pts',
    extensions: orGzipped('.pts'),
    reader: async () => (await import('./csv/pts-reader.js')).ptsReader,
    writer: async () => (await import('./csv/point-writers.js')).ptsWriter,
  },
  {
    name: 'json',
    extensions: orGzipped('.json'),
    reader: readsJson,
    writer: async () => (await import('./json/writer.js')).jsonWriter,
  },
  {
    name: 'jsonl',
    extensions: orGzipped('.jsonl', '.ndjson'),
    reader: readsJson,
    writer: async () => (await import('./json/writer.js')).jsonLinesWriter,
  },
  {
    name: 'ply',
    extensions: ['.ply'],
    reader: async () => (await import('./ply/reader.js')).plyReader,
    writer: async () => (await import('./ply/writer.js')).plyWriter,
  },
  {
    name: 'pcd',
    extensions: ['.pcd'],
    reader: async () => (await import('./pcd/reader.js')).pcdReader,
    writer: async () => (await import('./pcd/writer.js')).pcdWriter,
  },
  { name: 'e57', extensions: ['.e57'], reader: async () => (await import('./e57/reader.js')).e57Reader },
  { name: 'bin', extensions: ['.bin'], reader: async () => (await import('./raw/reader.js')).rawReader },
  { name: 'npy', extensions: ['.npy'], reader: async () => (await import('./npy/reader.js')).npyReader },
];
