// Compares the public interface with its record in api/: the exports' types, the commands' flags and SQL's
// functions. With --update, rewrites the record. What a release had may be added to, and never taken away.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { connect } from 'pointframe';
import { createProgram } from '#dist/cli/program.js';

const SCRATCH = resolve('.cache/api');

function library() {
  const silent = { default: { logLevel: 'none', addToApiReportFile: false } };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve('dist/index.d.ts'),
      compiler: { tsconfigFilePath: resolve('tsconfig.json') },
      newlineKind: 'lf',
      apiReport: {
        enabled: true,
        reportFileName: 'library',
        reportFolder: SCRATCH,
        reportTempFolder: `${SCRATCH}/new`,
        includeForgottenExports: true,
      },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  });
  mkdirSync(SCRATCH, { recursive: true });
  const { errorCount } = Extractor.invoke(config, {
    localBuild: true,
    messageCallback: (message) => void (message.handled = message.logLevel !== 'error'),
  });
  if (errorCount > 0) throw new Error('The declarations cannot be read. Run `npm run build` first.');
  const [, code] = /```ts\n(.*)```/s.exec(readFileSync(`${SCRATCH}/library.api.md`, 'utf8'));
  return code.split('\n').filter((line) => !/^\s*(\/\/|$)/.test(line));
}

async function commands() {
  const choices = ({ argChoices }) => (argChoices ? ` ${argChoices.join('|')}` : '');
  return (await createProgram()).commands.flatMap((command) => [
    `${command.name()} ${command.usage()}`,
    ...command.options
      .map((option) => `  ${option.flags}${choices(option)}${option.mandatory ? ' (required)' : ''}`)
      .sort(),
  ]);
}

async function sqlFunctions() {
  const pf = await connect({ threads: 0 });
  return (await (await pf.sql('SHOW FUNCTIONS')).collect()).map((row) => row.function);
}

for (const [name, report] of Object.entries({ library, commands, 'sql-functions': sqlFunctions })) {
  const path = `api/${name}.txt`;
  const lines = await report();
  const text = `${lines.join('\n')}\n`;
  if (process.argv.includes('--update')) writeFileSync(path, text);
  const recorded = readFileSync(path, 'utf8');
  if (recorded === text) continue;
  const before = recorded.trimEnd().split('\n');
  console.error(
    `${path} no longer describes the code. If no program breaks, run \`npm run api -- --update\`.`,
  );
  for (const line of before) if (!lines.includes(line)) console.error(`- ${line}`);
  for (const line of lines) if (!before.includes(line)) console.error(`+ ${line}`);
  process.exitCode = 1;
}
