import { sep } from 'node:path';

export const BASE: number = 100;
let calls = 0;
export const countCalls = (): number => calls++;

export const isEven = (n: number): boolean => n === 0 || isOdd(n - 1);
const isOdd = (n: number): boolean => n !== 0 && isEven(n - 1);

export function fail(text: string): string {
  const parts = [text, `${text}${sep}`].map((part) => part.trim());

  if (parts.length > 0) {
    throw new RangeError(parts.join());
  }
  return text;
}
