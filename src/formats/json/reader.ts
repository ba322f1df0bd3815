/** Reads JSON and JSON Lines alike: an array of rows, or rows one after another. */
import { BATCH_ROWS, FLOAT64, type Schema } from '../../columnar/index.js';
import type { InputFile } from '../../storage/index.js';
import type { FormatReader } from '../contract.js';
import type { Inspection } from '../records/counts.js';
import { namesFor, XYZ } from '../records/names.js';
import { CLOSE_BRACKET, OPEN_BRACE, OPEN_BRACKET } from '../text/ascii.js';
import { located, TextFault } from '../text/lines.js';
import { coordinateTest, evenSlices, mayCut, probes, rowRange, SAMPLE_BYTES } from '../text/sampling.js';
import { statedTypes } from '../text/stated-types.js';
import {
  type ByteRange,
  PEEK_BYTES,
  RAW_BYTES,
  type TextSource,
  textSource,
  type Window,
  windows,
} from '../text/windows.js';
import { END, JsonCursor, RowWalker } from './cursor.js';
import { RowParser } from './row-parser.js';
import { Shape } from './shape.js';

interface JsonLayout {
  readonly source: TextSource;
  readonly schema: Schema;
  /** The rows are in an array. */
  readonly wrapped: boolean;
  /** Each row is an array. */
  readonly positional: boolean;
  /** The bytes from the last of one row to the first of the next, if in the sample they occur nowhere else. */
  readonly seam: string | undefined;
}

/** Keeps a batch of very many columns small. */
const BATCH_VALUES = 1 << 21;

async function findRowStart(file: InputFile, seam: string, offset: number): Promise<number> {
  for await (const window of windows(file, RAW_BYTES, { start: offset, end: file.size }, PEEK_BYTES)) {
    const at = window.bytes.indexOf(seam, 0, 'latin1');
    if (at >= 0) return window.base + at + seam.length - 1;
    window.consumed = Math.max(0, window.length - seam.length);
  }
  return file.size;
}

class RowSample {
  readonly shape = new Shape();
  readonly wrapped: boolean;
  positional: boolean | undefined;
  /** Where the rows of the window sampled last begin and end. */
  spans: ByteRange[] = [];

  constructor(head: Window) {
    const cursor = new JsonCursor(head);
    const isArray = cursor.next() === OPEN_BRACKET;
    cursor.at++;
    this.wrapped = isArray && [OPEN_BRACE, OPEN_BRACKET, CLOSE_BRACKET, END].includes(cursor.next());
  }

  add(window: Window, midway: boolean): void {
    const cursor = new JsonCursor(window);
    const walker = new RowWalker(this.wrapped, this.wrapped && midway);
    this.spans = [];
    const take = (): void => {
      const start = cursor.at;
      const isArray = cursor.next() === OPEN_BRACKET;
      if (isArray !== (this.positional ??= isArray))
        cursor.fail('the rows must be all objects or all arrays.');
      if (!isArray) this.shape.add(cursor);
      for (let i = 0, more = isArray && cursor.open(CLOSE_BRACKET); more; more = cursor.more(CLOSE_BRACKET)) {
        this.shape.member(String(i++)).add(cursor);
      }
      this.spans.push({ start, end: cursor.at });
    };
    while (walker.step(cursor, take));
  }

  seam({ bytes }: Window): string | undefined {
    const { spans } = this;
    if (spans.length < 2) return undefined;
    const seam = bytes.toString('latin1', spans[0].end - 1, spans[1].start + 1);
    const starts = new Set(spans.map(({ start }) => start));
    for (let at = -1; (at = bytes.indexOf(seam, at + 1, 'latin1')) >= 0 && at < spans.at(-1)!.start;) {
      if (!starts.has(at + seam.length - 1)) return undefined;
    }
    return seam;
  }
}

