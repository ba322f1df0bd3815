/** From a footer's schema elements to our types, by the rules of parquet-format's LogicalTypes.md. */
import { decimalType } from '../../columnar/foreign.js';
import {
  BINARY,
  BOOLEAN,
  type DataType,
  DATE,
  FLOAT32,
  FLOAT64,
  INT32,
  INT64,
  listOf,
  NULL,
  type NumericKind,
  STRING,
  structOf,
  TIMESTAMP,
} from '../../columnar/index.js';
import type { ColumnNode, Conversion, Leaf } from './layout.js';
import { CONVERTED, type LogicalType, PHYSICAL, REPETITION, type SchemaElement } from './structures.js';

const DEEPEST = 100;
const PLAIN_TYPES = [BOOLEAN, INT32, INT64, TIMESTAMP, FLOAT32, FLOAT64, BINARY, BINARY];
const PLAIN_SIZES = [1, 4, 8, 12, 4, 8, 0];

/** The logical type, which older files give by a converted type. */
function annotationOf({ logical, converted = -1, scale = 0 }: SchemaElement): LogicalType {
  if (logical && Object.keys(logical).length > 0) return logical;
  if (converted >= CONVERTED.uint8 && converted < CONVERTED.json) {
    return {
      integer: { bits: 8 << ((converted - CONVERTED.uint8) % 4), signed: converted >= CONVERTED.int8 },
    };
  }
  const millis = { utc: true, unit: { millis: {} } };
  const micros = { utc: true, unit: { micros: {} } };
  const annotations: Record<number, LogicalType> = {
    [CONVERTED.utf8]: { string: {} },
    [CONVERTED.enum]: { string: {} },
    [CONVERTED.json]: { string: {} },
    [CONVERTED.map]: { map: {} },
    [CONVERTED.mapEntries]: { map: {} },
    [CONVERTED.list]: { list: {} },
    [CONVERTED.decimal]: { decimal: { scale } },
    [CONVERTED.date]: { date: {} },
    [CONVERTED.timeMillis]: { time: millis },
    [CONVERTED.timeMicros]: { time: micros },
    [CONVERTED.timestampMillis]: { timestamp: millis },
    [CONVERTED.timestampMicros]: { timestamp: micros },
  };
  return annotations[converted] ?? {};
}

/** An annotation that does not suit the physical type is ignored, as the format asks. */
function leafType(element: SchemaElement, size: number, decimalsAsText: boolean): [DataType, Conversion?] {
  const physical = element.physical!;
  const logical = annotationOf(element);
  const int32 = physical === PHYSICAL.int32;
  const int64 = physical === PHYSICAL.int64;
  const fixed = physical === PHYSICAL.fixedBytes;
  const bytes = fixed || physical === PHYSICAL.bytes;

  if (logical.decimal && (int32 || int64 || bytes)) {
    const { scale } = logical.decimal;
    if (Math.abs(scale) > 300) throw new Error(`column ${element.name} has the scale ${scale}`);
    return [decimalType(scale, decimalsAsText), { kind: 'decimal', scale }];
  }
  if (logical.integer && (int32 ? [8, 16, 32] : int64 ? [64] : []).includes(logical.integer.bits)) {
    const { bits, signed } = logical.integer;
    const type = { kind: `${signed ? '' : 'u'}int${bits}` as NumericKind };
    return bits < 32 ? [type, { kind: 'narrow' }] : [type];
  }
  const time = (int64 ? logical.timestamp : undefined) ?? (int32 || int64 ? logical.time : undefined);
  if (time) {
    const type = logical.timestamp ? TIMESTAMP : INT64;
    const unitNs = time.unit.millis ? 1e6 : time.unit.micros ? 1e3 : 1;
    return int64 && unitNs === 1 ? [type] : [type, { kind: 'time', unitNs }];
  }
  if (int32 && logical.date) return [DATE];
  if (int32 && logical.null) return [NULL, { kind: 'narrow' }];
  if (physical === PHYSICAL.int96) return [TIMESTAMP, { kind: 'int96' }];
  if (fixed && size === 2 && logical.float16) return [FLOAT32, { kind: 'float16' }];
  if (fixed && size === 16 && logical.uuid) return [STRING, { kind: 'uuid' }];
  const type = bytes && (logical.string ?? logical.enum ?? logical.json) ? STRING : PLAIN_TYPES[physical];
  return fixed ? [type, { kind: 'fixed-bytes' }] : [type];
}

