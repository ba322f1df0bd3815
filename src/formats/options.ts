/** The options of reading and writing, for all formats. Plain data. */

export interface ReadOptions {
  /** The format's name, for files whose extension does not tell. */
  readonly format?: string;
  /** Names for the columns of files that name none. */
  readonly columns?: readonly string[];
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
}
