/** What the commands that deal in classes and metrics share: their options, their tables and their exit status. */
import type { Command } from 'commander';
import { FLOAT64, type Row, STRING } from '../columnar/index.js';
import { type DataFrame, tableText } from '../dataframe/index.js';
import { jsonText } from '../formats/index.js';
import type { Evaluation, MetricOptions, Verdict } from '../metrics/index.js';
import { commaList, type JobFlags, printResult, repeated } from './job.js';

export const EXIT_UNMET = 3;
const MOST_FAILURES_SHOWN = 20;
const MOST_MATRIX_CLASSES = 16;

export type MetricFlags = Omit<MetricOptions, 'signal'>;

/** Commander names each flag's value as `ClassOptions` does. */
export function withClassOptions(command: Command): Command {
  return command
    .option('--classes <file>', 'a JSON file of names for class codes, and of mappings between classes')
    .option('--ignore <codes>', 'classes to leave out, such as 0,7', commaList);
}

export function withMetricOptions(command: Command): Command {
  return withClassOptions(command)
    .option('--by <sql>', 'split the results by a column or an expression; may be repeated', repeated)
    .option(
      '--require <sql>',
      `exit with 3 unless this holds, as in "recall >= 0.9 WHERE class = 'car'"; may be repeated`,
      repeated,
    );
}

export interface ReportFlags {
  readonly report?: string;
  readonly overwrite?: boolean;
}

export function withReportOptions(command: Command): Command {
  return command
    .option('--report <dir>', 'write report.html, which works offline, and report.json into this folder')
    .option('--overwrite', 'replace a report that is there');
}

export function metricOptionsOf({ classes, ignore, by, require }: MetricFlags): MetricFlags {
  return { classes, ignore, by, require };
}

/** A frame as a table, with fractions to four places. */
export async function metricsText(frame: DataFrame): Promise<string> {
  const { columns } = frame.relation;
  const rows = (await frame.collect()) as Row[];
  for (const { name, type } of columns) {
    if (type.kind !== 'float64') continue;
    if (rows.every((row) => row[name] === null || (row[name] as number) % 1 === 0)) continue;
    for (const row of rows) row[name] = (row[name] as number | null)?.toFixed(4) ?? null;
  }
  return tableText(columns, rows);
}

function verdictText({ require, passed, tested, failures }: Verdict): string {
  const lines = failures.slice(0, MOST_FAILURES_SHOWN).map((row) =>
    Object.entries(row)
      .map(([name, value]) => `${name} = ${jsonText(value)}`)
      .join(', '),
  );
  if (failures.length > lines.length) lines.push(`and ${failures.length - lines.length} more`);
  if (tested === 0)
    lines.push('nothing is in this slice: check the WHERE, and the spelling and letter case of its classes');
  return [`${passed ? 'passed' : 'FAILED'}: ${require}`, ...lines.map((line) => `  ${line}`)].join('\n');
}

/** Prints the figures, or the text and the verdicts. An unmet requirement sets the exit status. */
export async function printMetrics(
  flags: JobFlags & ReportFlags,
  figures: { readonly requirements: readonly Verdict[] },
  text: () => Promise<string>,
): Promise<void> {
  const { requirements } = figures;
  const unmet = requirements.filter(({ passed }) => !passed);
  if (unmet.length > 0) process.exitCode = EXIT_UNMET;
  const report =
    flags.report === undefined ? [] : [`The report is ${flags.report.replace(/\/$/, '')}/report.html`];
  await printResult(
    flags,
    figures,
    flags.json ? '' : [await text(), ...requirements.map(verdictText), ...report].join('\n'),
  );
  if (flags.json) for (const verdict of unmet) console.error(verdictText(verdict));
}

function matrixText(evaluation: Evaluation): string[] {
  const { classes, counts, unpredicted } = evaluation.toJSON().confusion;
  if (classes.length === 0 || classes.length > MOST_MATRIX_CLASSES) return [];
  const [corner, none] = ['truth \\ predicted', '(none)'];
  const names = unpredicted.some((rows) => rows > 0) ? [...classes, none] : classes;
  const schema = [{ name: corner, type: STRING }, ...names.map((name) => ({ name, type: FLOAT64 }))];
  const rows = counts.map((row, i) => ({
    ...Object.fromEntries(names.map((name, j) => [name, row[j] ?? unpredicted[i]])),
    [corner]: classes[i],
  }));
  return [tableText(schema, rows)];
}

export async function evaluationText(evaluation: Evaluation): Promise<string> {
  return [
    ...matrixText(evaluation),
    await metricsText(evaluation.classes.filter('truths + predictions > 0')),
    await metricsText(evaluation.summary),
  ].join('\n');
}

/** `extra` joins the JSON. */
export function printEvaluation(flags: JobFlags, evaluation: Evaluation, extra: object = {}): Promise<void> {
  return printMetrics(flags, { ...evaluation.toJSON(), ...extra }, () => evaluationText(evaluation));
}
