/** Parses JSON rows straight into columns. */
import { type Batch, type Schema, type StructType, typeName } from '../../columnar/index.js';
import { CLOSE_BRACE, CLOSE_BRACKET, COMMA, OPEN_BRACE, OPEN_BRACKET, QUOTE, SPACE } from '../text/ascii.js';
import { ColumnSink } from '../text/column-sink.js';
import { shown } from '../text/lines.js';
import { NOT_UTF8, typeAdvice } from '../text/stated-types.js';
import type { JsonCursor } from './cursor.js';

/** Where the values at one place in the rows go. */
class Target {
  readonly children: readonly Target[];

  constructor(
    /** The column, for errors. */
    readonly column: string,
    readonly sink: ColumnSink,
    readonly members = sink.kind === 'struct' ? new Members((sink.type as StructType).fields) : undefined,
  ) {
    this.children = sink.children.map((child) => new Target(column, child));
  }
}

/** Finds an object's members by name, fastest if they come in the order of the fields. */
class Members {
  private readonly keys: Buffer[];
  private readonly positions: Map<string, number>;
  /** For each field, the number of the object that last had it. */
  readonly seenIn: Float64Array;
  objects = 0;

  constructor(readonly fields: Schema) {
    this.keys = fields.map(({ name }) => Buffer.from(`${JSON.stringify(name)}:`));
    this.positions = new Map(fields.map(({ name }, i) => [name, i]));
    this.seenIn = new Float64Array(fields.length);
  }

  take(cursor: JsonCursor, expected: number): number | undefined {
    if (expected < this.keys.length) {
      const { bytes, at } = cursor;
      const key = this.keys[expected];
      let i = 0;
      while (i < key.length && bytes[at + i] === key[i]) i++;
      if (i === key.length) {
        cursor.at += i;
        return expected;
      }
    }
    cursor.key();
    return this.positions.get(cursor.text());
  }
}

function misfit(cursor: JsonCursor, { column, sink }: Target, start: number): never {
  const text = cursor.bytes.toString('utf8', start, Math.min(cursor.at, start + 100));
  const message = `column ${column} has ${shown(text)} where the type ${typeName(sink.type)} is expected. ${typeAdvice(column, text)}`;
  return cursor.fail(message, 'VALUE_TYPE', start);
}

function takeObject(
  cursor: JsonCursor,
  members: Members,
  targets: readonly (Target | undefined)[],
  row: number,
  column?: string,
): void {
  const { seenIn } = members;
  const object = ++members.objects;
  let position = -1;
  let count = 0;
  for (let more = cursor.open(CLOSE_BRACE); more; more = cursor.more(CLOSE_BRACE)) {
    position = members.take(cursor, position + 1) ?? unknownMember(cursor, column);
    if (seenIn[position] === object)
      cursor.fail(`an object has ${shown(members.fields[position].name)} twice.`);
    seenIn[position] = object;
    count++;
    takeValue(cursor, targets[position], row);
  }
  if (count === targets.length) return;
  for (let i = 0; i < targets.length; i++) if (seenIn[i] !== object) targets[i]?.sink.setNull(row);
}

function unknownMember(cursor: JsonCursor, column: string | undefined): never {
  const name = cursor.text();
  const example = `--types ${column ?? name}=string or { types: { ${JSON.stringify(column ?? name)}: 'string' } }`;
  const what =
    column === undefined ? `the column ${shown(name)}` : `the member ${shown(name)} of column ${column}`;
  return cursor.fail(
    `${what} is not in the rows that were sampled for the schema. State its type, as in ${example}.`,
    'UNKNOWN_COLUMN',
  );
}

function takeValue(cursor: JsonCursor, target: Target | undefined, row: number): void {
  if (!target) return cursor.skipValue();
  const { sink } = target;
  const { bytes } = cursor;
  const byte = cursor.next();
  const start = cursor.at;
  const end = sink.scan(bytes, start, row);
  if (
    end >= 0 &&
    (bytes[end] === COMMA ||
      bytes[end] === CLOSE_BRACE ||
      bytes[end] === CLOSE_BRACKET ||
      bytes[end] <= SPACE)
  ) {
    cursor.at = end;
  } else if (byte === QUOTE) {
    cursor.string();
    const text = cursor.escaped ? Buffer.from(cursor.text()) : undefined;
    if (text ? sink.set(text, 0, text.length, row) : sink.set(bytes, cursor.start, cursor.end, row)) return;
    if (sink.kind === 'string') cursor.fail(NOT_UTF8, 'TEXT_ENCODING');
    misfit(cursor, target, start);
  } else if (cursor.takeNull()) {
    sink.setNull(row);
  } else if (byte === OPEN_BRACE && target.members) {
    takeObject(cursor, target.members, target.children, row, target.column);
  } else if (byte === OPEN_BRACKET && sink.kind === 'list') {
    let item = sink.firstItem(row);
    for (let more = cursor.open(CLOSE_BRACKET); more; more = cursor.more(CLOSE_BRACKET))
      takeValue(cursor, target.children[0], item++);
    sink.endList(row, item);
  } else {
    cursor.skipValue();
    if (!sink.set(bytes, start, cursor.at, row)) misfit(cursor, target, start);
  }
}

export class RowParser {
  private readonly members: Members;
  private readonly targets: (Target | undefined)[];

  constructor(
    schema: Schema,
    /** Rows are arrays, with a value for each column in turn. */
    private readonly positional: boolean,
    private readonly wanted: readonly number[],
  ) {
    this.members = new Members(schema);
    this.targets = schema.map(({ name, type }, i) =>
      wanted.includes(i) ? new Target(name, new ColumnSink(type)) : undefined,
    );
  }

  parse(cursor: JsonCursor, row: number): void {
    const { targets, positional } = this;
    if (cursor.next() !== (positional ? OPEN_BRACKET : OPEN_BRACE))
      cursor.fail('the rows must be all objects or all arrays.');
    if (!positional) return takeObject(cursor, this.members, targets, row);
    const start = cursor.at;
    let count = 0;
    for (let more = cursor.open(CLOSE_BRACKET); more; more = cursor.more(CLOSE_BRACKET))
      takeValue(cursor, targets[count++], row);
    if (count !== targets.length)
      cursor.fail(
        `the row has ${count} values, but there are ${targets.length} columns.`,
        'ROW_WIDTH',
        start,
      );
  }

  take(length: number): Batch {
    return { length, columns: this.wanted.map((i) => this.targets[i]!.sink.take(length)) };
  }
}
