/** One schema for files whose columns, widths and metadata differ. */
import { type DataType, type Field, sameType, type Schema, typeName } from '../../columnar/index.js';
import { FormatError } from '../../errors.js';
import type { FileSummary, Warn } from '../contract.js';
import { METADATA_MERGERS } from '../metadata-mergers.js';
import { widerType } from './wider-type.js';

interface Described {
  readonly path: string;
  readonly summary: FileSummary;
}

export interface UnifiedSchema {
  readonly schema: Schema;
  /** For each file: by position in `schema`, the position in the file's own. Absent if it lacks the column. */
  readonly positions: readonly (readonly (number | undefined)[])[];
  /** For each column, the file that last widened it. */
  readonly widenedBy: readonly string[];
}

const STANDARD_NAMES = new Set(['x', 'y', 'z', 'classification']);

/** The names by which a file's columns go: each different, and a point's standard ones in lower case. */
function columnNames({ path, summary }: Described, warn: Warn): string[] {
  const given = summary.schema.map((field) => field.name);
  const lower = given.map((name) => name.toLowerCase());
  const holdsPoints = lower.includes('x') && lower.includes('y');
  const taken = new Set(given);
  const seen = new Set<string>();
  return given.map((own, i) => {
    let name = holdsPoints && STANDARD_NAMES.has(lower[i]) && !taken.has(lower[i]) ? lower[i] : own;
    if (seen.has(name)) {
      for (let copy = 2; taken.has(name); copy++) name = `${own}_${copy}`;
      warn(`${path}: more than one column is named ${own}. A later one is read as ${name}.`);
    }
    taken.add(name);
    seen.add(name);
    return name;
  });
}

async function mergeMetadata(
  holders: readonly (Described & { field: Field })[],
  warn: Warn,
): Promise<Field['metadata']> {
  const merged: [string, string][] = [];
  for (const key of new Set(holders.flatMap(({ field }) => Object.keys(field.metadata ?? {})))) {
    const values = holders.map(({ path, summary, field }) => ({
      path,
      summary,
      value: field.metadata?.[key],
    }));
    const agreed = values.every(({ value }) => value === values[0].value);
    const value = agreed ? values[0].value : await (await METADATA_MERGERS.get(key)?.())?.(values, warn);
    if (value !== undefined) merged.push([key, value]);
  }
  return merged.length > 0 ? Object.fromEntries(merged) : undefined;
}

/** Columns are matched by name, and failing that whatever the letter case. They keep the order first met. */
export async function unifySchemas(files: readonly Described[], warn: Warn): Promise<UnifiedSchema> {
  const columns: { name: string; type: DataType; widenedBy: string }[] = [];
  const byName = new Map<string, number>();
  const byLowerCase = new Map<string, number>();

  const positions = files.map((file) => {
    const { path, summary } = file;
    const names = columnNames(file, warn);
    const own: (number | undefined)[] = [];
    names.forEach((name, position) => {
      const { type } = summary.schema[position];
      let at = byName.get(name);
      if (at === undefined) {
        at = byLowerCase.get(name.toLowerCase());
        if (at === undefined || own[at] !== undefined || names.includes(columns[at].name)) {
          at = columns.push({ name, type, widenedBy: path }) - 1;
          byName.set(name, at);
          byLowerCase.set(name.toLowerCase(), at);
        }
      }
      own[at] = position;
      const column = columns[at];
      const common = widerType(column.type, type);
      if (!common) {
        throw new FormatError(
          'SCHEMA_MISMATCH',
          `Column ${name} is ${typeName(column.type)} in ${column.widenedBy} but ${typeName(type)} in ${path}, and no type holds both. Read the files apart, and cast.`,
          { column: name, paths: [column.widenedBy, path] },
        );
      }
      if (!sameType(common, column.type)) column.widenedBy = path;
      column.type = common;
    });
    return own;
  });

  const schema: Field[] = [];
  for (const [at, { name, type }] of columns.entries()) {
    const holders = files.flatMap(({ path, summary }, i) => {
      const position = positions[i][at];
      return position === undefined ? [] : [{ path, summary, field: summary.schema[position] }];
    });
    const metadata = await mergeMetadata(holders, warn);
    schema.push(metadata ? { name, type, metadata } : { name, type });
  }
  return { schema, positions, widenedBy: columns.map((column) => column.widenedBy) };
}
