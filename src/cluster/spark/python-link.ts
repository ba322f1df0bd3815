/** An executor's Node process talks to its Python parent over a blocking socket: it has nothing else to wait for. */
import { readSync, writeSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { allocate } from '../../rdd/single-task.js';

const WATCH_MS = 250;

export class PythonLink {
  private readonly header = Buffer.alloc(5);

  constructor(private readonly descriptor: number) {}

  send(kind: number, body: Uint8Array): void {
    this.header.writeUInt32LE(body.length, this.header.writeUInt8(kind));
    for (const bytes of [this.header, body]) {
      for (let done = 0; done < bytes.length;) done += writeSync(this.descriptor, bytes, done);
    }
  }

  /** The body is aligned, and the caller's to keep. */
  receive(): { kind: number; body: Uint8Array } {
    this.fill(this.header);
    return { kind: this.header[0], body: this.fill(allocate(this.header.readUInt32LE(1))) };
  }

  private fill(target: Uint8Array): Uint8Array {
    for (let done = 0; done < target.length;) {
      const count = readSync(this.descriptor, target, done, target.length - done, null);
      if (count === 0) process.exit();
      done += count;
    }
    return target;
  }
}

/** A thread keeps watch, since a user's function may never return. */
export function dieWithParent(parent: number): void {
  const watch = `
    const { parent, everyMs } = require('node:worker_threads').workerData;
    setInterval(() => process.ppid === parent || process.kill(process.pid, 'SIGKILL'), everyMs);`;
  new Worker(watch, { eval: true, workerData: { parent, everyMs: WATCH_MS } }).unref();
}
