// The manual's pages, and their blocks of code.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/environment.js';

const FENCED = /^```(\w*)\n(.*?)^```$/gms;

export const pages = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
].map((path) => {
  const text = readFileSync(join(ROOT, path), 'utf8');
  const blocks = [...text.matchAll(FENCED)].map(([, language, code]) => ({ language, code }));
  return {
    path,
    text,
    prose: text.replace(FENCED, ''),
    code: (...languages) =>
      blocks.filter(({ language }) => languages.includes(language)).map(({ code }) => code),
  };
});
