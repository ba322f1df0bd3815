/** Reading Thrift's compact protocol, guided by a description of the structure. Unknown fields are skipped. */

/**
 * 64-bit integers are sizes and counts, so they are numbers. `[kind]` is a list. `later` is a structure that
 * is passed over, and whose value is its position.
 */
export type Kind = 'bool' | 'i8' | 'i32' | 'i64' | 'binary' | 'string' | 'later' | Shape | readonly [Kind];

/** A structure's fields by id. */
export interface Shape {
  readonly [id: number]: readonly [name: string, kind: Kind, presence?: 'required'];
}

export const WIRE = {
  true: 1,
  false: 2,
  i8: 3,
  i16: 4,
  i32: 5,
  i64: 6,
  double: 7,
  binary: 8,
  list: 9,
  set: 10,
  map: 11,
  struct: 12,
  uuid: 13,
} as const;

export function wireOf(kind: Kind): number {
  if (typeof kind !== 'string') return Array.isArray(kind) ? WIRE.list : WIRE.struct;
  if (kind === 'bool') return WIRE.true;
  if (kind === 'later') return WIRE.struct;
  return WIRE[kind === 'string' ? 'binary' : kind];
}

export interface ShapeField {
  readonly id: number;
  readonly name: string;
  readonly kind: Kind;
  readonly isRequired: boolean;
}

const listed = new WeakMap<Shape, readonly ShapeField[]>();

/** In the order of their ids. A loop over an object's numeric keys would cost more than the rest of the work. */
export function fieldsOf(shape: Shape): readonly ShapeField[] {
  let fields = listed.get(shape);
  if (!fields) {
    fields = Object.keys(shape).map((key) => {
      const [name, kind, presence] = shape[Number(key)];
      return { id: Number(key), name, kind, isRequired: presence === 'required' };
    });
    listed.set(shape, fields);
  }
  return fields;
}

const DEEPEST = 32;

export class ThriftReader {
  constructor(
    private readonly bytes: Uint8Array,
    private at = 0,
  ) {}

  private advance(count: number): number {
    if (!(count <= this.bytes.length - this.at)) throw new Error('a structure runs past its end');
    return (this.at += count) - count;
  }

  private byte(): number {
    return this.bytes[this.advance(1)];
  }

  private varint(): number {
    let value = 0;
    for (let weight = 1; weight < 2 ** 70; weight *= 128) {
      const byte = this.byte();
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
    throw new Error('a number has no end');
  }

  private zigzag(): number {
    const folded = this.varint();
    return folded % 2 === 0 ? folded / 2 : -(folded + 1) / 2;
  }

  private value(wire: number, kind: Kind | undefined, depth: number): unknown {
    if (depth > DEEPEST) throw new Error('structures are nested too deeply');
    switch (wire) {
      case WIRE.true:
      case WIRE.false:
      case WIRE.i8:
        return this.byte();
      case WIRE.i16:
      case WIRE.i32:
      case WIRE.i64:
        return this.zigzag();
      case WIRE.double:
      case WIRE.uuid:
        return this.advance(wire === WIRE.double ? 8 : 16);
      case WIRE.binary: {
        const start = this.advance(this.varint());
        if (!kind) return undefined;
        const bytes = Buffer.from(this.bytes.buffer, this.bytes.byteOffset + start, this.at - start);
        return kind === 'string' ? bytes.toString() : bytes;
      }
      case WIRE.list:
      case WIRE.set: {
        const header = this.byte();
        const itemKind = (kind as readonly [Kind] | undefined)?.[0];
        const items = itemKind && ([] as unknown[]);
        for (let left = header >> 4 === 15 ? this.varint() : header >> 4; left > 0; left--) {
          if (itemKind && wireOf(itemKind) !== (header & 15)) throw new Error('a list has the wrong type');
          const item = this.value(header & 15, itemKind, depth + 1);
          items?.push(item);
        }
        return items;
      }
      case WIRE.struct:
        return kind && kind !== 'later' ? this.struct(kind as Shape, depth + 1) : this.pass(depth + 1);
      default:
        throw new Error(`a field has the unknown type ${wire}`);
    }
  }

  /** Moves past a structure, and returns where it began. */
  private pass(depth: number): number {
    const { at: start, bytes } = this;
    for (let header = this.byte(); header !== 0; header = this.byte()) {
      const wire = header & 15;
      if (header >> 4 === 0) this.varint();
      if (wire === WIRE.i32 || wire === WIRE.i64) while (bytes[this.at++] > 127);
      else if (wire !== WIRE.true && wire !== WIRE.false) this.value(wire, undefined, depth);
    }
    return start;
  }

  struct<T>(shape: Shape, depth = 0): T {
    const result: Record<string, unknown> = {};
    for (let id = 0, header = this.byte(); header !== 0; header = this.byte()) {
      id = header >> 4 === 0 ? this.zigzag() : id + (header >> 4);
      const wire = (header & 15) === WIRE.false ? WIRE.true : header & 15;
      // As in Thrift's own readers, a field of an unexpected type is an unknown field.
      const field = shape[id] && wireOf(shape[id][1]) === wire ? shape[id] : undefined;
      const value = wire === WIRE.true ? (header & 15) === WIRE.true : this.value(wire, field?.[1], depth);
      if (field) result[field[0]] = value;
    }
    for (const { name, isRequired } of fieldsOf(shape))
      if (isRequired && result[name] === undefined) throw new Error(`the field ${name} is missing`);
    return result as T;
  }
}
