// Runs the named suites of bench/, or all of them: `npm run bench -- join`.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';

const suites = readdirSync(import.meta.dirname)
  .filter((name) => name.endsWith('.bench.js'))
  .map((name) => name.replace('.bench.js', ''));
const wanted = process.argv.length > 2 ? process.argv.slice(2) : suites;

const unknown = wanted.filter((name) => !suites.includes(name));
if (unknown.length > 0) {
  console.error(`No such suite: ${unknown.join(', ')}. There are: ${suites.join(', ')}.`);
  process.exit(2);
}

console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}\n`);
for (const name of wanted) {
  console.log(`## ${name}\n`);
  execFileSync(process.execPath, [join(import.meta.dirname, `${name}.bench.js`)], { stdio: 'inherit' });
}
