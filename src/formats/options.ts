/** The options of reading and writing, for all formats. Plain data. */

export interface ReadOptions {
  /** The format's name, for files whose extension does not tell. */
  readonly format?: string;
  /** Names for the columns of files that name none. */
  readonly columns?: readonly string[];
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
}
