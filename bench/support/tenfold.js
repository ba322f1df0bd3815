// A drive ten times as long, as ten logs that link to its files.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A folder with `points` and `boxes`, which lasts until the process ends. */
export function tenfold(data) {
  const folder = mkdtempSync(join(tmpdir(), 'pointframe-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  for (let log = 0; log < 10; log++) {
    const [points, boxes] = ['points', 'boxes'].map((name) => join(folder, name, `log=${log}`));
    for (const part of [points, boxes]) mkdirSync(part, { recursive: true });
    symlinkSync(join(data, 'boxes.parquet'), join(boxes, 'boxes.parquet'));
    for (const name of readdirSync(join(data, 'points')))
      symlinkSync(join(data, 'points', name), join(points, name));
  }
  return folder;
}
