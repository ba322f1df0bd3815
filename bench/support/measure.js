// Timing and reporting, defined as in bench/peers/measure.py.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[sorted.length >> 1] + sorted[(sorted.length - 1) >> 1]) / 2;
}

/** Runs `job` `runs` times. `seconds` is the median of all but the first. `before` is not timed. */
export async function measure(job, { runs = 4, before } = {}) {
  const times = [];
  let result;
  for (let run = 0; run < runs; run++) {
    await before?.();
    const start = performance.now();
    result = await job();
    times.push((performance.now() - start) / 1000);
  }
  const seconds = median(runs > 1 ? times.slice(1) : times);
  return { result, seconds, peak_rss_mb: Math.round(process.resourceUsage().maxRSS / 1024) };
}

/** Runs a script in a process of its own, so that its memory is its own, and parses its last line as JSON. */
export function runOurs(script, args) {
  const output = execFileSync(process.execPath, [script, ...args.map(String)], { encoding: 'utf8' });
  return JSON.parse(output.trim().split('\n').at(-1));
}

/** Runs the parts of a suite that are named, or else all of them. */
export async function runParts(parts, names) {
  const unknown = names.find((name) => !Object.hasOwn(parts, name));
  if (unknown) throw new Error(`No such part: ${unknown}. There are: ${Object.keys(parts).join(', ')}.`);
  for (const name of names.length > 0 ? names : Object.keys(parts)) await parts[name]();
}

export const digest = (text) => createHash('sha256').update(text).digest('hex').slice(0, 16);

/** Times mean nothing unless the answers agree. `results` maps engines' names to their results. */
export function requireEqualChecksums(results) {
  const checksums = Object.entries(results).map(([engine, { checksum }]) => [
    engine,
    JSON.stringify(checksum),
  ]);
  if (new Set(checksums.map(([, checksum]) => checksum)).size > 1) {
    throw new Error(`The checksums differ: ${checksums.map((pair) => pair.join(' ')).join(', ')}`);
  }
}

/** Prints a Markdown table, ready for the docs. */
export function printTable(header, rows) {
  const cell = (value) =>
    typeof value === 'number' && !Number.isInteger(value) ? value.toPrecision(3) : value;
  for (const row of [header, header.map(() => '---'), ...rows])
    console.log(`| ${row.map(cell).join(' | ')} |`);
  console.log();
}

/** Prints targets, each `{ name, value }` with `atLeast` or `atMost`, and whether each is met. */
export function printTargets(targets) {
  const rows = targets.map(({ name, value, atLeast, atMost }) => {
    const met = atLeast === undefined ? value <= atMost : value >= atLeast;
    return [
      name,
      value,
      atLeast === undefined ? `at most ${atMost}` : `at least ${atLeast}`,
      met ? 'met' : 'missed',
    ];
  });
  printTable(['Measure', 'Measured', 'Target', ''], rows);
}

/** The checksum of bench/peers/join.py, for rows of `id` and `points`. */
export function countsChecksum(rows) {
  const sorted = rows.toSorted((a, b) => Number(a.id) - Number(b.id));
  return digest(`id,count\n${sorted.map(({ id, points }) => `${id},${points}\n`).join('')}`);
}
