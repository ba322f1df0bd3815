/** The formats by name and extension. A format's code loads on first use. */
import type { FormatReader, FormatWriter } from './contract.js';

export interface Format {
  readonly name: string;
  /** In lower case, with the dot. The longest that fits a path wins. */
  readonly extensions: readonly string[];
  readonly reader?: () => Promise<FormatReader>;
  readonly writer?: () => Promise<FormatWriter>;
}

export const FORMATS: readonly Format[] = [
  // Tables
  {
    name: 'parquet',
    extensions: ['.parquet', '.parq', '.pq'],
    reader: async () => (await import('./parquet/reader.js')).parquetReader,
  },

  // Survey formats

  // Text and scanners' formats
];
