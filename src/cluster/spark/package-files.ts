/** What executors are sent: this package as it is installed here, with the packages that it needs. */
import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { OWN_FOLDER, packageFolder } from '../../rdd/single-task.js';

/** Large, and loaded by no task. */
const LEFT_OUT = new Set(['apache-arrow']);
const NEVER_RUN = /\.(map|[cm]?ts|md)$/;

function* filesIn(folder: string, name: string): Iterable<[string, string]> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const paths: [string, string] = [join(folder, entry.name), `${name}/${entry.name}`];
    if (entry.isDirectory() && entry.name !== 'node_modules') yield* filesIn(...paths);
    else if (entry.isFile() && !NEVER_RUN.test(entry.name)) yield paths;
  }
}

/** Each package lies in the `node_modules` of the one that needs it, unless it is found above already. */
function* dependenciesOf(
  folder: string,
  name: string,
  above: Map<string, string>,
): Iterable<[string, string]> {
  const manifest = join(folder, 'package.json');
  const { dependencies = {} } = JSON.parse(readFileSync(manifest, 'utf8')) as { dependencies?: object };
  const added = Object.keys(dependencies).flatMap((dependency): [string, string][] => {
    const found = !LEFT_OUT.has(dependency) && packageFolder(dependency, manifest);
    return found && above.get(dependency) !== realpathSync(found) ? [[dependency, realpathSync(found)]] : [];
  });
  for (const [dependency, found] of added) {
    const place = `${name}node_modules/${dependency}`;
    yield* filesIn(found, place);
    yield* dependenciesOf(found, `${place}/`, new Map([...above, ...added]));
  }
}

/** Each file's path, and its name in the archive. */
export function packageFiles(): [string, string][] {
  const root = join(OWN_FOLDER, '..');
  return [
    [join(root, 'package.json'), 'package.json'],
    ...filesIn(OWN_FOLDER, 'dist'),
    ...dependenciesOf(root, '', new Map()),
  ];
}
