import { DefaultDeserializer } from 'node:v8';

type ArrayClass = new (values: ArrayBufferView) => ArrayBufferView;

/**
 * Messages that hold users' values use V8's format, in which a value arrives as it would in a thread.
 * Node reads arrays as views of the message; here each gets an aligned buffer of its own.
 */
class Deserializer extends DefaultDeserializer {
  _readHostObject(): ArrayBufferView {
    const inherited = DefaultDeserializer.prototype as Deserializer;
    const view = inherited._readHostObject.call(this);
    if (view instanceof DataView)
      return new DataView(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
    return view instanceof Uint8Array ? new Uint8Array(view) : new (view.constructor as ArrayClass)(view);
  }
}

export function deserialize(bytes: Uint8Array): unknown {
  const deserializer = new Deserializer(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
