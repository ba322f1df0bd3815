/**
 * A task's share of a nuScenes submission. A whole one is longer than a string can be, but its detections are
 * objects with no other inside, so a task takes those that open within its range of bytes.
 */
import { type Batch, batchFromRows, FLOAT64, INT64, type Row, STRING } from '../../columnar/index.js';
import { FormatError, messageOf } from '../../errors.js';
import type { PartitionFunction } from '../../rdd/in-task.js';
import { type FileEntry, withFile } from '../../storage/index.js';

const LISTS = {
  translation: ['world_cx', 'world_cy', 'world_cz'],
  size: ['width', 'length', 'height'],
  rotation: ['world_qw', 'world_qx', 'world_qy', 'world_qz'],
  velocity: ['vx', 'vy'],
};
export const RESULT_COLUMNS = [
  ...['frame', 'class', 'attribute'].map((name) => ({ name, type: STRING })),
  ...['score', ...Object.values(LISTS).flat()].map((name) => ({ name, type: FLOAT64 })),
];
/** A task cannot know the number of a row, so `_row` is the byte at which a detection opens. */
export const PLACE_COLUMNS = [
  { name: '_file', type: STRING },
  { name: '_row', type: INT64 },
];

export interface ResultSplit {
  readonly file: FileEntry;
  readonly start: number;
  readonly end: number;
}

const LONGEST_DETECTION = 1 << 16;
const [OPEN, CLOSE] = Buffer.from('{}');
const KEY = String.raw`\s*,\s*"[^"]*"\s*:\s*`;
/** What may follow a detection, up to the next object: a comma, or the end of its list and then a sample's or the results'. */
const BETWEEN = new RegExp(String.raw`^\s*(,\s*$|\](${KEY}\[\s*\])*(${KEY}\[\s*$|\s*\}))`);

function parse(text: string): Record<string, unknown> {
  // Python writes NaN for an unknown velocity.
  return JSON.parse(
    text.includes('NaN') ? text.replace(/(?<=[[,:]\s*)NaN(?=\s*[\],}])/g, 'null') : text,
  ) as Record<string, unknown>;
}

function rowOf(found: Record<string, unknown>, refuse: (fault: string) => never): Row {
  const {
    sample_token: frame,
    detection_name: name,
    detection_score: score,
    attribute_name: attribute = '',
  } = found;
  if (typeof frame !== 'string') refuse('it has no sample_token');
  if (typeof name !== 'string') refuse('it has no detection_name');
  if (typeof attribute !== 'string' && attribute !== null) refuse('its attribute_name is no text');
  if (!Number.isFinite(score)) refuse('it has no finite detection_score');
  const row: Row = { frame, class: name, attribute, score: score as number };
  for (const [key, names] of Object.entries(LISTS)) {
    const mayLack = key === 'velocity';
    const values = found[key] ?? (mayLack ? [null, null] : undefined);
    const isNumber = (value: unknown): boolean => Number.isFinite(value) || (mayLack && value === null);
    if (!Array.isArray(values) || values.length !== names.length || !values.every(isNumber)) {
      refuse(`its ${key} must be ${names.length} finite numbers`);
    }
    names.forEach((column, i) => (row[column] = values[i] as number | null));
  }
  if (LISTS.size.some((size) => (row[size] as number) < 0)) refuse('its size is negative');
  if (LISTS.rotation.every((part) => row[part] === 0)) refuse('its rotation is zero');
  return row;
}

export const readResults: PartitionFunction<null, ResultSplit, Batch> = async function* (_, [splits]) {
  for await (const { file, start, end } of splits) {
    const read = await withFile(file, (input) =>
      input.read(start, Math.min(file.size, end + LONGEST_DETECTION) - start),
    );
    const bytes = Buffer.from(read.buffer, read.byteOffset, read.length);
    const rows: Row[] = [];
    for (let open = bytes.indexOf(OPEN), next; open >= 0 && open < end - start; open = next) {
      const refuse = (fault: string): never => {
        const message = `${file.path}: the detection at byte ${start + open} is wrong: ${fault}.`;
        throw new FormatError('BAD_DETECTION', message, { path: file.path, offset: start + open });
      };
      next = bytes.indexOf(OPEN, open + 1);
      const close = bytes.indexOf(CLOSE, open);
      const isDetection = (text: string): boolean => /"(sample_token|detection_name|translation)"/.test(text);
      if (close < 0 || (next >= 0 && next < close)) {
        if (isDetection(bytes.toString('utf8', open, next < 0 ? undefined : next)))
          refuse('it is cut off, or holds another object');
        continue;
      }
      const text = bytes.toString('utf8', open, close + 1);
      if (!isDetection(text)) continue;
      let found: Record<string, unknown>;
      try {
        found = parse(text);
      } catch (error) {
        return refuse(`it is not JSON (${messageOf(error)})`);
      }
      const after = bytes.toString('latin1', close + 1, next < 0 ? undefined : next);
      const isWhole = next >= 0 || start + bytes.length === file.size;
      if (isWhole && !BETWEEN.test(after)) refuse('what follows it is not JSON');
      rows.push(Object.assign(rowOf(found, refuse), { _file: file.path, _row: BigInt(start + open) }));
    }
    yield batchFromRows([...RESULT_COLUMNS, ...PLACE_COLUMNS], rows);
  }
};
