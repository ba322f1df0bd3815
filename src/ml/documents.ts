/** JSON with typed arrays in it, as bytes: the body of a model file, and what tasks send. */
import { bytesOf } from '../columnar/index.js';

const ARRAYS = { int32: Int32Array, float32: Float32Array, float64: Float64Array };
type ArrayName = keyof typeof ARRAYS;

const aligned = (bytes: number): number => Math.ceil(bytes / 8) * 8;

/** The length of the JSON in a word, the JSON, and the arrays, each aligned to 8 bytes. */
export function encodeDocument(document: unknown): Uint8Array {
  const arrays: [offset: number, bytes: Uint8Array][] = [];
  let size = 0;
  const json = JSON.stringify(document, (_, value: unknown) => {
    if (!ArrayBuffer.isView(value)) return value;
    const name = (Object.keys(ARRAYS) as ArrayName[]).find((key) => value instanceof ARRAYS[key])!;
    const offset = size;
    arrays.push([offset, bytesOf(value)]);
    size += aligned(value.byteLength);
    return { $array: name, offset, length: value.byteLength / ARRAYS[name].BYTES_PER_ELEMENT };
  });
  const text = new TextEncoder().encode(json);
  const start = aligned(4 + text.length);
  const bytes = new Uint8Array(start + size);
  new DataView(bytes.buffer).setUint32(0, text.length, true);
  bytes.set(text, 4);
  for (const [offset, array] of arrays) bytes.set(array, start + offset);
  return bytes;
}

/** The arrays are views of `encoded`, if that is aligned. */
export function decodeDocument<T>(encoded: Uint8Array): T {
  const bytes = encoded.byteOffset % 8 === 0 ? encoded : new Uint8Array(encoded);
  const textBytes = new DataView(bytes.buffer, bytes.byteOffset, bytes.length).getUint32(0, true);
  const start = aligned(4 + textBytes);
  const json = Buffer.from(bytes.buffer, bytes.byteOffset + 4, textBytes).toString();
  return JSON.parse(json, (_, value: { $array?: ArrayName; offset: number; length: number } | null) => {
    if (typeof value?.$array !== 'string' || !Object.hasOwn(ARRAYS, value.$array)) return value;
    const Type = ARRAYS[value.$array];
    if (!(value.offset >= 0 && start + value.offset + value.length * Type.BYTES_PER_ELEMENT <= bytes.length))
      throw new RangeError('an array lies outside it');
    return new Type(bytes.buffer as ArrayBuffer, bytes.byteOffset + start + value.offset, value.length);
  }) as T;
}
