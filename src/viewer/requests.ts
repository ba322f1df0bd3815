/** Reads the page's requests, which are JSON. None can hold a path. */
import type { IncomingMessage } from 'node:http';
import { UsageError } from '../errors.js';
import type { Box, Scope, Selection } from './protocol.js';

const MOST_BODY_BYTES = 1 << 16;

export class Fields {
  private constructor(private readonly fields: Readonly<Record<string, unknown>>) {}

  static async read(request: IncomingMessage): Promise<Fields> {
    const chunks: Buffer[] = [];
    let bytes = 0;
    for await (const chunk of request as AsyncIterable<Buffer>) {
      if ((bytes += chunk.length) <= MOST_BODY_BYTES) chunks.push(chunk);
    }
    try {
      if (bytes > MOST_BODY_BYTES) throw new RangeError();
      return new Fields({ ...(JSON.parse(Buffer.concat(chunks).toString() || '{}') as object) });
    } catch {
      throw new UsageError('BAD_REQUEST', `A request is JSON of at most ${MOST_BODY_BYTES} bytes.`);
    }
  }

  text(name: string, fallback?: string): string {
    return this.checked(name, 'text', (value) => typeof value === 'string', fallback);
  }

  texts(name: string): string[] {
    return this.checked(
      name,
      'a list of texts',
      (value) => Array.isArray(value) && value.length > 0 && value.every((item) => typeof item === 'string'),
    );
  }

  index(name: string, fallback?: number): number {
    return this.checked(
      name,
      'a whole number',
      (value) => Number.isInteger(value) && (value as number) >= 0,
      fallback,
    );
  }

  length(name: string): number {
    return this.checked(name, 'a number above 0', (value) => Number.isFinite(value) && (value as number) > 0);
  }

  /** The item that the field's index names. */
  item<T>(name: string, items: readonly T[]): T {
    return items[
      this.checked<number>(
        name,
        'one of those given',
        (value) => Number.isInteger(value) && (value as number) in items,
      )
    ];
  }

  oneOf<T extends string>(name: string, choices: readonly T[]): T {
    return this.checked(name, `one of ${choices.join(', ')}`, (value) => choices.includes(value as T));
  }

  get scope(): Scope {
    return { sweep: this.index('sweep', 0), filter: this.text('filter', '') };
  }

  get selection(): Selection {
    const isBox = (value: unknown): boolean =>
      value === null || (Array.isArray(value) && value.length === 6 && value.every(Number.isFinite));
    return { ...this.scope, box: this.checked<Box | null>('box', 'six numbers', isBox, null) };
  }

  private checked<T>(name: string, what: string, test: (value: unknown) => boolean, fallback?: T): T {
    const value = this.fields[name] ?? fallback;
    if (test(value)) return value as T;
    throw new UsageError('BAD_REQUEST', `The ${name} must be ${what}.`);
  }
}
