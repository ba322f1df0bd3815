/** What every kind of storage offers: listing, reading byte ranges, and publishing a file whole. */

/** A file as the driver saw it. Plain data: tasks open the file from this. */
export interface FileEntry {
  /** An absolute local path, or an `s3://` or `http(s)://` address. */
  readonly path: string;
  readonly size: number;
  /** Changes when the file does: its modification time, or its ETag. */
  readonly version: string;
}

export interface InputFile extends FileEntry {
  /** Whether each read costs a round trip, so that few large reads beat many small ones. */
  readonly remote: boolean;
  /** Fills `target` from `offset`. A range that passes the end of the file is a `FormatError`. */
  readInto(target: Uint8Array, offset: number): Promise<void>;
  /** As `readInto`, into a new array, which is allocated only if the range lies within the file. */
  read(offset: number, length: number): Promise<Uint8Array>;
  close(): Promise<void>;
}

/** A file in the making. Nothing is visible at its path, and an old file stays whole, until `publish`. */
export interface OutputFile {
  readonly path: string;
  /** The number of bytes written. */
  readonly size: number;
  /** Appends. The caller may reuse `bytes` once the promise settles. */
  write(bytes: Uint8Array): Promise<void>;
  /** `head`, of at most 5 MiB, overwrites the first bytes: a header whose counts were not known before. */
  publish(head?: Uint8Array): Promise<void>;
  /** Removes what was written. Does nothing after `publish`. */
  discard(): Promise<void>;
}

/** A folder in the making, which appears with all its files or not at all. It replaces only a folder made this way. */
export interface OutputFolder {
  readonly path: string;
  /** `name` is relative, with `/` between folders. */
  create(name: string): Promise<OutputFile>;
  publish(): Promise<void>;
  discard(): Promise<void>;
}

export interface OutputOptions {
  /** Replace what is at the path. Without it, an existing output is an error. */
  readonly overwrite?: boolean;
  /** The paths of the files that the job reads. A folder that holds one is never replaced. */
  readonly inputs?: readonly string[];
  /** Of a folder on disk: its bytes reach the disk before it appears, even if it replaces nothing. */
  readonly durable?: boolean;
  /** Of a folder on S3: readers go by a list that does not have it yet, and need not be kept out as it appears. */
  readonly unlisted?: boolean;
}

export interface Storage {
  /** The file at `path`, the files below the folder at `path`, or those that match a glob; sorted by path. */
  list(path: string): Promise<FileEntry[]>;
  open(entry: FileEntry): Promise<InputFile>;
  createFile(path: string, options: OutputOptions): Promise<OutputFile>;
  createFolder(path: string, options: OutputOptions): Promise<OutputFolder>;
  /** Publishes a file unless one is there, and says whether it did. Of any writers at once, one succeeds. */
  createExclusive(path: string, bytes: Uint8Array): Promise<boolean>;
  /** With all that it holds, if it is there. */
  removeFolder(path: string): Promise<void>;
}
