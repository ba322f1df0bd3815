/** A report as one page, which has no script and loads nothing. */
import { createHash } from 'node:crypto';
import type { Verdict } from '../../../metrics/index.js';
import { packageVersion } from '../../../package-info.js';
import { countText } from '../../../wording.js';
import type { Figures, Picture } from '../contract.js';
import { type Content, keyText, Markup, markup, section } from './markup.js';
import {
  logPart,
  mainOf,
  type Part,
  precisionPart,
  rangePart,
  restText,
  slicePart,
  timePart,
  worstPart,
} from './sections.js';
import { cardsOf, factsOf, findingsPart } from './overview.js';
import { STYLE } from './style.js';
import { commonConfusions, confusionTable, figureTable, showsCounts } from './tables.js';

const MOST_CLASSES = 60;
const MOST_FAILURES = 10;
const ERRORS_NOTE =
  ' ATE, ASE and AOE are the errors of place (m), size (1 − IoU) and heading (rad): lower is better.';

/** The classes that occur, and of those the ones that the page has room for. */
function classesOf({ classes, confusion }: Figures): { occurring: string[]; shown: string[] } {
  const sizeOf = (name: string): number =>
    Number(classes[name].truths) + Number(classes[name].predictions ?? classes[name].detections);
  const occurring = confusion.classes.filter((name) => sizeOf(name) > 0);
  const largest = new Set(occurring.toSorted((a, b) => sizeOf(b) - sizeOf(a)).slice(0, MOST_CLASSES));
  return { occurring, shown: occurring.filter((name) => largest.has(name)) };
}

function verdictOf({ require, passed, tested, failures }: Verdict): Markup {
  // Six digits, since a figure that fails may round to its limit at three.
  const valueText = (value: unknown): string =>
    typeof value === 'number' && value % 1 !== 0 ? String(Number(value.toPrecision(6))) : keyText(value);
  const lines = failures.slice(0, MOST_FAILURES).map((row) =>
    Object.entries(row)
      .map(([name, value]) => `${name} = ${valueText(value)}`)
      .join(', '),
  );
  if (failures.length > lines.length) lines.push(`and ${countText(failures.length - lines.length)} more`);
  if (tested === 0) lines.push('Nothing is in this slice.');
  return markup`<div class="verdict ${passed ? 'passed' : 'failed'}"><b>${passed ? 'Passed' : 'Failed'}</b><code>${require}</code><ul>${lines.map((line) => markup`<li>${line}</li>`)}</ul></div>`;
}

function classPart(figures: Figures, occurring: readonly string[], shown: readonly string[]): Part {
  if (shown.length === 0) return ['There is nothing to measure.'];
  const main = mainOf(figures);
  const isOfBoxes = figures.kind === 'detection';
  const hidden = [main, 'apByThreshold', ...(isOfBoxes ? ['tp', 'precision'] : [])];
  const columns = [main, ...Object.keys(figures.classes[shown[0]]).filter((name) => !hidden.includes(name))];
  // Benchmarks give a class with no truth the worst errors, which nothing was measured to have.
  const rowOf = (name: string): Record<string, unknown> => {
    const row = figures.classes[name];
    return isOfBoxes && row.truths === 0 ? { truths: 0, detections: row.detections } : row;
  };
  const note = [
    isOfBoxes
      ? 'Recall is that of all detections. Keeping those from the score shown gives the best F1.'
      : 'Counts are of points.',
    columns.includes('ate') ? ERRORS_NOTE : '',
    columns.includes('ave') ? ' So it is for AVE and AAE, of velocity (m/s) and attribute.' : '',
    ' A dash is a figure that is not defined.',
    restText(occurring.length, shown.length),
  ];
  return [
    note,
    figureTable(
      'Class',
      columns,
      shown.map((name) => [name, rowOf(name)]),
      main,
    ),
  ];
}

function confusionPart({ kind, confusion }: Figures, shown: readonly string[]): Part {
  if (shown.length === 0) return undefined;
  const cells = showsCounts(shown.length)
    ? 'Cells are counts, shaded by their share of the row.'
    : 'Cells are percent of their row, and show their count on hover.';
  const rule =
    ' Each class is cut off at the score of its best F1. A missed box under a false one of another class counts as confused with it.';
  return [
    [cells, kind === 'detection' && rule],
    markup`<div class="beside">${confusionTable(confusion, shown)}${commonConfusions(confusion)}</div>`,
  ];
}

type Titled = [id: string, title: string, Part];

/** Slices that are bands of range too are folded away under the report's own. */
function splitParts(figures: Figures, shown: readonly string[]): Titled[] {
  const [bands, slices] = [rangePart(figures, shown), slicePart(figures, shown)];
  const by = figures.by.join(', ');
  if (!bands || !slices || by !== 'range_from')
    return [
      ['range', 'By range', bands],
      ['slices', `By ${by}`, slices],
    ];
  return [['range', 'By range', [...bands, markup`<details><summary>By ${by}</summary>${slices}</details>`]]];
}

export function pageOf(figures: Figures, pictures: readonly Picture[]): string {
  const { occurring, shown } = classesOf(figures);
  const { requirements, title } = figures;
  const parts: Titled[] = [
    [
      'requirements',
      'Requirements',
      requirements.length > 0 ? [false, requirements.map(verdictOf)] : undefined,
    ],
    ['findings', 'Where it fails', findingsPart(figures)],
    ['classes', 'Classes', classPart(figures, occurring, shown)],
    ['confusion', 'Confusion', confusionPart(figures, shown)],
    ['precision', 'Precision and recall', precisionPart(figures, shown)],
    ...splitParts(figures, shown),
    ['time', 'Over time', timePart(figures)],
    ['logs', 'Logs', logPart(figures)],
    ['worst', 'Worst frames', worstPart(figures, pictures)],
  ];
  const links: Content = parts.map(([id, name, part]) => part && markup`<a href="#${id}">${name}</a>`);
  const heading = figures.kind === 'detection' ? 'Detection report' : 'Segmentation report';
  const policy = `default-src 'none'; style-src 'sha256-${createHash('sha256').update(STYLE).digest('base64')}'; base-uri 'none'; form-action 'none'`;
  return markup`<!doctype html>
    <html lang="en"><head><meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="${policy}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${heading}${title && `: ${title}`}</title><style>${new Markup(STYLE)}</style></head>
    <body><header><h1>${heading}</h1>${title && markup`<p>${title}</p>`}<p class="note">${factsOf(figures).filter(Boolean).join(' ')}</p>
    ${cardsOf(figures)}<nav>${links}</nav></header>
    <main>${parts.map(([id, name, part]) => part && section(id, name, ...part))}</main>
    <footer>Made by pointframe ${packageVersion()}. report.json has these figures with all their digits.</footer></body></html>\n`
    .text;
}
