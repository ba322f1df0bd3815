/** The panel of the selection: its bounds, its widgets, and the buttons that start jobs on it. */
import type { ClassCounts, Distribution, Summary, WidgetResult } from '../../protocol.js';
import { ask } from '../client.js';
import { byId, el, fill, option, pause, problem, whole } from '../dom.js';
import type { Palette } from '../palette.js';
import { ordered } from '../selection-box.js';
import { change, selection, view, watch } from '../view-state.js';
import { bars, histograms, widgetChart } from './charts.js';
import type { JobList } from './job-list.js';

/** The features of more points than this wait for a click. */
const MOST_POINTS_UNASKED = 1_000_000;
/** So that a drive that plays does not start a query for each sweep. */
const DELAY_MS = 150;
const SALIENCY = ['line', 'surface', 'point'].map((kind) => `feature:saliency_${kind}`).join(' ');

/** A place for a widget's answer. A new question abandons the old one, which stops its job. */
class Slot {
  private asking = new AbortController();

  constructor(readonly element: HTMLElement) {}

  abandon(): void {
    this.asking.abort();
    this.asking = new AbortController();
    this.element.classList.add('waiting');
  }

  show(...content: Parameters<typeof fill>[1][]): void {
    this.element.classList.remove('waiting');
    fill(this.element, ...content);
  }

  async load<Answer>(
    route: string,
    more: object,
    draw: (answer: Answer) => HTMLElement[],
  ): Promise<Answer | undefined> {
    this.abandon();
    const { signal } = this.asking;
    if (!this.element.hasChildNodes()) fill(this.element, el('p', {}, 'Computing…'));
    try {
      await pause(DELAY_MS);
      const answer = await ask<Answer>(route, { ...selection(), ...more }, signal);
      this.show(...draw(answer));
      return answer;
    } catch (error) {
      if (!signal.aborted) this.show(problem(error));
      return undefined;
    }
  }
}

function startBounds(): void {
  const inputs = Array.from({ length: 6 }, (_, i) =>
    el('input', {
      type: 'number',
      step: 'any',
      ariaLabel: `${i < 3 ? 'Least' : 'Greatest'} ${'xyz'[i % 3]}`,
    }),
  );
  const show = (): void => inputs.forEach((input, i) => (input.value = `${view.box?.[i] ?? ''}`));
  for (const input of inputs) {
    input.onchange = () => {
      const ends = inputs.map(({ valueAsNumber }) => valueAsNumber);
      if (ends.every(Number.isFinite)) change({ box: ordered(ends) });
      show();
    };
  }
  fill(
    byId('bounds'),
    ...[...'xyz'].flatMap((axis, i) => [el('span.quiet', {}, axis), inputs[i], inputs[3 + i]]),
  );
  byId('clear').onclick = () => change({ box: null });
  watch(['box'], show);
}

function startJobButtons({ models, saveFormats }: Summary, jobs: JobList): void {
  const [model, format] = ['model', 'format'].map((id) => byId<HTMLSelectElement>(id));
  fill(model, ...models.map((name, index) => option(index, name)));
  fill(format, ...saveFormats.map((name) => option(name, `.${name}`)));
  byId('classify-section').hidden = models.length === 0;
  watch(['box'], () => (byId('classify-hint').hidden = models.length === 0 || view.box !== null));
  byId('classify').onclick = () =>
    void jobs.start({ ...selection(), kind: 'classify', model: Number(model.value) });
  byId('save').onclick = () => void jobs.start({ ...selection(), kind: 'save', format: format.value });
}

export function startSelection(
  summary: Summary,
  palette: Palette,
  jobs: JobList,
  radius: () => number,
): void {
  startBounds();
  startJobButtons(summary, jobs);
  const [counts, distributions] = ['counts', 'distributions'].map((id) => new Slot(byId(id)));
  const widgets = summary.widgets.map((title) => {
    const slot = new Slot(el('div'));
    byId('widgets').append(el('section', {}, el('h2', {}, title), slot.element));
    return slot;
  });
  const [subject, radiusInput] = [
    byId<HTMLSelectElement>('distribution-of'),
    byId<HTMLInputElement>('radius'),
  ];
  const numbers = summary.columns.filter((name) => name !== summary.truth && summary.numbers.includes(name));
  fill(
    subject,
    option(SALIENCY, 'Saliency'),
    el('optgroup', { label: 'Features' }, ...summary.features.map((name) => option(`feature:${name}`, name))),
    el('optgroup', { label: 'Columns' }, ...numbers.map((name) => option(`column:${name}`, name))),
  );
  /** Of the selection, once they are counted. */
  let points: number | undefined;

  function drawCounts({ points, classes }: ClassCounts): HTMLElement[] {
    const note = view.filter ? ' points pass the filter' : ' points';
    const rows = classes.map(({ label, points: value }) => {
      return { name: palette.className(label), value, colour: palette.classColour(label) };
    });
    const total = el('p.total', {}, whole(points), el('span.quiet', {}, note));
    return summary.truth === null ? [total] : [total, bars(rows, points)];
  }

  function loadDistributions(isAsked = false): void {
    const isFeature = subject.value.startsWith('feature:');
    radiusInput.value = `${radius()}`;
    radiusInput.parentElement!.hidden = !isFeature;
    distributions.abandon();
    if (points === undefined) return;
    if (points === 0) return distributions.show(el('p.quiet', {}, 'The box holds no points.'));
    if (isFeature && points > MOST_POINTS_UNASKED && !isAsked)
      return distributions.show(
        el('button', { onclick: () => loadDistributions(true) }, `Compute for ${whole(points)} points`),
      );
    if (isAsked) fill(distributions.element);
    const of = subject.value === SALIENCY ? SALIENCY.split(' ') : [subject.value];
    void distributions.load<Distribution[]>('distributions', { of, radius: radius() }, (found) => [
      histograms(found, palette),
    ]);
  }

  async function refresh(): Promise<void> {
    points = undefined;
    byId('selection').hidden = byId('selection-widgets').hidden = view.box === null;
    jobs.showPanel();
    for (const slot of [counts, distributions, ...widgets]) slot.abandon();
    if (!view.box) return;
    widgets.forEach(
      (slot, widget) => void slot.load<WidgetResult>('widget', { widget }, (result) => [widgetChart(result)]),
    );
    const counted = await counts.load('classes', {}, drawCounts);
    if (!counted) return;
    ({ points } = counted);
    loadDistributions();
  }

  subject.onchange = () => loadDistributions();
  radiusInput.onchange = () => change({ radius: Math.max(radiusInput.valueAsNumber || 0, 0) });
  watch(['radius'], loadDistributions);
  watch(['box', 'filter', 'sweep'], () => void refresh());
}
