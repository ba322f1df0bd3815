/** The key to the colours, and the list of classes. A click on an entry hides it. */
import type { ClassCounts, Label, Summary } from '../../protocol.js';
import { ask } from '../client.js';
import { byId, el, figure, fill, short, swatch } from '../dom.js';
import { classEntry, type Paints, valueEntry } from '../paints.js';
import { type Palette, rampOf } from '../palette.js';
import { change, view, watch } from '../view-state.js';

const inOrder = new Intl.Collator('en', { numeric: true });

export function legendEntry(
  entry: string,
  name: string,
  colour: string,
  note = '',
  title = name,
): HTMLElement {
  const others = view.hidden.filter((hidden) => hidden !== entry);
  const isShown = others.length === view.hidden.length;
  const onclick = (): void => change({ hidden: isShown ? [...others, entry] : others });
  const parts = [swatch(colour), el('span.name', {}, name), el('span.quiet', {}, note)];
  return el('button.entry', { title, ariaPressed: `${isShown}`, onclick }, ...parts);
}

export class Legend {
  private counts = new Map<Label, number>();
  private countedSweep: number | undefined;

  constructor(
    private readonly paints: Paints,
    private readonly palette: Palette,
    private readonly summary: Summary,
  ) {
    paints.onLabels = () => this.list();
    byId('show-all').onclick = () => change({ hidden: [] });
    watch(['hidden', 'colour'], () => this.list());
  }

  /** Adds the size of each class. That reads the whole cloud, so it waits for the picture. */
  async count(sweep: number): Promise<void> {
    if (this.countedSweep === sweep || this.summary.truth === null) return;
    this.countedSweep = sweep;
    const { classes } = await ask<ClassCounts>('classes', { sweep }).catch(() => ({ classes: [] }));
    if (this.countedSweep !== sweep) return;
    this.counts = new Map(classes.map(({ label, points }) => [label, points]));
    this.list();
  }

  private list(): void {
    const { palette, counts } = this;
    const labels = counts.size > 0 ? [...counts.keys()] : [...this.paints.classes];
    const entries = labels
      .sort((a, b) => inOrder.compare(a ?? '', b ?? ''))
      .map((label) => {
        const note = counts.has(label) ? short(counts.get(label)!) : '';
        const title = `${this.summary.truth} = ${label}`;
        return legendEntry(
          classEntry(label),
          palette.className(label),
          palette.classColour(label),
          note,
          title,
        );
      });
    fill(byId('legend'), ...entries);
    byId('classes-section').hidden = this.summary.truth === null || entries.length === 0;
    byId('show-all').hidden = view.hidden.length === 0;
    fill(byId('key'), ...this.key());
  }

  private key(): HTMLElement[] {
    const { colour } = view;
    const scale = this.paints.scaleOf(colour);
    if (scale?.kind === 'labels') {
      const entries = this.palette.entries(scale).sort(([a], [b]) => inOrder.compare(a, b));
      return entries.map(([name, own]) => legendEntry(valueEntry(colour, name), name, own));
    }
    if (scale?.kind !== 'ramp') return [];
    return [
      el('div.ramp', { style: { background: `linear-gradient(to right, ${rampOf(colour).join(', ')})` } }),
      el('div.ends', {}, ...[scale.low, scale.high].map((end) => el('span', {}, figure(end)))),
    ];
  }
}
