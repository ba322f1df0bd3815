import type { Command } from 'commander';
import { FLOAT64, STRING } from '../../columnar/index.js';
import { tableText } from '../../dataframe/index.js';
import type { ReadOptions } from '../../formats/index.js';
import { openPoints } from '../../perception/index.js';
import { describePoints, type Description, type FileDescription } from '../../pointcloud/index.js';
import {
  type JobFlags,
  printResult,
  readOptionsOf,
  runJob,
  withJobOptions,
  withReadOptions,
} from '../job.js';

interface InfoFlags extends JobFlags, ReadOptions {
  readonly perFile?: boolean;
  readonly stats?: boolean;
}

const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ',');
const rounded = (value: number, digits: number): number => Number(value.toPrecision(digits));

/** Names and details come from the files, and must not steer the terminal. */
const printable = (text: string): string => text.replace(/\p{Cc}/gu, ' ');

function boundsOf({ bounds }: Pick<FileDescription, 'bounds'>): [string, string][] {
  return (
    bounds?.min.map((min, axis) => [
      'xyz'[axis],
      `${rounded(min, 12)} to ${rounded(bounds.max[axis], 12)}`,
    ]) ?? []
  );
}

function aligned(pairs: readonly (readonly [string, string | number])[], indent = ''): string[] {
  const width = Math.max(...pairs.map(([label]) => label.length));
  return pairs.map(([label, value]) => printable(`${indent}${label.padEnd(width)}  ${value}`));
}

function perFileText(files: readonly FileDescription[]): string {
  const rows = files.map((file) => ({
    file: file.path,
    rows: file.rows,
    ...Object.fromEntries(boundsOf(file)),
    ...(file.density && { density: rounded(file.density, 3) }),
    ...(file.crsName && { crs: file.crsName }),
  }));
  const names = [...new Set(rows.flatMap((row) => Object.keys(row)))];
  const schema = names.map((name) => ({
    name,
    type: name === 'rows' || name === 'density' ? FLOAT64 : STRING,
  }));
  const empty = Object.fromEntries(names.map((name) => [name, null]));
  return tableText(
    schema,
    rows.map((row) => ({ ...empty, ...row })),
    Infinity,
  );
}

function infoText(info: Description): string {
  const facts: [string, string | number][] = [
    ['format', info.format],
    ['files', `${grouped(info.files)} (${grouped(info.bytes)} bytes)`],
    ['rows', grouped(info.rows)],
    ...boundsOf(info),
  ];
  if (info.bounds || info.crsName) facts.push(['CRS', info.crsName ?? 'unknown']);
  if (info.density) facts.push(['density', `${rounded(info.density, 3)} points a square metre`]);
  for (const [key, value] of Object.entries(info.details)) {
    facts.push([key.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`), value]);
  }
  const lines = [
    ...aligned(facts),
    '',
    'columns',
    ...aligned(
      info.columns.map(({ name, type }) => [name, type]),
      '  ',
    ),
  ];
  if (info.classes) {
    const shares = Object.entries(info.classes).map(
      ([code, rows]) => [code, `${grouped(rows)} (${((100 * rows) / info.rows).toFixed(1)}%)`] as const,
    );
    lines.push('', 'classes', ...aligned(shares, '  '));
  }
  if (info.perFile) lines.push('', perFileText(info.perFile));
  return lines.join('\n');
}

function info(path: string, flags: InfoFlags): Promise<void> {
  return runJob(flags, async (session, signal) => {
    const points = await openPoints(session.context, path, readOptionsOf(flags));
    const description = await describePoints(points, { perFile: flags.perFile, stats: flags.stats, signal });
    await printResult(flags, description, infoText(description));
  });
}

export function declare(program: Command): void {
  const command = program
    .command('info')
    .description('Describe files: their format, rows, columns, bounds and CRS.')
    .argument('<path>', 'a file, a folder, a glob or an address')
    .option('--per-file', 'describe each file too')
    .option('--stats', 'read the points, for their density, their classes and their true bounds');
  withJobOptions(withReadOptions(command)).action(info);
}
