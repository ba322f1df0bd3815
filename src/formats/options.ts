/** The options of reading and writing, for all formats. Plain data. */

export interface ReadOptions {
  /** The format's name, for files whose extension does not tell. */
  readonly format?: string;
  /** The path of a module that reads the files, for a format of your own. */
  readonly reader?: string | URL;
  /** Names for the columns of files that name none. */
  readonly columns?: readonly string[];
  /** More columns, from files with a value for each point: `{ predicted: 'out/*.npy' }`. */
  readonly attach?: Readonly<Record<string, string>>;
  /** @internal The options serve all of a query's tables, so `attach` passes over those without `x`. */
  readonly attachToPointsOnly?: boolean;
  /** Text: types by column, such as `{ id: 'string' }`, in place of those that the values suggest. */
  readonly types?: Readonly<Record<string, string>>;
  /** Text: the character between fields. A space stands for any run of blanks. */
  readonly delimiter?: string;
  /** Text: the decimal mark. The other of the two may then separate thousands. */
  readonly decimal?: '.' | ',';
  /** Text: whether the first row names the columns. */
  readonly header?: boolean;
  /** Text: the number of lines above the table. */
  readonly skipLines?: number;
  /** Text that is neither UTF-8 nor UTF-16: its encoding, such as `shift_jis`. */
  readonly encoding?: string;
  /** Text: read each file from start to end in one task, for when its rows cannot be told apart midway. */
  readonly multiLine?: boolean;
  /** Read the points that are there from a file that is shorter than its header claims. */
  readonly allowTruncated?: boolean;
  /** Pass over damaged files, with a warning for each, instead of failing. */
  readonly skipBadFiles?: boolean;
  /** Read the decimals of Parquet and Arrow as strings, which hold any number of digits. */
  readonly decimalsAsText?: boolean;
  /** The CRS of the coordinates, whatever the files say: `EPSG:2154`, `EPSG:2154+5720`, or WKT. */
  readonly crs?: string;
  /** Read COPC down to this level of its octree. 0 is the coarsest sample. */
  readonly maxDepth?: number;
  /** Never skip LAS, LAZ or COPC points by the bounds that their file states. */
  readonly ignoreBounds?: boolean;
}

export interface WriteOptions {
  /** The format's name. By default it follows the extension. */
  readonly format?: string;
  /** Replace an existing output. */
  readonly overwrite?: boolean;
  /** CSV, TSV and XYZ: whether a first line names the columns. By default it does. */
  readonly header?: boolean;
  /** PLY and PCD: how the points are stored. `big-endian` is for PLY only, and `compressed` for PCD. */
  readonly storage?: 'binary' | 'text' | 'big-endian' | 'compressed';
  /** Parquet takes all four, and `snappy` by default. Arrow takes `zstd`, and `none` by default. */
  readonly compression?: 'snappy' | 'zstd' | 'gzip' | 'none';
  /** The most rows in a row group of Parquet. Smaller groups let a filter skip more. */
  readonly rowGroupRows?: number;
  /** For LAS and LAZ: `1.0` to `1.4`. This and the next three are the source's by default. */
  readonly lasVersion?: string;
  /** For LAS and LAZ: 0 to 10. */
  readonly pointFormat?: number;
  /** For LAS and LAZ: the step of the stored coordinates, for all axes or for each. */
  readonly scale?: number | readonly number[];
  /** For LAS and LAZ: where the stored coordinates count from, for all axes or for each. */
  readonly offset?: number | readonly number[];
}

export const READ_KEYS = [
  'format',
  'reader',
  'columns',
  'attach',
  'types',
  'delimiter',
  'decimal',
  'header',
  'skipLines',
  'encoding',
  'multiLine',
  'allowTruncated',
  'skipBadFiles',
  'decimalsAsText',
  'crs',
  'maxDepth',
  'ignoreBounds',
] satisfies (keyof ReadOptions)[];
export const WRITE_KEYS = [
  'format',
  'overwrite',
  'header',
  'storage',
  'compression',
  'rowGroupRows',
  'lasVersion',
  'pointFormat',
  'scale',
  'offset',
] satisfies (keyof WriteOptions)[];
