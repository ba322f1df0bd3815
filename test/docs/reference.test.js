// The manual's links lead somewhere, and its references leave nothing out.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as library from 'pointframe';
import t from 'tap';
import { createProgram } from '#dist/cli/program.js';
import { ROOT } from '../support/environment.js';
import { pages } from './pages.js';

const pageAt = (path) => pages.find((page) => page.path === path);
const anchorsOf = (page) =>
  [...page.prose.matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-'),
  );
const linksOf = (page) =>
  [...page.prose.replace(/`[^`\n]*`/g, '').matchAll(/\]\(([^)#:]*)(?:#([^)]*))?\)/g)].map(
    ([, target, anchor]) => ({
      path: target ? join(dirname(page.path), target) : page.path,
      anchor,
    }),
  );

t.test('every link leads to a file and a heading', async (t) => {
  const broken = pages.flatMap((page) =>
    linksOf(page)
      .filter(
        ({ path, anchor }) =>
          !existsSync(join(ROOT, path)) || (anchor && !anchorsOf(pageAt(path)).includes(anchor)),
      )
      .map(({ path, anchor = '' }) => `${page.path}: ${path}#${anchor}`),
  );
  t.strictSame(broken, []);
});

t.test('the README links to every page', async (t) => {
  const linked = new Set(['README.md', ...linksOf(pageAt('README.md')).map(({ path }) => path)]);
  t.strictSame(
    pages.map(({ path }) => path).filter((path) => !linked.has(path)),
    [],
  );
});

t.test('the API reference names every export', async (t) => {
  const { text } = pageAt('docs/api.md');
  t.strictSame(
    Object.keys(library).filter((name) => !new RegExp(`\`(await )?${name}\\b`).test(text)),
    [],
  );
});

t.test('the command reference names every command and flag', async (t) => {
  const { text } = pageAt('docs/commands.md');
  const missing = (await createProgram()).commands.flatMap((command) =>
    [`pointframe ${command.name()}`, ...command.options.map(({ long }) => long)].filter(
      (name) => !new RegExp(`${name}(?![\\w-])`).test(text),
    ),
  );
  t.strictSame([...new Set(missing)], []);
});
