/** What a user's own reader exports. See "Your own reader" in docs/formats.md. */

export interface ReaderFile {
  /** An absolute local path, or an address. */
  readonly path: string;
  readonly size: number;
  /** By default, from `offset` to the end. A range that passes the end is an error. */
  read(offset?: number, length?: number): Promise<Uint8Array>;
  /** Feeds the file to a program, run with no shell, and yields its output. Throws if the program fails. */
  pipe(program: string, args?: readonly string[]): AsyncIterable<Uint8Array>;
}

/** Type names by column name, such as `{ x: 'float64', tags: 'list<string>' }`. */
export type ReaderSchema = Readonly<Record<string, string>>;

/** Plain data, with whatever else the reader needs to find the slice. */
export interface ReaderSlice {
  /** If given, it is checked. */
  readonly rows?: number;
  /** For balancing tasks. */
  readonly bytes?: number;
}

/** Arrays or typed arrays of equal length by column name, or an array of rows. */
export type ReaderBatch = Readonly<Record<string, ArrayLike<unknown>>> | readonly object[];

export interface ReaderModule<Slice extends ReaderSlice = ReaderSlice> {
  /** In a folder or glob, only files that end in one of these are read. */
  readonly extensions?: readonly string[];
  readonly schema: ReaderSchema | ((file: ReaderFile) => ReaderSchema | Promise<ReaderSchema>);
  /** Parts that tasks can read side by side. Without it, one task reads the whole file. */
  slices?(file: ReaderFile): readonly Slice[] | Promise<readonly Slice[]>;
  /** Must yield the same rows on every call, and at least the `columns` that the query needs. */
  read(
    file: ReaderFile,
    request: { readonly slice: Slice; readonly columns: readonly string[] },
  ): AsyncIterable<ReaderBatch> | Iterable<ReaderBatch>;
}
