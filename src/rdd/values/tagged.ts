/** Any one value of the set, as a tag and its contents. Stored files hold these tags, so none may change. */
import type { ByteReader, ByteWriter } from './bytes.js';
import {
  bytesIn,
  kindOf,
  type Members,
  MOST_DEPTH,
  OutsideTheSet,
  TYPED_ARRAYS,
  type TypedArray,
} from './kinds.js';

const UNDEFINED = 0;
const NULL = 1;
const FALSE = 2;
const TRUE = 3;
const INT32 = 4;
const FLOAT64 = 5;
const BIGINT = 6;
const STRING = 7;
const DATE = 8;
const REGEXP = 9;
const BUFFER = 10;
const ARRAY_BUFFER = 11;
const TYPED_ARRAY = 12;
const ARRAY = 13;
const HOLE = 14;
const OBJECT = 15;
const BARE_OBJECT = 16;
const MAP = 17;
const SET = 18;

export const isInt32 = (value: number): boolean => (value | 0) === value && (value !== 0 || 1 / value > 0);

export function writeTagged(out: ByteWriter, value: unknown, depth: number): void {
  if (depth > MOST_DEPTH) throw new OutsideTheSet();
  switch (kindOf(value)) {
    case 'number':
      if (isInt32(value as number)) {
        out.byte(INT32);
        return out.int32(value as number);
      }
      out.byte(FLOAT64);
      return out.float64(value as number);
    case 'string':
      out.byte(STRING);
      return out.text(value as string);
    case 'array': {
      const items = value as unknown[];
      out.byte(ARRAY);
      out.length(items.length);
      for (let i = 0; i < items.length; i++) {
        if (items[i] === undefined && !(i in items)) out.byte(HOLE);
        else writeTagged(out, items[i], depth + 1);
      }
      return;
    }
    case 'object': {
      const names = Object.keys(value as Members);
      out.byte(Object.getPrototypeOf(value) ? OBJECT : BARE_OBJECT);
      out.length(names.length);
      for (const name of names) {
        out.text(name);
        writeTagged(out, (value as Members)[name], depth + 1);
      }
      return;
    }
    case 'undefined':
      return out.byte(UNDEFINED);
    case 'null':
      return out.byte(NULL);
    case 'boolean':
      return out.byte(value ? TRUE : FALSE);
    case 'bigint':
      out.byte(BIGINT);
      return out.text((value as bigint).toString());
    case 'date':
      out.byte(DATE);
      return out.float64((value as Date).getTime());
    case 'regexp':
      out.byte(REGEXP);
      out.text((value as RegExp).source);
      out.text((value as RegExp).flags);
      return out.float64((value as RegExp).lastIndex);
    case 'buffer':
      out.byte(BUFFER);
      return out.blob(value as Buffer);
    case 'arrayBuffer':
      out.byte(ARRAY_BUFFER);
      return out.blob(bytesIn(value as ArrayBuffer));
    case 'typedArray':
      out.byte(TYPED_ARRAY);
      out.byte(TYPED_ARRAYS.findIndex((Type) => value instanceof Type));
      return out.blob(bytesIn(value as TypedArray));
    case 'map':
      out.byte(MAP);
      out.length((value as Map<unknown, unknown>).size);
      for (const entry of value as Map<unknown, unknown>)
        for (const part of entry) writeTagged(out, part, depth + 1);
      return;
    case 'set':
      out.byte(SET);
      out.length((value as Set<unknown>).size);
      for (const item of value as Set<unknown>) writeTagged(out, item, depth + 1);
      return;
    case undefined:
      throw new OutsideTheSet();
  }
}

/** Assigning to `__proto__` would set the prototype. */
export function setMember(object: object, name: PropertyKey, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
}

function readMembers(input: ByteReader, object: Members): Members {
  for (let left = input.length(); left > 0; left--) {
    const name = input.text();
    if (name === '__proto__') setMember(object, name, readTagged(input));
    else object[name] = readTagged(input);
  }
  return object;
}

export function readTagged(input: ByteReader, tag = input.byte()): unknown {
  switch (tag) {
    case UNDEFINED:
      return undefined;
    case NULL:
      return null;
    case FALSE:
    case TRUE:
      return tag === TRUE;
    case INT32:
      return input.int32();
    case FLOAT64:
      return input.float64();
    case BIGINT:
      return BigInt(input.text());
    case STRING:
      return input.text();
    case DATE:
      return new Date(input.float64());
    case REGEXP:
      return Object.assign(new RegExp(input.text(), input.text()), { lastIndex: input.float64() });
    case BUFFER:
      return Buffer.from(input.blob());
    case ARRAY_BUFFER:
      return input.blob();
    case TYPED_ARRAY:
      return new TYPED_ARRAYS[input.byte()](input.blob());
    case ARRAY: {
      const items = new Array<unknown>(input.length());
      for (let i = 0; i < items.length; i++) {
        const itemTag = input.byte();
        if (itemTag !== HOLE) items[i] = readTagged(input, itemTag);
      }
      return items;
    }
    case OBJECT:
      return readMembers(input, {});
    case BARE_OBJECT:
      return readMembers(input, Object.create(null) as Members);
    case MAP:
      return new Map(Array.from({ length: input.length() }, () => [readTagged(input), readTagged(input)]));
    case SET:
      return new Set(Array.from({ length: input.length() }, () => readTagged(input)));
    default:
      throw new Error(`No value has the tag ${tag}.`);
  }
}
