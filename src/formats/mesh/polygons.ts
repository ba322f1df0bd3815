/** A mesh as its file gives it: vertices, and faces with any number of corners. */
import { FormatError } from '../../errors.js';
import type { InputFile } from '../../storage/index.js';
import { forEachLine, located, shown, TextFault, wordsIn } from '../text/lines.js';
import { parseNumber } from '../text/numbers.js';
import { type TextSource, textSource } from '../text/windows.js';
import type { Mesh } from './contract.js';
import { triangulatePolygon } from './triangulate.js';

export class Polygons {
  readonly coordinates: number[] = [];
  private readonly corners: number[] = [];
  private readonly ends: number[] = [];
  /** For a text: its source, each face's offset, and the offset of the line being read. */
  private source?: TextSource;
  private readonly offsets: number[] = [];
  private offset = 0;

  get count(): number {
    return this.ends.length;
  }

  get vertexCount(): number {
    return this.coordinates.length / 3;
  }

  /** Gives `visit` the words of each line, up to any comment. A line that ends in a backslash goes on. */
  async readLines(file: InputFile, visit: (words: string[]) => void): Promise<void> {
    const source = (this.source = await textSource(file, {}));
    let begun = '';
    await forEachLine(file, source, source.start, ({ bytes, base }, start, end) => {
      const line = begun + bytes.toString('utf8', start, end).replace(/#.*/s, '').trim();
      if (!begun) this.offset = base + start;
      begun = line.endsWith('\\') ? `${line.slice(0, -1)} ` : '';
      if (line && !begun) visit(wordsIn(line));
    });
  }

  /** Refuses the line that `readLines` is at. */
  fail(message: string): never {
    throw new TextFault('BAD_MESH', message, this.offset);
  }

  /** From the first three words. */
  addVertex(words: readonly string[]): void {
    if (words.length < 3) this.fail('a vertex needs x, y and z.');
    for (const word of words.slice(0, 3)) {
      // Words are apart by blanks, so a comma in one can only be a decimal mark.
      const value = parseNumber(word.replace(',', '.')) ?? NaN;
      if (!Number.isFinite(value)) this.fail(`the coordinate ${shown(word)} is not a finite number.`);
      this.coordinates.push(value);
    }
  }

  integer(word = ''): number {
    return /^[+-]?\d{1,15}$/.test(word) ? Number(word) : this.fail(`${shown(word)} is not a whole number.`);
  }

  /** Indices count from 0, and may name vertices that are yet to come. */
  addFace(corners: Iterable<number>): void {
    for (const corner of corners) this.corners.push(corner);
    this.ends.push(this.corners.length);
    if (this.source) this.offsets.push(this.offset);
  }

  async triangulate(file: InputFile): Promise<Mesh> {
    const { path } = file;
    const { vertexCount, ends, source } = this;
    const vertices = Float64Array.from(this.coordinates);
    const bad = vertices.findIndex((value) => !Number.isFinite(value));
    if (bad >= 0) {
      throw new FormatError(
        'BAD_MESH',
        `${path}: vertex ${Math.floor(bad / 3)} has the coordinate ${vertices[bad]}.`,
        { path },
      );
    }
    const faces: number[] = [];
    for (let face = 0; face < ends.length; face++) {
      const corners = this.corners.slice(ends[face - 1] ?? 0, ends[face]);
      let fault: string | undefined;
      if (corners.length < 3) fault = `has only ${corners.length} corners`;
      else if (!corners.every((corner) => Number.isInteger(corner) && corner >= 0 && corner < vertexCount)) {
        fault = `names a vertex that is not among the file's ${vertexCount}`;
      } else if (!triangulatePolygon(vertices, corners, faces)) fault = 'crosses itself';
      if (!fault) continue;
      if (!source) throw new FormatError('BAD_MESH', `${path}: face ${face} ${fault}.`, { path, face });
      throw await located(file, source, new TextFault('BAD_MESH', `the face ${fault}.`, this.offsets[face]));
    }
    return { vertices, faces: Int32Array.from(faces) };
  }
}
