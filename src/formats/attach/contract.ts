import type { Field } from '../../columnar/index.js';
import type { PlainData } from '../../plain-data.js';
import type { FileEntry } from '../../storage/index.js';
import type { RecordLayout } from '../records/decode.js';

/** A file with a value for each row of another. Plain data. */
export type Attachment = { readonly entry: FileEntry; readonly rows: number } & (
  | { readonly format: 'records'; readonly records: RecordLayout; readonly position: number }
  | {
      readonly format: 'parquet' | 'arrow';
      readonly layout: PlainData;
      readonly position: number;
      readonly slices: readonly { readonly part: PlainData; readonly rows: number }[];
    }
);

export interface AttachedColumn extends Field {
  /** One for each file of the source. Where there is none, the column is null. */
  readonly attachments: readonly (Attachment | undefined)[];
  /** The file that gave the column its type. */
  readonly widenedBy?: string;
}

/** What a file of points is known by, beside its own name. */
export interface FrameNames {
  readonly log: string | null;
  readonly frame: string;
  /** Another name that a benchmark gives to its files for this frame. */
  readonly alias?: string;
}
