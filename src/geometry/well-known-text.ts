/** Polygons as the well-known text of OGC's Simple Features (06-103r4, section 7). */
import type { Polygon, Ring } from './polygon.js';

/** `message` ends a sentence, and `offset` is the place in the text. */
export class WktFault extends Error {
  constructor(
    message: string,
    readonly offset: number,
  ) {
    super(message);
  }
}

/** How many brackets enclose the coordinates of each kind of geometry. */
const DEPTHS = new Map([
  ['POINT', 1],
  ['MULTIPOINT', 1],
  ['LINESTRING', 1],
  ['MULTILINESTRING', 2],
  ['POLYGON', 2],
  ['MULTIPOLYGON', 3],
]);
const DEEPEST_COLLECTION = 32;

const BLANKS = /(?:\s+|#.*)*/y;
const KEYWORD = /[a-z]+/iy;
const DIMENSIONS = /(?:zm|z|m)\b/iy;
const EMPTY = /empty\b/iy;
const SRID = /srid\s*=\s*(\d+)\s*;/iy;
const NUMBER = /[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?(?=[\s,)]|$)/iy;

/** Reads one geometry after another. Third and fourth coordinates are dropped. */
export class WktReader {
  offset = 0;
  /** How many numbers each vertex of the current geometry has, once that is known. */
  private width = 0;

  /** With `anyKind`, a point or a line is read as a polygon whose rings are its vertices. */
  constructor(
    private readonly text: string,
    private readonly anyKind = false,
  ) {}

  atEnd(): boolean {
    return this.skipBlanks() === this.text.length;
  }

  /** Passes over the character, if it is next. */
  take(character: string): boolean {
    const found = this.text[this.skipBlanks()] === character;
    if (found) this.offset++;
    return found;
  }

  /** The EPSG code in PostGIS's prefix `SRID=2154;`, if that is next. */
  srid(): number | undefined {
    const found = this.match(SRID);
    return found ? Number(found[1]) : undefined;
  }

  geometry(nesting = 0): Polygon[] {
    const start = this.skipBlanks();
    const [, kind = '', suffix] = /^(.+?)(ZM|Z|M)?$/.exec(this.match(KEYWORD)?.[0].toUpperCase() ?? '') ?? [];
    const depth = DEPTHS.get(kind);
    if (depth === undefined && (kind !== 'GEOMETRYCOLLECTION' || nesting === DEEPEST_COLLECTION)) {
      this.offset = start;
      throw this.expected('POLYGON or MULTIPOLYGON');
    }
    const dimensions = suffix ?? this.match(DIMENSIONS)?.[0];
    this.width = dimensions ? 2 + dimensions.length : 0;
    if (depth === undefined) return this.list(() => this.geometry(nesting + 1)).flat();
    if (!this.anyKind && !kind.endsWith('POLYGON'))
      throw new WktFault(`a ${kind} is no polygon, and encloses nothing`, start);
    const polygon = (): Polygon => this.list(() => this.ring(false));
    const polygons =
      depth === 3 ? this.list(polygon) : [depth === 2 ? polygon() : [this.ring(kind === 'MULTIPOINT')]];
    return polygons.filter((rings) => rings.length > 0);
  }

  expected(wanted: string): WktFault {
    const next = /^.{1,24}/.exec(this.text.slice(this.skipBlanks(), this.offset + 24))?.[0];
    const found = next ? `found ${JSON.stringify(next)}` : 'the text ends';
    return new WktFault(`expected ${wanted}, but ${found}`, this.offset);
  }

  private list<T>(item: () => T): T[] {
    if (this.match(EMPTY)) return [];
    if (!this.take('(')) throw this.expected('"("');
    const items = [item()];
    while (this.take(',')) items.push(item());
    if (!this.take(')')) throw this.expected('"," or ")"');
    return items;
  }

  private ring(mayBracketVertices: boolean): Ring {
    const xy: number[] = [];
    this.list(() => {
      const bracketed = mayBracketVertices && this.take('(');
      this.vertex(xy);
      if (bracketed && !this.take(')')) throw this.expected('")"');
    });
    return Float64Array.from(xy);
  }

  /** All vertices must be alike, or a lost comma or a decimal comma would pass for other coordinates. */
  private vertex(xy: number[]): void {
    const start = this.skipBlanks();
    let count = 0;
    for (let found; count < 4 && (found = this.match(NUMBER)); count++) {
      if (count < 2) xy.push(Number(found[0]));
    }
    if (count < 2) throw this.expected('a number');
    if (count === (this.width ||= count)) return;
    throw new WktFault(`a vertex has ${count} numbers, where ${this.width} are due`, start);
  }

  private skipBlanks(): number {
    const code = this.text.charCodeAt(this.offset);
    if (code > 35 && code < 128) return this.offset;
    BLANKS.lastIndex = this.offset;
    BLANKS.test(this.text);
    return (this.offset = BLANKS.lastIndex);
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.skipBlanks();
    const found = pattern.exec(this.text);
    if (found) this.offset = pattern.lastIndex;
    return found;
  }
}

/** Whether a text is WKT rather than a name or a path. */
export const looksLikeWkt = (text: string): boolean =>
  /^\s*(srid\s*=|((multi)?(polygon|point|linestring)|geometrycollection)\s*(zm|z|m)?\s*(\(|empty\b))/i.test(
    text,
  );

/** Every digit is kept, so reading the text gives the same polygons. */
export function wktOf(polygons: readonly Polygon[]): string {
  const list = (items: readonly string[]): string => (items.length > 0 ? `(${items.join(', ')})` : 'EMPTY');
  const vertices = (ring: Ring): string[] =>
    Array.from({ length: ring.length / 2 }, (_, i) => `${ring[2 * i]} ${ring[2 * i + 1]}`);
  const parts = polygons.map((rings) => list(rings.map((ring) => list(vertices(ring)))));
  return parts.length > 1 ? `MULTIPOLYGON ${list(parts)}` : `POLYGON ${parts[0] ?? 'EMPTY'}`;
}
