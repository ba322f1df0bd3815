/** An executor's temporary folder goes when it closes or its process exits; after a kill, when the next one needs a disk. */
import { readdir, rm, rmSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { uniqueId } from '../unique-id.js';

/** Hosts may share a temporary folder, and one cannot tell whether another's processes live. */
const PREFIX = `pointframe-scratch-${hostname().replace(/\W/g, '_')}-`;
const folders = new Set<string>();
let swept = false;

process.on('exit', () => folders.forEach(removeScratchFolder));

export function nameScratchFolder(): string {
  const folder = join(tmpdir(), `${PREFIX}${process.pid}-${uniqueId()}`);
  folders.add(folder);
  return folder;
}

export function removeScratchFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 2 });
  folders.delete(folder);
}

function isGone(pid: number): boolean {
  try {
    // Signal 0 only asks.
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

/** Acts once a process, in the background. */
export function removeAbandonedFolders(): void {
  if (swept) return;
  swept = true;
  readdir(tmpdir(), (error, names) => {
    for (const name of error ? [] : names) {
      if (!name.startsWith(PREFIX) || !isGone(parseInt(name.slice(PREFIX.length)))) continue;
      rm(join(tmpdir(), name), { recursive: true, force: true }, () => undefined);
    }
  });
}
