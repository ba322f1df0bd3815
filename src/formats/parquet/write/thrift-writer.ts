import { fieldsOf, type Kind, type Shape, WIRE, wireOf } from '../thrift.js';

/** `value` in Thrift's compact protocol. Fields that are undefined are left out. */
export function encodeThrift(shape: Shape, value: object): Uint8Array {
  const bytes: number[] = [];

  function putVarint(number: number): void {
    let rest = number;
    for (; rest > 127; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
    bytes.push(rest);
  }

  function put(kind: Kind, item: unknown): void {
    if (kind === 'i8') bytes.push(item as number);
    else if (kind === 'i32' || kind === 'i64')
      putVarint(Math.abs(2 * (item as number)) - Number((item as number) < 0));
    else if (kind === 'binary' || kind === 'string') {
      const content = typeof item === 'string' ? Buffer.from(item) : (item as Uint8Array);
      putVarint(content.length);
      for (const byte of content) bytes.push(byte);
    } else if (Array.isArray(item)) {
      const [itemKind] = kind as readonly [Kind];
      bytes.push((Math.min(item.length, 15) << 4) | wireOf(itemKind));
      if (item.length >= 15) putVarint(item.length);
      for (const element of item) put(itemKind, element);
    } else if (kind !== 'bool') putStruct(kind as Shape, item as Record<string, unknown>);
  }

  // No id in our shapes is above 15, so each fits beside its type.
  function putStruct(fields: Shape, struct: Record<string, unknown>): void {
    let previous = 0;
    for (const { id, name, kind } of fieldsOf(fields)) {
      const member = struct[name];
      if (member === undefined) continue;
      bytes.push(((id - previous) << 4) | (member === false ? WIRE.false : wireOf(kind)));
      previous = id;
      put(kind, member);
    }
    bytes.push(0);
  }

  put(shape, value);
  return new Uint8Array(bytes);
}
