/** Files of any format as a source: prunes their slices, and packs the rest into splits. */
import {
  type Bound,
  INT64,
  rangesOverlap,
  type Schema,
  STRING,
  type ValueRange,
} from '../../columnar/index.js';
import type { FileEntry } from '../../storage/index.js';
import type { AttachedColumn } from '../attach/contract.js';
import type { FileSummary, Slice } from '../contract.js';
import type { ReadOptions } from '../options.js';
import type { ScanPlan, ScanRequest, Source } from './contract.js';
import { packBySize } from './pack.js';
import type { PartitionColumn } from './partitions.js';
import type { ColumnOrigin, FileScan, ScanParams, SliceScan } from './read-split.js';
import type { UnifiedSchema } from './unify.js';

export interface SourceFile {
  readonly path: string;
  readonly entry: FileEntry;
  readonly format: string;
  readonly summary: FileSummary;
}

export interface SkippedFile {
  readonly path: string;
  readonly reason: string;
}

export interface OpenedFiles {
  readonly asked: readonly string[];
  readonly files: readonly SourceFile[];
  readonly skipped: readonly SkippedFile[];
  readonly unified: UnifiedSchema;
  readonly partitions: readonly PartitionColumn[];
  readonly attached?: readonly AttachedColumn[];
  readonly options: ReadOptions;
  readonly ownReader: ScanParams['ownReader'];
}

/** Slices of one file that must stay together. */
interface Piece {
  readonly file: Omit<FileScan, 'slices'>;
  readonly slices: readonly SliceScan[];
  readonly bytes: number;
}

const HIDDEN: Schema = [
  { name: '_file', type: STRING },
  { name: '_row', type: INT64 },
];

/** Opening a file costs about as much as reading this much of it. */
const OPENING_BYTES = 16 << 10;
/** For estimating the rows of a file whose header does not count them. */
const BYTES_PER_VALUE = 8;

/** What is known of a column's values in a slice. Null if there are none but nulls. */
function rangeOf(origin: ColumnOrigin, slice: Slice, firstRow?: number): ValueRange | undefined | null {
  if (origin.kind === 'stored') return slice.ranges?.[origin.position];
  if (origin.kind === 'constant')
    return origin.value === null ? null : { min: origin.value, max: origin.value };
  if (origin.kind === 'attached' || firstRow === undefined || slice.rows === undefined) return undefined;
  return { min: firstRow, max: firstRow + slice.rows - 1 };
}

function joinPieces(pieces: readonly Piece[]): FileScan[] {
  const byFile = new Map<Piece['file'], SliceScan[]>();
  for (const { file, slices } of pieces) {
    if (!byFile.has(file)) byFile.set(file, []);
    for (const slice of slices) byFile.get(file)!.push(slice);
  }
  return [...byFile].map(([file, slices]) => ({ ...file, slices }));
}

export class FileSource implements Source {
  readonly description: string;
  readonly schema: Schema;
  readonly hidden: Schema;
  /** The format's name; or several, with commas between. */
  readonly format: string;
  readonly files: readonly SourceFile[];
  /** The files whose headers were bad, under `skipBadFiles`. */
  readonly skipped: readonly SkippedFile[];

  constructor(protected readonly opened: OpenedFiles) {
    const { asked, files, unified, partitions, attached = [] } = opened;
    this.files = files;
    this.skipped = opened.skipped;
    this.format = [...new Set(files.map((file) => file.format))].join(', ');
    this.description = `${this.format} ${asked[0]}${asked.length > 1 ? ` and ${asked.length - 1} more` : ''}`;
    const absentFrom = (schema: Schema, fields: Schema): Schema =>
      fields.filter(({ name }) => !schema.some((field) => field.name === name));
    const keys = partitions.map(({ name, type }) => ({ name, type }));
    const added = attached.map(({ name, type }) => ({ name, type }));
    this.schema = [...unified.schema, ...absentFrom([...unified.schema, ...added], keys), ...added];
    this.hidden = absentFrom(this.schema, HIDDEN);
  }

  /** Absent if some file's header does not count its rows. */
  get rows(): number | undefined {
    const slices = this.files.flatMap((file) => file.summary.slices);
    const rows = slices.reduce((sum, slice) => sum + (slice.rows ?? NaN), 0);
    return Number.isNaN(rows) ? undefined : rows;
  }

  /** The same files with more columns, each of one value a file. A stored column hides one of its name. */
  withFileColumns(columns: readonly PartitionColumn[]): FileSource {
    const others = this.opened.partitions.filter(({ name }) => !columns.some((added) => added.name === name));
    return new FileSource({ ...this.opened, partitions: [...others, ...columns] });
  }

