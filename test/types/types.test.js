import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import glob from 'fast-glob';
import t from 'tap';
import ts from 'typescript';

const files = glob
  .sync('*.types.ts', { cwd: import.meta.dirname })
  .map((name) => join(import.meta.dirname, name));
const program = ts.createProgram(files, {
  strict: true,
  noEmit: true,
  skipLibCheck: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.NodeNext,
  types: ['node'],
});

for (const file of files) {
  t.test(`${file}: exactly the marked lines fail to compile, with these messages`, async (t) => {
    const source = program.getSourceFile(file);
    const errors = new Map();
    for (const { start, messageText } of ts.getPreEmitDiagnostics(program, source)) {
      const { line } = source.getLineAndCharacterOfPosition(start);
      errors.set(line, `${errors.get(line) ?? ''}${ts.flattenDiagnosticMessageText(messageText, '\n')}\n`);
    }
    for (const [line, text] of readFileSync(file, 'utf8').split('\n').entries()) {
      const expected = /; \/\/ error: (.*)/.exec(text)?.[1];
      if (expected) t.match(errors.get(line) ?? 'It compiles.', expected, text);
      else if (errors.has(line)) t.fail(`${text}\n${errors.get(line)}`);
    }
  });
}
