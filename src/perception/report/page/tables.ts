/** The page's tables. */
import { countText } from '../../../wording.js';
import type { Confusion, SliceFigures } from '../contract.js';
import {
  type Content,
  figureText,
  labelOf,
  type Markup,
  markup,
  NONE,
  shareText,
  shortened,
} from './markup.js';

type Figures = Readonly<Record<string, unknown>>;

export const SHADES = 10;
/** Of the first column of a table of slices. */
export const NAMES_WIDTH = 190;
const MOST_CLASSES_WITH_COUNTS = 12;
const MOST_CONFUSIONS = 8;

const shadeOf = (share: number): number => Math.min(SHADES - 1, Math.floor(share * SHADES));

const table = (kind: string, head: Content, rows: Content): Markup =>
  markup`<div class="scroll"><table class="${kind}"><thead><tr>${head}</tr></thead><tbody>${rows}</tbody></table></div>`;

const bar = (share: unknown): Content =>
  markup`<svg class="bar" width="64" height="8"><rect width="${typeof share === 'number' ? Math.round(share * 64) : 0}" height="8"/></svg>`;

/** A row of figures for each name. The column `main` has bars. */
export function figureTable(
  corner: string,
  columns: readonly string[],
  rows: readonly (readonly [Content, Figures])[],
  main?: string,
): Markup {
  const cell = (row: Figures, name: string): Markup =>
    markup`<td>${figureText(name, row[name])}${name === main && bar(row[name])}</td>`;
  return table(
    'figures',
    markup`<th>${corner}</th>${columns.map((name) => markup`<th>${labelOf(name)}</th>`)}`,
    rows.map(
      ([name, row]) => markup`<tr><th>${name}</th>${columns.map((column) => cell(row, column))}</tr>\n`,
    ),
  );
}

/** A column for each slice: its `summary` figures, and then the figure `main` of each class. */
export function sliceTable(
  slices: readonly (readonly [string, SliceFigures])[],
  summary: readonly string[],
  classes: readonly string[],
  main: string,
  corner = '',
): Markup {
  const cell = ({ truths, [main]: share }: Figures): Markup =>
    truths === 0 || typeof share !== 'number'
      ? markup`<td class="faint">${NONE}</td>`
      : markup`<td class="good${shadeOf(share)}">${shareText(share)} <small>${countText(truths as number)}</small></td>`;
  return table(
    slices.length > 4 ? 'slices' : 'slices few',
    markup`<th>${corner}</th>${slices.map(([name]) => markup`<th>${name}</th>`)}`,
    [
      summary.map(
        (name) =>
          markup`<tr><th>${labelOf(name)}</th>${slices.map(([, slice]) => markup`<td>${figureText(name, slice[name])}</td>`)}</tr>\n`,
      ),
      markup`<tr><th class="part" colspan="${slices.length + 1}">${labelOf(main)} of each class <span class="faint">and, in small type, how many are true</span></th></tr>`,
      classes.map(
        (name) => markup`<tr><th>${name}</th>${slices.map(([, slice]) => cell(slice.classes[name]))}</tr>\n`,
      ),
    ],
  );
}

/** Cells are shaded by their share of the row. In a large matrix they show that share, and the count on hover. */
export function confusionTable(
  { classes, counts, unpredicted, unfounded }: Confusion,
  shown: readonly string[],
): Markup {
  const places = shown.map((name) => classes.indexOf(name));
  const hasCounts = shown.length <= MOST_CLASSES_WITH_COUNTS;
  const none = unfounded ? '(missed)' : '(none)';
  const heads = unfounded || unpredicted.some((count) => count > 0) ? [...shown, none] : shown;
  const row = (name: string, all: readonly number[], rest: number, own?: number): Markup => {
    const total = all.reduce((sum, count) => sum + count, rest);
    const cells = heads.map((head, j) => {
      const count = j < places.length ? all[places[j]] : rest;
      if (count === 0) return markup`<td${j === own && markup` class="own"`}></td>`;
      const percent = (100 * count) / total;
      const text = hasCounts ? countText(count) : percent < 0.5 ? '·' : percent.toFixed(0);
      const title = `${name} as ${head}: ${countText(count)} (${percent.toFixed(1)}%)`;
      // The root keeps a confusion of a few percent in sight.
      const shade =
        j === own ? `own good${shadeOf(count / total)}` : `bad${shadeOf(Math.sqrt(count / total))}`;
      return markup`<td class="${shade}" title="${title}">${text}</td>`;
    });
    return markup`<tr><th title="${name}">${shortened(name, 32)}</th>${cells}</tr>\n`;
  };
  return table(
    hasCounts ? 'matrix' : 'matrix dense',
    markup`<th class="faint">true ↓ predicted →</th>${heads.map((name) => markup`<th title="${name}"><span>${shortened(name, 32)}</span></th>`)}`,
    [
      places.map((k, i) => row(classes[k], counts[k], unpredicted[k], i)),
      unfounded && row('(nothing)', unfounded, 0),
    ],
  );
}

export const showsCounts = (classes: number): boolean => classes <= MOST_CLASSES_WITH_COUNTS;

export function commonConfusions({ classes, counts }: Confusion): Content {
  const pairs = counts.flatMap((row, i) =>
    row.flatMap((count, j) => (i === j || count === 0 ? [] : { i, j, count })),
  );
  const rows = pairs.sort((a, b) => b.count - a.count).slice(0, MOST_CONFUSIONS);
  return (
    rows.length > 0 &&
    table(
      'pairs',
      markup`<th>Most often confused</th><th>Count</th>`,
      rows.map(
        ({ i, j, count }) =>
          markup`<tr><th>${classes[i]} <span class="faint">as</span> ${classes[j]}</th><td>${countText(count)}</td></tr>`,
      ),
    )
  );
}
