/** A classification against the truth, and two of them side by side. */
import type { Job, Scores } from '../../protocol.js';
import { el, percent, short, swatch, table, whole } from '../dom.js';
import { type Palette, VERDICT_COLOURS } from '../palette.js';

/** A cell's shade is its share of the row. */
function confusionTable({ classes, confusion }: Scores, palette: Palette): HTMLElement {
  const mark = (label: string): HTMLElement => swatch(palette.classColour(label), palette.className(label));
  const rows = confusion.map((counts, truth) => {
    const { label } = classes[truth];
    const total = counts.reduce((sum, count) => sum + count, 0);
    const cells = counts.map((count, predicted) => {
      const title = `${palette.className(label)} taken for ${palette.className(classes[predicted].label)}: ${whole(count)}`;
      const share = `${75 * Math.sqrt(count / (total || 1))}%`;
      const style = { '--colour': VERDICT_COLOURS[Number(truth !== predicted)], '--share': share };
      return el('td', { title, style }, count > 0 ? short(count) : '·');
    });
    return (
      total > 0 && el('tr', {}, el('th', {}, mark(label), el('span', {}, palette.className(label))), ...cells)
    );
  });
  const head = el('tr', {}, el('th'), ...classes.map(({ label }) => el('th', {}, mark(label))));
  return el('table', { id: 'confusion' }, head, ...rows);
}

function scoreTable(jobs: readonly Job[], palette: Palette): HTMLElement {
  const all = jobs.map(({ scores }) => scores!);
  const row = (name: string, values: (number | null | undefined)[]): (string | HTMLElement)[] => {
    const isBest = (value: number): boolean => values.some((other) => value > (other ?? Infinity));
    return [
      name,
      ...values.map((value) => el(isBest(value ?? 0) ? 'span.best' : 'span', {}, percent(value))),
    ];
  };
  const labels = new Set(all.flatMap(({ classes }) => classes.map(({ label }) => label)));
  const iou = (label: string): (number | null | undefined)[] =>
    all.map(({ classes }) => classes.find((found) => found.label === label)?.iou);
  const scores = table(jobs.length > 1 ? ['', ...jobs.map(({ title }) => title)] : null, [
    row(
      'Accuracy',
      all.map(({ overallAccuracy }) => overallAccuracy),
    ),
    row(
      'Mean IoU',
      all.map(({ meanIou }) => meanIou),
    ),
    ...[...labels].map((label) => row(palette.className(label), iou(label))),
  ]);
  return Object.assign(scores, { id: 'score-table' });
}

/** `other` classified the same points. */
export function scorePanel(job: Job, other: Job | undefined, palette: Palette): HTMLElement[] {
  const compared = other?.scores ? [other, job].sort((a, b) => a.id - b.id) : [job];
  return [
    el('h2', {}, 'Scores, and IoU by class'),
    el('div.scrolls', {}, scoreTable(compared, palette)),
    el(
      'h2',
      { title: 'Rows are the truth, and columns the predictions' },
      `Truth by prediction: ${job.title}`,
    ),
    el('div.scrolls', {}, confusionTable(job.scores!, palette)),
  ];
}
