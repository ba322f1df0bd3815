/** Native objects that a task can make again from a few arguments. */
import { promisify } from 'node:util';

type Constructor = new (...args: unknown[]) => object;

export interface Remaking {
  /** `promisify`, or the name of a global class. */
  readonly maker: string;
  readonly args: readonly unknown[];
}

export function remakingOf(value: object): Remaking | undefined {
  const maker = value.constructor?.name;
  if (!maker || Reflect.get(globalThis, maker) !== value.constructor) return undefined;
  if (ArrayBuffer.isView(value)) {
    const {
      buffer,
      byteOffset,
      byteLength,
      length = byteLength,
    } = value as ArrayBufferView & { length?: number };
    return { maker, args: [buffer, byteOffset, length] };
  }
  if (value instanceof URL) return { maker, args: [value.href] };
  if (value instanceof TextEncoder) return { maker, args: [] };
  if (value instanceof TextDecoder)
    return { maker, args: [value.encoding, { fatal: value.fatal, ignoreBOM: value.ignoreBOM }] };
  return undefined;
}

export function remake({ maker, args }: Remaking): object {
  if (maker === 'promisify') return promisify(args[0] as () => void);
  if (maker === 'Buffer') return Buffer.from(...(args as [ArrayBuffer, number, number]));
  return new (Reflect.get(globalThis, maker) as Constructor)(...args);
}
