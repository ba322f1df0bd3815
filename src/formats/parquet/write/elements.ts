/** Our schema as Parquet's. Every field is optional, and a list has the three standard levels. */
import {
  arrayTypeOf,
  type DataType,
  type PrimitiveType,
  type Schema,
  storageOf,
} from '../../../columnar/index.js';
import { FormatError } from '../../../errors.js';
import { CONVERTED, PHYSICAL, REPETITION, type SchemaElement } from '../structures.js';

export interface WrittenLeaf {
  readonly path: string[];
  readonly type: PrimitiveType;
  readonly physical: number;
  /** The highest levels. */
  readonly definition: number;
  readonly repetition: number;
}

function leafElement(type: PrimitiveType): Partial<SchemaElement> & { physical: number } {
  switch (type.kind) {
    case 'null':
      return { physical: PHYSICAL.int32, logical: { null: {} } };
    case 'boolean':
    case 'int32':
    case 'int64':
      return { physical: PHYSICAL[type.kind] };
    case 'float32':
      return { physical: PHYSICAL.float };
    case 'float64':
      return { physical: PHYSICAL.double };
    case 'binary':
      return { physical: PHYSICAL.bytes };
    case 'string':
      return { physical: PHYSICAL.bytes, converted: CONVERTED.utf8, logical: { string: {} } };
    case 'date':
      return { physical: PHYSICAL.int32, converted: CONVERTED.date, logical: { date: {} } };
    case 'timestamp':
      // With a time zone, DuckDB would round to microseconds.
      return { physical: PHYSICAL.int64, logical: { timestamp: { utc: false, unit: { nanos: {} } } } };
    default: {
      const size = arrayTypeOf(type).BYTES_PER_ELEMENT;
      const signed = type.kind.startsWith('int');
      return {
        physical: size === 8 ? PHYSICAL.int64 : PHYSICAL.int32,
        converted: (signed ? CONVERTED.int8 : CONVERTED.uint8) + Math.log2(size),
        logical: { integer: { bits: 8 * size, signed } },
      };
    }
  }
}

export function schemaElements(schema: Schema): { elements: SchemaElement[]; leaves: WrittenLeaf[] } {
  const elements: SchemaElement[] = [{ name: 'schema', children: schema.length }];
  const leaves: WrittenLeaf[] = [];

  function add(path: string[], declared: DataType, repetition: number): void {
    const type = storageOf(declared);
    const element = { name: path[path.length - 1], repetition: REPETITION.optional };
    if (type.kind === 'list') {
      elements.push({ ...element, children: 1, converted: CONVERTED.list, logical: { list: {} } });
      elements.push({ name: 'list', repetition: REPETITION.repeated, children: 1 });
      add([...path, 'list', 'element'], type.element, repetition + 1);
    } else if (type.kind === 'struct') {
      if (type.fields.length === 0) {
        throw new FormatError(
          'PARQUET_TYPE',
          `Parquet cannot hold ${path.join('.')}, a struct with no fields.`,
        );
      }
      elements.push({ ...element, children: type.fields.length });
      for (const field of type.fields) add([...path, field.name], field.type, repetition);
    } else {
      const details = leafElement(type);
      elements.push({ ...element, ...details });
      leaves.push({ path, type, physical: details.physical, definition: path.length, repetition });
    }
  }

  for (const { name, type } of schema) add([name], type, 0);
  return { elements, leaves };
}
