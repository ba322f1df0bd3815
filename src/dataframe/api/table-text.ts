/** Rows as a table for a terminal. */
import {
  type DataType,
  formatDate,
  formatFloat32,
  formatTimestamp,
  isNumeric,
  MILLISECONDS_PER_DAY,
  type Row,
  type Schema,
  storageOf,
  type Value,
} from '../../columnar/index.js';

function valueText(value: Value, type: DataType): string {
  const storage = storageOf(type);
  if (value === null) return 'NULL';
  if (value instanceof Date) return formatDate(value.getTime() / MILLISECONDS_PER_DAY);
  if (value instanceof Uint8Array) return `0x${Buffer.from(value).toString('hex')}`;
  if (storage.kind === 'list')
    return `[${(value as Value[]).map((item) => valueText(item, storage.element)).join(', ')}]`;
  if (storage.kind === 'struct') {
    // A volume fills the fields of its own kind only.
    const fields = storage.fields.filter(
      ({ name }) => type.kind === 'struct' || (value as Row)[name] !== null,
    );
    return `{${fields.map((field) => `${field.name}: ${valueText((value as Row)[field.name], field.type)}`).join(', ')}}`;
  }
  if (storage.kind === 'timestamp') return formatTimestamp(value as bigint);
  return storage.kind === 'float32'
    ? formatFloat32(value as number)
    : `${value as string | number | bigint | boolean}`;
}

/** Control characters are shown, not obeyed. */
function printable(text: string, width: number): string {
  const escaped = text.replace(/\p{Cc}/gu, (mark) =>
    mark === '\n' ? '\\n' : `\\x${mark.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
  return escaped.length > width ? `${escaped.slice(0, width - 1).replace(/[\ud800-\udbff]$/, '')}…` : escaped;
}

/** Cells longer than `maxWidth` are cut, unless they are numbers. */
export function tableText(schema: Schema, rows: readonly Row[], maxWidth = 60): string {
  const columns = schema.map(({ name, type }) => {
    const limit = isNumeric(type) ? Infinity : maxWidth;
    const cells = [
      printable(name, Infinity),
      ...rows.map((row) => printable(valueText(row[name], type), limit)),
    ];
    const width = cells.reduce((widest, cell) => Math.max(widest, cell.length), 0);
    return {
      width,
      cells: cells.map((cell) => (isNumeric(type) ? cell.padStart(width) : cell.padEnd(width))),
    };
  });
  const rule = `+${columns.map(({ width }) => '-'.repeat(width + 2)).join('+')}+`;
  const line = (i: number): string => `| ${columns.map(({ cells }) => cells[i]).join(' | ')} |`;
  return [rule, line(0), rule, ...rows.map((_, i) => line(i + 1)), rule].join('\n');
}
