const randomWord = (): string => Math.random().toString(36).slice(2, 10);
const PREFIX = randomWord() + randomWord();
let count = 0;

/** A name that no other process will choose. It is no secret. */
export function uniqueId(): string {
  return `${PREFIX}-${++count}`;
}
