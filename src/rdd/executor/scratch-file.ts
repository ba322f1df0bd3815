import { closeSync, mkdirSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../../errors.js';
import type { SpillFile } from '../contract.js';
import { allocate } from '../task/frames.js';

const LARGEST_CALL = 1 << 30;

export function readFully(descriptor: number, target: Uint8Array, offset: number): Uint8Array {
  for (let done = 0; done < target.length;) {
    const count = readSync(
      descriptor,
      target,
      done,
      Math.min(target.length - done, LARGEST_CALL),
      offset + done,
    );
    if (count === 0) throw new Error('its file is cut off');
    done += count;
  }
  return target;
}

/** A temporary file, made at the first write. Its errors are not `StorageError`s: another executor may have room. */
export class ScratchFile {
  size = 0;
  private descriptor: number | undefined;
  private exists = false;

  constructor(readonly path: string) {}

  append(bytes: Uint8Array): void {
    try {
      if (!this.exists) {
        mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
        this.descriptor = openSync(this.path, 'wx+');
        this.exists = true;
      }
      for (let done = 0; done < bytes.length;) {
        const length = Math.min(bytes.length - done, LARGEST_CALL);
        done += writeSync(this.descriptor!, bytes, done, length, this.size + done);
      }
    } catch (error) {
      const advice = 'Set TMPDIR to a folder with more room.';
      throw new Error(`Cannot write the temporary file ${this.path}: ${messageOf(error)}. ${advice}`, {
        cause: error,
      });
    }
    this.size += bytes.length;
  }

  read(target: Uint8Array, offset: number): Uint8Array {
    return readFully(this.descriptor!, target, offset);
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  remove(): void {
    this.close();
    if (this.exists) rmSync(this.path, { force: true });
    this.exists = false;
  }
}

export function spillInto(file: ScratchFile): SpillFile {
  const offsets = [0];
  return {
    append(packet) {
      file.append(packet);
      return offsets.push(file.size) - 2;
    },
    read(index, into) {
      const length = offsets[index + 1] - offsets[index];
      const fits = into !== undefined && into.length >= length && into.byteOffset % 8 === 0;
      return file.read(fits ? into.subarray(0, length) : allocate(length), offsets[index]);
    },
    dispose: () => file.remove(),
  };
}
