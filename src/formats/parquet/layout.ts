/** What the driver learns from a footer and tasks need to read a row group. Plain data. */
import type { DataType } from '../../columnar/index.js';
import type { Codec } from '../codecs/index.js';

/** How stored values become those of the column's type, where they are not the same bytes. */
export type Conversion =
  | { readonly kind: 'narrow' | 'float16' | 'int96' | 'uuid' | 'fixed-bytes' }
  | { readonly kind: 'time'; readonly unitNs: number }
  | { readonly kind: 'decimal'; readonly scale: number };

interface NodeBase {
  readonly type: DataType;
  /** A slot whose definition level is at least this holds a value here, not a null. */
  readonly definition: number;
}

export interface Leaf extends NodeBase {
  readonly kind: 'leaf';
  /** The path from the top, for errors. */
  readonly name: string;
  /** Its position among a row group's chunks. */
  readonly chunk: number;
  readonly physical: number;
  /** The bytes of a stored value; 0 if they vary. */
  readonly size: number;
  /** The number of lists around it. */
  readonly repetition: number;
  readonly conversion?: Conversion;
}

/** A slot whose definition level is above the list's holds an item. */
export interface ListNode extends NodeBase {
  readonly kind: 'list';
  readonly item: ColumnNode;
}

export interface StructNode extends NodeBase {
  readonly kind: 'struct';
  readonly children: readonly ColumnNode[];
}

export type ColumnNode = Leaf | ListNode | StructNode;

export interface ParquetLayout {
  /** By position in the file's schema. */
  readonly columns: readonly ColumnNode[];
}

export interface ChunkPlace {
  readonly offset: number;
  readonly storedBytes: number;
  readonly plainBytes: number;
  /** Values, nulls and empty lists. */
  readonly slots: number;
  readonly codec: Codec;
}

export interface RowGroupPart {
  readonly index: number;
  readonly rows: number;
  readonly chunks: readonly ChunkPlace[];
  /** Present if the slice is only some rows of a group, in which every row is one slot of each chunk. */
  readonly window?: { readonly start: number; readonly rows: number };
}
