/** The rows of a frame as a command's result: in a file, as JSON, or as a table. None of them holds all the rows. */
import { once } from 'node:events';
import { batchToRows, type Row } from '../columnar/index.js';
import { type DataFrame, tableText } from '../dataframe/index.js';
import { writerFor } from '../formats/index.js';
import { printResult, wroteText } from './job.js';

export interface RowFlags {
  readonly json?: boolean;
  readonly out?: string;
  readonly overwrite?: boolean;
  readonly maxRows?: number;
}

const TERMINAL_ROWS = 100;
/** A longer result is printed as several tables. */
const TABLE_ROWS = 100_000;

async function print(text: string | Uint8Array): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

async function printJson(frame: DataFrame, signal: AbortSignal): Promise<void> {
  const { writer } = await writerFor('', { format: 'json' });
  const settings = await writer.prepare(frame.relation.columns, {}, () => {});
  // The writer puts a comma before each row.
  let isFirst = true;
  for await (const { bytes } of writer.encode(frame.batches('print', { signal }), settings)) {
    if (bytes.length === 0) continue;
    await print(Buffer.concat(isFirst ? [Buffer.from('['), bytes.subarray(1)] : [bytes]));
    isFirst = false;
  }
  await print(isFirst ? '[]\n' : '\n]\n');
}

async function printTable(frame: DataFrame, maxRows: number, signal: AbortSignal): Promise<void> {
  const { columns } = frame.relation;
  const printAll = (rows: readonly Row[]): Promise<void> =>
    print(`${tableText(columns, rows, process.stdout.isTTY ? undefined : Infinity)}\n`);
  const rows: Row[] = [];
  let count = 0;
  for await (const batch of (maxRows === Infinity ? frame : frame.limit(maxRows + 1)).batches('print', {
    signal,
  })) {
    for (const row of batchToRows(columns, batch)) {
      if (++count > maxRows) break;
      if (rows.length === TABLE_ROWS) await printAll(rows.splice(0));
      rows.push(row);
    }
  }
  await printAll(rows);
  if (count > maxRows)
    await print(`The first ${maxRows} rows are shown. For more, use --max-rows or --out.\n`);
}

export async function emitRows(frame: DataFrame, flags: RowFlags, signal: AbortSignal): Promise<void> {
  const { out, overwrite, maxRows = process.stdout.isTTY ? TERMINAL_ROWS : Infinity } = flags;
  if (out === undefined) return flags.json ? printJson(frame, signal) : printTable(frame, maxRows, signal);
  const { rows } = await frame.write(out, { overwrite, signal });
  await printResult(flags, [{ rows }], wroteText({ rows }, 'row', out));
}
