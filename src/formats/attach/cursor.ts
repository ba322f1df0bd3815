/** In a task: an attached file's values, in step with the rows of its points. */
import { type Batch, type Column, ColumnBuilder, sliceColumn } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import { type InputFile, openFile } from '../../storage/index.js';
import type { Warn } from '../contract.js';
import { readerNamed } from '../lookup.js';
import { readRecords } from '../records/decode.js';
import { readerError } from '../source/reader-error.js';
import type { Attachment } from './contract.js';

export function countsDiffer({ entry, rows }: Attachment, path: string, points: string, advice = ''): Error {
  return new FormatError(
    'ATTACHMENT_MISMATCH',
    `${entry.path} holds ${rows} values, but ${path} holds ${points} points.${advice}`,
    { path: entry.path, points: path, found: rows },
  );
}

/** Call `close` in a `finally`. */
export class AttachmentCursor {
  private file: InputFile | undefined;
  private columns: AsyncGenerator<Column> | undefined;
  /** What is left of the column that was read last. It begins at `row`. */
  private rest: Column | undefined;
  private row = 0;
  private builder: ColumnBuilder | undefined;

  constructor(
    private readonly attachment: Attachment,
    private readonly pointsPath: string,
    private readonly warn: Warn,
  ) {}

  /** `length` values, at least one, from the row `first`. Borrowed until the next call. */
  async take(first: number, length: number): Promise<Column> {
    const { attachment } = this;
    if (first + length > attachment.rows) throw countsDiffer(attachment, this.pointsPath, 'more');
    if (!this.columns || first !== this.row) {
      await this.columns?.return(undefined);
      [this.columns, this.rest] = [this.columnsFrom(first), undefined];
    }
    this.row = first + length;
    this.builder?.clear();
    for (let wanted = length; wanted > 0;) {
      const column = this.rest ?? ((await this.columns.next()).value as Column);
      const piece = sliceColumn(column, 0, Math.min(wanted, column.length));
      this.rest = piece.length < column.length ? sliceColumn(column, piece.length, column.length) : undefined;
      if (piece.length === length) return piece;
      (this.builder ??= new ColumnBuilder(column.type)).append(piece);
      wanted -= piece.length;
    }
    return this.builder!.build();
  }

  /** For points whose number no header tells, once all have been read. */
  checkTotal(points: number): void {
    if (points !== this.attachment.rows) throw countsDiffer(this.attachment, this.pointsPath, `${points}`);
  }

  async close(): Promise<void> {
    await this.columns?.return(undefined);
    await this.file?.close();
  }

  private async *columnsFrom(first: number): AsyncGenerator<Column> {
    const { attachment, warn } = this;
    const file = (this.file ??= await openFile(attachment.entry));
    const columns = [attachment.position];
    const parts: { start: number; batches: AsyncIterable<Batch> }[] = [];
    if (attachment.format === 'records') {
      const part = { first, rows: attachment.rows - first };
      parts.push({ start: first, batches: readRecords(file, { layout: attachment.records, part, columns }) });
    } else {
      const reader = await readerNamed(attachment.format);
      let start = 0;
      for (const { part, rows } of attachment.slices) {
        const request = { layout: attachment.layout, part, columns, warn };
        if (start + rows > first) parts.push({ start, batches: reader.read(file, request) });
        start += rows;
      }
    }
    try {
      for (const { start, batches } of parts) {
        let skipped = Math.max(0, first - start);
        for await (const { length, columns: read } of batches) {
          if (length > skipped) yield sliceColumn(read[0], skipped, length);
          skipped = Math.max(0, skipped - length);
        }
      }
    } catch (error) {
      throw readerError(file.path, attachment.format, error);
    }
  }
}