  /** Each file's one value of a column, unless some file stores the column. */
  valuesByFile(name: string): (Bound | null)[] | undefined {
    const originIn = this.originOf(name);
    const origins = this.files.map((_, file) => originIn(file));
    const values = origins.flatMap((origin) => (origin.kind === 'constant' ? [origin.value] : []));
    return values.length === origins.length ? values : undefined;
  }

  withAttached(column: AttachedColumn): FileSource {
    return new FileSource({ ...this.opened, attached: [...(this.opened.attached ?? []), column] });
  }

  private attachedNamed(name: string): AttachedColumn | undefined {
    return this.opened.attached?.find((column) => column.name === name);
  }

  /** Where each file has the column from, by the file's index. A stored column hides a folder's of its name. */
  protected originOf(name: string): (file: number) => ColumnOrigin {
    const { unified, partitions } = this.opened;
    const constant = (value: Bound | null): ColumnOrigin => ({ kind: 'constant', value });
    const at = unified.schema.findIndex((field) => field.name === name);
    if (at >= 0) {
      return (file) => {
        const position = unified.positions[file][at];
        return position === undefined ? constant(null) : { kind: 'stored', position };
      };
    }
    const attachments = this.attachedNamed(name)?.attachments;
    if (attachments) {
      return (file) =>
        attachments[file] ? { kind: 'attached', attachment: attachments[file] } : constant(null);
    }
    const partition = partitions.find((column) => column.name === name);
    if (partition) return (file) => constant(partition.values[file]);
    if (name === '_file') return (file) => constant(this.files[file].path);
    if (name === '_row') return () => ({ kind: 'row' });
    throw new Error(`${this.description} has no column ${name}`);
  }

  protected readerOf(columns: readonly string[]): ScanPlan['reader'] {
    const fields = [...this.schema, ...this.hidden];
    const params: ScanParams = {
      columns: columns.map((name) => {
        const at = fields.findIndex((field) => field.name === name);
        const widenedBy = this.attachedNamed(name)?.widenedBy ?? this.opened.unified.widenedBy[at];
        return { name, type: fields[at].type, widenedBy };
      }),
      skipBadFiles: this.opened.options.skipBadFiles ?? false,
      ownReader: this.opened.ownReader,
    };
    return { module: 'formats/source/read-split.js', name: 'readSplit', params };
  }

  plan(request: ScanRequest): ScanPlan {
    const wanted = request.columns.map((name) => this.originOf(name));
    const filters = [...request.ranges].map(([name, range]) => ({ originIn: this.originOf(name), range }));
    const pieces: Piece[] = [];
    const count = { files: 0, slices: 0, allSlices: 0, rows: 0 };

    this.files.forEach(({ entry, format, summary }, index) => {
      const origins = wanted.map((originIn) => originIn(index));
      const limits = filters.map(({ originIn, range }) => ({ origin: originIn(index), range }));
      let nextRow: number | undefined = 0;
      const all = summary.slices.map((slice) => {
        const firstRow = nextRow;
        nextRow = firstRow === undefined || slice.rows === undefined ? undefined : firstRow + slice.rows;
        const matters = limits.every(({ origin, range }) => {
          const known = rangeOf(origin, slice, firstRow);
          return known === undefined || (known !== null && rangesOverlap(known, range));
        });
        return { slice, firstRow, matters: matters && slice.rows !== 0 };
      });
      count.allSlices += all.length;
      if (!all.some(({ matters }) => matters)) return;

      // Where headers do not count rows, only one task reading the whole file can number them.
      const isByRow = origins.some(({ kind }) => kind === 'row' || kind === 'attached');
      const whole = isByRow && nextRow === undefined;
      const kept = whole ? all : all.filter(({ matters }) => matters);
      const file = { entry, format, layout: summary.layout, origins };
      for (const [at, group] of (whole ? [kept] : kept.map((one) => [one])).entries()) {
        const slices = group.map(({ slice, firstRow }) => ({
          part: slice.part,
          firstRow,
          ranges: whole ? undefined : origins.map((origin) => rangeOf(origin, slice, firstRow) ?? undefined),
        }));
        const bytes = group.reduce((sum, { slice }) => sum + slice.bytes, at === 0 ? OPENING_BYTES : 0);
        pieces.push({ file, slices, bytes });
      }
      count.files++;
      count.slices += kept.length;
      for (const { slice } of kept) {
        count.rows += slice.rows ?? Math.ceil(slice.bytes / BYTES_PER_VALUE / (summary.schema.length || 1));
      }
    });

    const parts = this.format === 'parquet' || this.format === 'store' ? 'row groups' : 'slices';
    return {
      splits: packBySize(pieces).map(joinPieces),
      reader: this.readerOf(request.columns),
      rows: count.rows,
      summary: `${count.files} of ${this.files.length} files, ${count.slices} of ${count.allSlices} ${parts}`,
    };
  }
}