interface Tree extends SchemaElement {
  readonly members: Tree[];
  readonly path: string;
}

function treeOf(elements: readonly SchemaElement[]): Tree {
  let next = 0;
  function take(parent: string, depth: number): Tree {
    const element = elements[next++];
    if (!element) throw new Error('the schema ends early');
    if (depth > DEEPEST) throw new Error(`columns are nested more than ${DEEPEST} deep`);
    const path = depth <= 1 ? element.name : `${parent}.${element.name}`;
    const members: Tree[] = [];
    while (members.length < (element.children ?? 0)) members.push(take(path, depth + 1));
    return { ...element, members, path };
  }
  const root = take('', 0);
  if (next < elements.length) throw new Error('the schema has elements outside its root');
  return root;
}

/** The top-level columns, and the leaves in the order of a row group's chunks. */
export function parseSchema(
  elements: readonly SchemaElement[],
  decimalsAsText: boolean,
): { columns: { name: string; node: ColumnNode }[]; leaves: Leaf[] } {
  const leaves: Leaf[] = [];

  function leaf(tree: Tree, definition: number, repetition: number): Leaf {
    const { physical = -1, path: name } = tree;
    const size = physical === PHYSICAL.fixedBytes ? tree.length || -1 : PLAIN_SIZES[physical];
    if (!(size >= 0)) throw new Error(`column ${name} has no known type`);
    const [type, conversion] = leafType(tree, size, decimalsAsText);
    const chunk = leaves.length;
    leaves.push({ kind: 'leaf', type, definition, name, chunk, physical, size, repetition, conversion });
    return leaves[chunk];
  }

  const list = (item: ColumnNode, definition: number): ColumnNode => ({
    kind: 'list',
    type: listOf(item.type),
    definition,
    item,
  });

  /** What `tree` holds, leaving aside whether it is optional or repeated itself. */
  function content(tree: Tree, definition: number, repetition: number): ColumnNode {
    const { members } = tree;
    if (members.length === 0) return leaf(tree, definition, repetition);
    const logical = annotationOf(tree);
    const [entry] = members;
    if ((logical.list ?? logical.map) && members.length === 1 && entry.repetition === REPETITION.repeated) {
      // In the older forms of a list, and in a map, the repeated field is itself the item.
      const wraps =
        entry.members.length === 1 &&
        entry.members[0].repetition !== REPETITION.repeated &&
        entry.name !== 'array' &&
        entry.name !== `${tree.name}_tuple`;
      const item = wraps
        ? field(entry.members[0], definition + 1, repetition + 1)
        : content(entry, definition + 1, repetition + 1);
      return list(item, definition);
    }
    const children = members.map((member) => field(member, definition, repetition));
    const type = structOf(children.map((child, i) => ({ name: members[i].name, type: child.type })));
    return { kind: 'struct', type, definition, children };
  }

  function field(tree: Tree, definition: number, repetition: number): ColumnNode {
    if (tree.repetition === REPETITION.repeated) {
      return list(content(tree, definition + 1, repetition + 1), definition);
    }
    return content(tree, definition + Number(tree.repetition === REPETITION.optional), repetition);
  }

  const columns = treeOf(elements).members.map((tree) => ({ name: tree.name, node: field(tree, 0, 0) }));
  return { columns, leaves };
}