function schemaOf({ shape, positional }: RowSample, whole: boolean, inspection: Inspection): Schema {
  const { file, options, warn } = inspection;
  const shapes = [...(shape.members?.values() ?? [])];
  const arePoints = shapes.length >= 3 && shapes.slice(0, 3).every(({ isMeasure }) => isMeasure);
  const names = positional
    ? namesFor(inspection, shapes.length, arePoints ? XYZ : [])
    : [...(shape.members?.keys() ?? [])];
  const stated = statedTypes(options, names);
  const isCoordinate = coordinateTest(names);
  const context = {
    whole,
    tell: (path: string, message: string) => warn(`${file.path}: column ${path} ${message}`),
  };
  const sampled = names.map((name, i) => ({
    name,
    type:
      stated.get(name) ??
      (isCoordinate(name) && shapes[i].isMeasure ? FLOAT64 : shapes[i].type(name, context)),
  }));
  const added = positional ? [] : [...stated].filter(([name]) => !names.includes(name));
  return [...sampled, ...added.map(([name, type]) => ({ name, type }))];
}

async function describe(inspection: Inspection, source: TextSource): Promise<JsonLayout> {
  const { file, options, warn } = inspection;
  for await (const head of windows(file, source, { start: source.start, end: Infinity }, SAMPLE_BYTES)) {
    const sample = new RowSample(head);
    sample.add(head, false);
    head.consumed = 0;
    if (sample.spans.length < 2 && !head.last) continue;
    if (head.length === 0) warn(`${file.path}: the file is empty.`);
    const seam = mayCut(source, options) ? sample.seam(head) : undefined;
    for (const probe of seam
      ? await probes(file, source, head, (offset) => findRowStart(file, seam, offset))
      : []) {
      try {
        sample.add(probe, true);
      } catch (error) {
        // Reading finds the first fault, and this may be a later one.
        if (!(error instanceof TextFault)) throw error;
      }
    }
    return {
      source,
      schema: schemaOf(sample, head.last, inspection),
      wrapped: sample.wrapped,
      positional: sample.positional ?? false,
      seam,
    };
  }
  throw new Error('a text has a last window');
}

function unfinished({ base, consumed }: Window, atFileEnd: boolean): TextFault {
  const advice = atFileEnd
    ? 'the file ends before this row, or the array of rows, is closed. If it is cut off, pass --allow-truncated or { allowTruncated: true } to read the rows before.'
    : 'this row is not closed where the next seems to begin. If the file is sound, pass --multi-line or { multiLine: true }.';
  return new TextFault(atFileEnd ? 'FILE_TRUNCATED' : 'BAD_JSON', advice, base + consumed);
}

export const jsonReader: FormatReader<JsonLayout, ByteRange> = {
  async inspect(file, options, warn) {
    const source = await textSource(file, options, warn);
    const layout = await describe({ file, options, warn }, source).catch(async (error) => {
      throw await located(file, source, error);
    });
    return {
      schema: layout.schema,
      layout,
      slices: evenSlices(file, source, source.start, layout.seam !== undefined),
    };
  },

  async *read(file, { layout, part, columns, warn }) {
    const { source, schema, wrapped, seam } = layout;
    const range = await rowRange(part, source.start, (offset) => findRowStart(file, seam!, offset));
    if (range.start === file.size && range.start > source.start) return;
    const atFileEnd = range.end >= file.size;
    const parser = new RowParser(schema, layout.positional, columns);
    const walker = new RowWalker(wrapped, wrapped && range.start > source.start);
    const most = Math.min(BATCH_ROWS, Math.ceil(BATCH_VALUES / columns.length));
    try {
      for await (const window of windows(file, source, range)) {
        const cursor = new JsonCursor(window);
        let length = most;
        const take = (): void => parser.parse(cursor, length);
        while (length === most) {
          for (length = 0; length < most && walker.step(cursor, take);) length++;
          yield parser.take(length);
        }
        if (
          !window.last ||
          (window.consumed === window.length && !(atFileEnd && walker.inside) && !window.cut)
        )
          continue;
        if (!atFileEnd || !source.allowTruncated) throw unfinished(window, atFileEnd);
        warn(`${file.path}: the file is cut off. The whole rows before that are read.`);
      }
    } catch (error) {
      throw await located(file, source, error);
    }
  },
};
