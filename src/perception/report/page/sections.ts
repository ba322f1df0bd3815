/** The sections that split the figures: by curve, range, slice, time, log and frame. */
import { counted, countText } from '../../../wording.js';
import type { Curves, Figures, Picture, SliceFigures } from '../contract.js';
import { lineChart, precisionAgainstRecall, roundStep, SHARE_TICKS } from './charts.js';
import { drawingOf } from './drawing.js';
import { bandText, type Content, frameText, keyText, labelOf, legend, markup, shareText } from './markup.js';
import { figureTable, NAMES_WIDTH, sliceTable } from './tables.js';

/** A section's note and body. With none, it is left out. */
export type Part = readonly [note: Content, ...body: Content[]] | undefined;

const MOST_SLICE_COLUMNS = 12;
const MOST_ROWS = 50;
const COLOURS = 6;
const WIDTH = 1130;

const colourOf = (i: number): string => `series${i % COLOURS}`;
const seriesLegend = (names: readonly string[]): Content =>
  legend(names.map((name, i) => [colourOf(i), name]));
export const mainOf = ({ kind }: Figures): string => (kind === 'detection' ? 'ap' : 'iou');
export const restText = (all: number, shown: number): string =>
  all > shown ? ` Shown are ${shown} of ${countText(all)}; report.json has all.` : '';

const pooled = ({ kind }: Figures): string =>
  kind === 'detection'
    ? 'All classes together, each cut off at the score of its best F1.'
    : 'The points of all classes but the background, together.';

function curvesPart(figures: Figures & { kind: 'detection' }, classes: readonly string[]): Part {
  const drawn = classes.filter((name) => Object.hasOwn(figures.curves, name));
  if (drawn.length === 0) return undefined;
  const linesOf = (name: string): [string, Curves[string][string]][] =>
    Object.entries(figures.curves[name]).sort(([a], [b]) => Number(a) - Number(b) || 0);
  const thresholdText = (threshold: string): string =>
    figures.metric === 'kitti'
      ? labelOf(threshold)
      : figures.metric === 'iou'
        ? `IoU ≥ ${threshold}`
        : `within ${threshold} m`;
  const charts = drawn.map((name) => {
    const lines = linesOf(name).map(([, { recall, precision }], i) => ({
      colour: colourOf(i),
      points: recall.map((x, k) => [x, precision[k]] as const),
    }));
    const axes = {
      name: `Precision against recall: ${name}`,
      width: 220,
      height: 190,
      ticks: SHARE_TICKS,
      across: 'Recall',
    };
    return markup`<figure><figcaption>${name}<br><span>AP&nbsp;${shareText(figures.classes[name].ap)}</span></figcaption>${lineChart(axes, lines)}</figure>`;
  });
  return [
    'Precision against recall, as the limit on the score falls.',
    seriesLegend(linesOf(drawn[0]).map(([threshold]) => thresholdText(threshold))),
    markup`<div class="curves">${charts}</div>`,
  ];
}

export function precisionPart(figures: Figures, classes: readonly string[]): Part {
  if (figures.kind === 'detection') return curvesPart(figures, classes);
  const spots = classes
    .map((name) => ({ name, ...(figures.classes[name] as Record<'precision' | 'recall', number>) }))
    .filter(({ precision, recall }) => precision !== null && recall !== null)
    .map((spot, i) => ({ ...spot, number: i + 1 }));
  if (spots.length === 0) return undefined;
  const key = spots.map(
    ({ name, precision, recall }) =>
      markup`<li>${name} <span class="faint">${shareText(precision)}&nbsp;/&nbsp;${shareText(recall)}</span></li>`,
  );
  return [
    'A dot for each class that is both true and predicted somewhere. The list gives precision / recall.',
    markup`<div class="beside">${precisionAgainstRecall(spots)}<ol class="key">${key}</ol></div>`,
  ];
}

export const withTruth = (figures: Figures, classes = figures.confusion.classes): string[] =>
  classes.filter((name) => figures.classes[name].truths !== 0);

export function rangePart(figures: Figures, classes: readonly string[]): Part {
  if (figures.byRange.length === 0) return undefined;
  const bands = figures.byRange.map((band) => [bandText(band), band] as const);
  const isOfBoxes = figures.kind === 'detection';
  const [counts, shares] = isOfBoxes
    ? [
        ['truths', 'detections'],
        ['meanApOfPresent', 'meanRecall'],
      ]
    : [['rows'], ['meanIou', 'overallAccuracy']];
  const placeOf = (i: number): number => (i + 0.5) / bands.length;
  const lines = shares.map((name, k) => ({
    colour: colourOf(k),
    points: bands.map(
      ([text, band], i) => [placeOf(i), band[name] as number | null, `${labelOf(name)}, ${text}`] as const,
    ),
  }));
  const ticks = bands.map(([text], i) => [placeOf(i), text] as const);
  return [
    isOfBoxes
      ? 'Each band is scored on its own. The means are over the classes that have true boxes in it.'
      : 'The mean is over the classes that occur in the band.',
    seriesLegend(shares.map(labelOf)),
    lineChart(
      {
        name: 'Metrics by range',
        width: WIDTH,
        height: 220,
        ticks,
        across: 'Distance from the vehicle',
        margins: [NAMES_WIDTH, 0],
      },
      lines,
    ),
    sliceTable(bands, [...counts, ...shares], withTruth(figures, classes), mainOf(figures)),
  ];
}

