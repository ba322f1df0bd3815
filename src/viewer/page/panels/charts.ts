/** The charts of the widgets. */
import type { Distribution, Label, WidgetResult } from '../../protocol.js';
import { el, figure, percent, table, whole } from '../dom.js';
import type { Palette } from '../palette.js';

const SVG = 'http://www.w3.org/2000/svg';
const MOST_CLASS_ROWS = 12;

interface Bar {
  readonly name: string;
  readonly value: number;
  readonly colour?: string;
}

/** With `total`, each bar also says its share of that. */
export function bars(rows: readonly Bar[], total?: number): HTMLElement {
  const longest = Math.max(...rows.map(({ value }) => value));
  const row = ({ name, value, colour = '' }: Bar): HTMLElement =>
    el(
      'div',
      {},
      el('span.name', { title: name }, name),
      el('span.bar', { style: { width: `${(100 * Math.max(value, 0)) / longest}%`, '--colour': colour } }),
      el('span.figure', {}, figure(value)),
      el('span.quiet', {}, total === undefined ? '' : percent(value / total)),
    );
  return el('div.bars', {}, ...rows.map(row));
}

const sumOf = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0);

function histogram(counts: readonly number[], colour: string): HTMLElement {
  const tallest = Math.max(1, ...counts);
  const [svg, path] = ['svg', 'path'].map((tag) => document.createElementNS(SVG, tag));
  svg.setAttribute('viewBox', `0 -1 ${counts.length} 1`);
  svg.setAttribute('preserveAspectRatio', 'none');
  path.setAttribute('d', `M0 0${counts.map((count) => `V${-count / tallest}h1`).join('')}V0`);
  svg.append(path);
  return el('div', { title: `${whole(sumOf(counts))} points`, style: { '--colour': colour } }, svg);
}

/** A row for each class, the largest first, and a column for each distribution. Each histogram has its own height. */
export function histograms(distributions: readonly Distribution[], palette: Palette): HTMLElement {
  const classes = distributions[0].classes.toSorted((a, b) => sumOf(b.counts) - sumOf(a.counts));
  if (classes.length === 0) return el('p.quiet', {}, 'No point here has a value.');
  const cell = ({ classes }: Distribution, label: Label): HTMLElement =>
    histogram(classes.find((found) => found.label === label)?.counts ?? [0], palette.classColour(label));
  const ends = ({ low, high }: Distribution): HTMLElement =>
    el('div.ends', {}, el('span', {}, figure(low)), el('span', {}, figure(high)));
  const more = classes.length > MOST_CLASS_ROWS && `${classes.length - MOST_CLASS_ROWS} more`;
  return table(
    [
      '',
      ...distributions.map(({ name }) => (distributions.length > 1 ? name.replace('saliency_', '') : name)),
    ],
    [
      ...classes
        .slice(0, MOST_CLASS_ROWS)
        .map(({ label }) => [palette.className(label), ...distributions.map((found) => cell(found, label))]),
      [more, ...distributions.map(ends)],
    ],
  );
}

export function widgetChart({ chart, table: { columns, rows }, truncated }: WidgetResult): HTMLElement {
  if (rows.length === 0) return el('p.quiet', {}, 'No rows.');
  const text = (value: string | number | null): string =>
    typeof value === 'number' ? figure(value) : (value ?? 'null');
  return el(
    'div.scrolls',
    {},
    chart === 'bars'
      ? bars(rows.map(([name, value]) => ({ name: `${name}`, value: Number(value) })))
      : table(
          columns,
          rows.map((row) => row.map(text)),
        ),
    truncated && el('p.quiet', {}, `The first ${rows.length} rows are shown.`),
  );
}
