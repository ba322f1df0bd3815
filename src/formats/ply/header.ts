import type { NumericKind } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import type { ReadOptions } from '../options.js';
import { countIn, crsInComments, type HeaderLine, readHeader } from '../text/header.js';
import { shown } from '../text/lines.js';
import { isSeekable, type TextSource, textSource } from '../text/windows.js';

export interface PlyProperty {
  readonly name: string;
  readonly kind: NumericKind;
  /** For a list: the type of the count before its items. */
  readonly countKind?: NumericKind;
}

export interface PlyElement {
  readonly name: string;
  readonly count: number;
  readonly properties: PlyProperty[];
}

export interface PlyHeader {
  readonly source: TextSource;
  readonly format: string;
  readonly elements: readonly PlyElement[];
  readonly crs: string | undefined;
  readonly dataStart: number;
}

/** The names of the original specification. Files may also give a type's name as pointframe does. */
export const PLY_TYPES = new Map<NumericKind, string>([
  ['int8', 'char'],
  ['uint8', 'uchar'],
  ['int16', 'short'],
  ['uint16', 'ushort'],
  ['int32', 'int'],
  ['uint32', 'uint'],
  ['float32', 'float'],
  ['float64', 'double'],
]);

const FORMATS = ['ascii', 'binary_little_endian', 'binary_big_endian'];

function kindIn({ fail }: HeaderLine, word = ''): NumericKind {
  const name = word.toLowerCase();
  if (name === 'int64' || name === 'uint64') return name;
  const known = [...PLY_TYPES].find((names) => names.includes(name));
  return known ? known[0] : fail(`${shown(word)} is not a type of PLY.`);
}

function propertyIn(line: HeaderLine): PlyProperty {
  const { words, fail } = line;
  const isList = words[1]?.toLowerCase() === 'list';
  const kind = kindIn(line, words[isList ? 3 : 1]);
  const name = words.slice(isList ? 4 : 2).join(' ') || fail('the property has no name.');
  // CloudCompare puts this prefix on every attribute.
  if (!isList) return { name: /^scalar_classification$/i.test(name) ? 'classification' : name, kind };
  const countKind = kindIn(line, words[2]);
  if (/float|64/.test(countKind + (kind.startsWith('float') ? '' : kind))) {
    fail('a list needs a count, and integer items, of at most 32 bits.');
  }
  return { name, kind, countKind };
}

export async function readPlyHeader(file: InputFile, options: ReadOptions): Promise<PlyHeader> {
  const source = await textSource(file, options);
  const elements: PlyElement[] = [];
  const comments: string[] = [];
  let format = '';
  let begun = false;
  const dataStart = await readHeader(file, source, 'end_header', (line) => {
    const { text, words, fail } = line;
    const keyword = words[0].toLowerCase();
    if (!begun) {
      begun = keyword === 'ply' || fail('the file does not begin with "ply", so it is not a PLY file.');
    } else if (keyword === 'format') {
      format = words[1]?.toLowerCase();
      if (!FORMATS.includes(format)) fail(`the format must be one of ${FORMATS.join(', ')}.`);
      if (format !== 'ascii' && !isSeekable(source))
        fail('a binary PLY file must be neither gzipped nor recoded.');
    } else if (keyword === 'element') {
      elements.push({ name: words[1]?.toLowerCase(), count: countIn(line, words[2]), properties: [] });
    } else if (keyword === 'property') {
      (elements.at(-1) ?? fail('a property comes before any element.')).properties.push(propertyIn(line));
    } else if (keyword === 'comment' || keyword === 'obj_info') {
      comments.push(text.slice(keyword.length).trim());
    } else if (keyword !== 'end_header') {
      fail(`${shown(text)} has no place in a PLY header.`);
    } else if (!format) {
      fail('the header has no format line.');
    } else if (!elements.find(({ name }) => name === 'vertex')?.properties.length) {
      fail('the header declares no vertex element with properties.');
    }
    return keyword === 'end_header';
  });
  const stored = elements.filter(({ properties }) => properties.length > 0);
  return { source, format, elements: stored, crs: crsInComments(comments), dataStart };
}