export function slicePart(figures: Figures, classes: readonly string[]): Part {
  const { by } = figures;
  const slices = ((figures.slices ?? []) as SliceFigures[]).map(
    (slice) => [by.map((name) => keyText(slice[name])).join(', '), slice] as const,
  );
  if (slices.length === 0) return undefined;
  const summary = Object.keys(slices[0][1]).filter((name) => name !== 'classes' && !by.includes(name));
  if (slices.length <= MOST_SLICE_COLUMNS)
    return [false, sliceTable(slices, summary, withTruth(figures, classes), mainOf(figures), by.join(', '))];
  const main = figures.kind === 'detection' ? 'meanAp' : 'meanIou';
  const worst =
    slices.length > MOST_ROWS
      ? slices.toSorted(([, a], [, b]) => Number(a[main] ?? 2) - Number(b[main] ?? 2))
      : slices;
  const note = slices.length > MOST_ROWS && `The worst first.${restText(slices.length, MOST_ROWS)}`;
  return [note, figureTable(by.join(', '), summary, worst.slice(0, MOST_ROWS), main)];
}

export function timePart(figures: Figures): Part {
  const periods = figures.overTime;
  if (periods.length < 2) return undefined;
  const size = periods[0].frames;
  const hasTimes = (periods.at(-1)!.seconds ?? 0) > 0;
  const places = periods.map(({ seconds }, i) => (hasTimes ? seconds! : i * size));
  const end = places.at(-1)!;
  const step = roundStep(Math.max(end / 10, hasTimes ? 0 : 1));
  const ticks = Array.from(
    { length: Math.floor(end / step) + 1 },
    (_, i) => [(i * step) / end, (i * step).toLocaleString('en')] as const,
  );
  const names = ['precision', 'recall'] as const;
  const lines = names.map((name, k) => ({
    colour: colourOf(k),
    points: periods.map(
      (period, i) => [places[i] / end, period[name], `${labelOf(name)}, ${frameText(period.first)}`] as const,
    ),
  }));
  const worst = figures.worstFrames.map(({ position }) => places[Math.floor(position / size)] / end);
  const across = hasTimes
    ? 'Seconds from the first frame'
    : figures.byLog.length > 1
      ? 'Frames, log after log'
      : 'Frames';
  return [
    `${pooled(figures)} A step is ${counted(size, 'frame')}.${worst.length > 0 ? ' Numbers mark the worst frames.' : ''}`,
    seriesLegend(names.map(labelOf)),
    lineChart(
      { name: 'Precision and recall over time', width: WIDTH, height: 240, ticks, across },
      lines,
      worst,
    ),
  ];
}

export function logPart(figures: Figures): Part {
  const { byLog } = figures;
  if (byLog.length < 2) return undefined;
  const rows = byLog.slice(0, MOST_ROWS).map((log) => [log.log, { ...log }] as const);
  return [
    `${pooled(figures)} The lowest F1 first.${restText(byLog.length, MOST_ROWS)}`,
    figureTable('Log', ['frames', 'tp', 'fp', 'fn', 'precision', 'recall'], rows, 'recall'),
  ];
}

export function worstPart({ kind, overTime, worstFrames }: Figures, pictures: readonly Picture[]): Part {
  if (worstFrames.length === 0) return overTime.length > 0 ? ['No frame has an error.'] : undefined;
  const hasDots = ({ whole }: Picture): boolean => whole.cells.some(Boolean);
  const hasPoints = pictures.some(hasDots);
  const marks: [string, string][] =
    kind === 'detection'
      ? [
          ['missed', 'Missed'],
          ['false', 'False detection'],
          ['right', 'Right detection'],
          ['truth', 'Its true box'],
          ['plain', 'Points'],
        ]
      : [
          ['missed', 'Missed'],
          ['false', 'Background taken for an object'],
          ['confused', 'Wrong class'],
          ['right', 'Right'],
          ['plain', 'Background'],
          ['truth', 'True volume'],
        ];
  const frames = worstFrames.map(({ keys, errors, tp, fp, fn }, i) => {
    const counts =
      kind === 'detection'
        ? `${countText(fn)} missed, ${countText(fp)} false, ${countText(tp)} found`
        : counted(errors, 'wrong point');
    const isBare = hasPoints && !hasDots(pictures[i]);
    return markup`<figure class="frame" id="frame${i + 1}"><figcaption><b>${i + 1}</b>${counts} <span>in ${frameText(keys)}${isBare && ', which has no points here'}</span></figcaption>${drawingOf(pictures[i])}</figure>\n`;
  });
  return [
    'The frames with the most errors, passing over close neighbours. From above, with x to the right and a cross at the origin. The close-up shows the dashed square.',
    legend(marks.filter(([mark]) => hasPoints || mark !== 'plain')),
    frames,
  ];
}
