/** Where a function stands in its file, so that a task's stack trace points there. */
import { findSourceMap, type SourceMapping } from 'node:module';
import { fileURLToPath } from 'node:url';
import type { FunctionFacts } from './inspect.js';
import type { FunctionPart, PlacedText } from './shipped.js';
import type { FunctionSyntax } from './syntax.js';

const LINE_END = /\r\n|[\n\r\u2028\u2029]/;

/** A line break changes nothing after the first of these tokens, or before the second. */
const BREAKS_AFTER = new Set([
  '{',
  '}',
  '(',
  '[',
  ',',
  ';',
  '=>',
  '?',
  ':',
  '=',
  '&&',
  '||',
  '??',
  '+/-',
  '*',
]);
const BREAKS_BEFORE = new Set(['.', '?.', '?', ':', '{', '}', 'throw', 'return', 'new']);
const NEVER_AFTER = new Set(['return', 'throw', 'name']);

type Position = Pick<PlacedText, 'line' | 'column'>;

function advanced({ line, column }: Position, text: string): Position {
  const lines = text.split(LINE_END);
  return { line: line + lines.length - 1, column: lines.at(-1)!.length + (lines.length > 1 ? 0 : column) };
}

function mayBreak(before: string, label: string): boolean {
  if (label === 'template' || label === 'invalidTemplate') return false;
  // `yield` and `async` are names to the tokenizer.
  return (
    BREAKS_AFTER.has(before) || (BREAKS_BEFORE.has(label) && (label === '.' || !NEVER_AFTER.has(before)))
  );
}

/** Compiled text, with its tokens moved down and right to where the source map says they were written. */
function spacedOut(compiled: PlacedText, { tokens }: FunctionSyntax, url: string): PlacedText | undefined {
  const map = findSourceMap(url);
  const origin = ({ line, column }: Position): Partial<SourceMapping> => map?.findEntry(line, column) ?? {};
  const { originalSource, originalLine = 0, originalColumn = 0 } = origin(compiled);
  if (originalSource === undefined) return undefined;
  const file = originalSource.startsWith('file:') ? fileURLToPath(originalSource) : originalSource;
  const start = { line: originalLine, column: originalColumn };
  let [from, to]: Position[] = [compiled, start];
  let text = '';
  tokens.forEach(({ label, start, end }, i) => {
    let gap = compiled.text.slice(tokens[i - 1]?.end ?? 0, start);
    from = advanced(from, gap);
    const { originalLine: line = 0, originalColumn: column = 0 } = origin(from);
    if (i > 0 && mayBreak(tokens[i - 1].label, label)) {
      if (line > to.line) gap = '\n'.repeat(line - to.line) + ' '.repeat(column);
      else if (line === to.line && !LINE_END.test(gap)) gap = gap.padEnd(column - to.column);
    }
    const token = compiled.text.slice(start, end);
    text += gap + token;
    [from, to] = [advanced(from, token), advanced(to, gap + token)];
  });
  return { text, file, ...start };
}

export function place(
  text: string,
  syntax: FunctionSyntax,
  { script, line, column }: NonNullable<FunctionFacts['location']>,
): Pick<FunctionPart, 'compiled' | 'original' | 'strict'> {
  const { source } = script;
  const lineEnds = new RegExp(LINE_END, 'g');
  for (let passed = 0; passed < line; passed++) lineEnds.exec(source);
  const start = Math.max(0, source.lastIndexOf(text, lineEnds.lastIndex + column));
  const compiled = { text, file: script.path, ...advanced({ line: 0, column: 0 }, source.slice(0, start)) };
  return {
    compiled,
    original: script.url ? spacedOut(compiled, syntax, script.url) : undefined,
    strict: script.isModule || /^\s*(['"])use strict\1/m.test(source.slice(0, 2000)),
  };
}
