import { NUMERIC_ARRAYS, type NumericKind } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import { countIn, crsInComments, type HeaderLine, readHeader } from '../text/header.js';
import { shown } from '../text/lines.js';
import { isSeekable, type TextSource } from '../text/windows.js';

export interface PcdField {
  /** `_` for padding. */
  readonly name: string;
  readonly kind: NumericKind;
  readonly count: number;
}

export interface PcdHeader {
  readonly fields: readonly PcdField[];
  readonly points: number;
  readonly storage: string;
  readonly crs: string | undefined;
  readonly details: Record<string, string | number>;
  readonly dataStart: number;
}

export const PCD_STORAGE = { binary: 'binary', text: 'ascii', compressed: 'binary_compressed' };
const TYPE_LETTERS: Record<string, string> = { F: 'float', I: 'int', U: 'uint' };

const KEYWORDS = [
  'VERSION',
  'FIELDS',
  'SIZE',
  'TYPE',
  'COUNT',
  'WIDTH',
  'HEIGHT',
  'VIEWPOINT',
  'POINTS',
  'DATA',
];

/** Old files give only names, and then hold float32. */
function fieldsIn(lines: ReadonlyMap<string, HeaderLine>, { fail }: HeaderLine): PcdField[] {
  const names = lines.get('FIELDS')?.words.slice(1) ?? [];
  const wordsOf = (keyword: string, absent: string): string[] => {
    const words = lines.get(keyword)?.words.slice(1) ?? names.map(() => absent);
    return words.length === names.length
      ? words
      : fail(`the header has ${names.length} FIELDS but ${words.length} values of ${keyword}.`);
  };
  const [sizes, types, counts] = [wordsOf('SIZE', '4'), wordsOf('TYPE', 'F'), wordsOf('COUNT', '1')];
  const fields = names.map((name, i) => {
    const kind = `${TYPE_LETTERS[types[i].toUpperCase()]}${8 * Number(sizes[i])}`;
    if (!Object.hasOwn(NUMERIC_ARRAYS, kind))
      fail(`the field ${name} has TYPE ${types[i]} and SIZE ${sizes[i]}, which is no type of PCD.`);
    if (!/^\d{1,7}$/.test(counts[i])) fail(`the field ${name} has a COUNT of ${shown(counts[i])}.`);
    return { name, kind: kind as NumericKind, count: Number(counts[i]) };
  });
  const stored = fields.filter(({ count }) => count > 0);
  return stored.some(({ name }) => name !== '_') ? stored : fail('the header names no FIELDS.');
}

function pointsIn(lines: ReadonlyMap<string, HeaderLine>, { fail }: HeaderLine): number {
  const [width, height = 1, points] = ['WIDTH', 'HEIGHT', 'POINTS'].map((keyword) => {
    const line = lines.get(keyword);
    return line && countIn({ ...line, fail }, line.words[1]);
  });
  if (width && points !== undefined && points !== width * height) {
    fail(`the header declares ${points} POINTS, but a WIDTH of ${width} and a HEIGHT of ${height}.`);
  }
  return (
    points ?? (width === undefined ? fail('the header does not give the number of POINTS.') : width * height)
  );
}

export async function readPcdHeader(file: InputFile, source: TextSource): Promise<PcdHeader> {
  const lines = new Map<string, HeaderLine>();
  const comments: string[] = [];
  let parsed!: Pick<PcdHeader, 'fields' | 'points' | 'storage'>;
  const dataStart = await readHeader(file, source, 'DATA', (line) => {
    const { text, words, fail } = line;
    const keyword = words[0].toUpperCase().replace('COLUMNS', 'FIELDS');
    if (text.startsWith('#')) comments.push(text.slice(1).trim());
    else if (KEYWORDS.includes(keyword)) lines.set(keyword, line);
    else fail(`${shown(text)} has no place in a PCD header.`);
    if (keyword !== 'DATA') return false;
    const storage = words[1]?.toLowerCase();
    const known = Object.values(PCD_STORAGE);
    if (!known.includes(storage)) fail(`DATA must be one of ${known.join(', ')}.`);
    if (storage !== PCD_STORAGE.text && !isSeekable(source))
      fail('a binary PCD file must be neither gzipped nor recoded.');
    parsed = { fields: fieldsIn(lines, line), points: pointsIn(lines, line), storage };
    return true;
  });
  const details: PcdHeader['details'] = { storage: parsed.storage };
  for (const keyword of ['VERSION', 'WIDTH', 'HEIGHT', 'VIEWPOINT']) {
    const line = lines.get(keyword);
    if (line) details[keyword.toLowerCase()] = line.words.slice(1).join(' ');
  }
  return { ...parsed, crs: crsInComments(comments), details, dataStart };
}
