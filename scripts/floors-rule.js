// The lint rule that keeps imports running down the floors of docs/architecture.md.
import { dirname, relative, resolve, sep } from 'node:path';

const SOURCE = resolve(import.meta.dirname, '../src');

const FLOORS = [
  ['errors'],
  ['wasm', 'plain-data', 'package-info', 'leftovers', 'advice', 'checks', 'wording'],
  ['columnar', 'geometry', 'storage'],
  ['formats', 'rdd'],
  ['dataframe', 'cluster'],
  ['metrics'],
  ['pointcloud', 'perception', 'ml'],
  ['classify'],
  ['session'],
  ['viewer'],
  ['cli', 'index'],
];

/** Files besides index.ts that other folders may import, so that a thread or a command loads less. */
const ENTRY_FILES = new Set([
  'cluster/net/server',
  'classify/contract',
  'classify/files',
  'columnar/arrow',
  'columnar/arrow-ipc/index',
  'columnar/foreign',
  'dataframe/stages',
  'dataframe/tasks/write',
  'dataframe/volume-columns',
  'formats/attach/index',
  'formats/crs/index',
  'formats/crs/transform',
  'formats/in-task',
  'formats/store/index',
  'geometry/cells',
  'geometry/feature-names',
  'geometry/features',
  'geometry/ground',
  'geometry/morton',
  'geometry/point-search',
  'geometry/tiling',
  'geometry/timeline',
  'geometry/volumes',
  'metrics/public',
  'perception/labels/index',
  'ml/parts',
  'rdd/api/index',
  'rdd/in-task',
  'rdd/single-task',
  'rdd/steps/user-code',
]);

const floorOf = (folder) => FLOORS.findIndex((folders) => folders.includes(folder));
const moduleName = (path) =>
  relative(SOURCE, path)
    .replaceAll(sep, '/')
    .replace(/\.[jt]s$/, '');

export const floors = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const [from] = moduleName(context.filename).split('/');

    function check({ source }) {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const target = moduleName(resolve(dirname(context.filename), source.value));
      const [to, ...rest] = target.split('/');
      if (to === from) return;
      const report = (message) => context.report({ node: source, message });
      if (floorOf(to) < 0 || floorOf(to) >= floorOf(from)) {
        report(`src/${from} may import only from floors below its own, and src/${to} is not on one.`);
      } else if (rest.length > 0 && rest.join('/') !== 'index' && !ENTRY_FILES.has(target)) {
        report(`Import src/${to} through its index.ts or one of its entry files.`);
      }
    }

    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
