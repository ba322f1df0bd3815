/** The top of the page: what was measured, the headline figures, and where the model fails. */
import { BACKGROUND } from '../../../metrics/index.js';
import { counted, countText } from '../../../wording.js';
import type { Figures } from '../contract.js';
import { bandText, type Content, frameText, labelOf, type Markup, markup, shareText } from './markup.js';
import { mainOf, type Part, withTruth } from './sections.js';

const RULES = { nuscenes: "nuScenes' rules", av2: "Argoverse 2's rules", kitti: "KITTI's rules", iou: 'IoU' };
const HEADLINES = {
  meanIou: 'over the classes',
  overallAccuracy: 'of all points',
  meanAp: 'mean average precision',
  nds: 'detection score',
  cds: 'composite score',
  ate: 'error of place, m',
  ase: 'error of size',
  aoe: 'error of heading, rad',
  ave: 'error of velocity, m/s',
  aae: 'error of attribute',
};
const WEAKEST_CLASSES = 3;

/** The classes that a benchmark counts in its means although they have no truth. */
const paddingOf = (figures: Figures): number =>
  figures.kind === 'detection' && (figures.metric === 'av2' || figures.metric === 'nuscenes')
    ? Object.keys(figures.classes).length - withTruth(figures).length
    : 0;

export function factsOf(figures: Figures): string[] {
  const { frames, byLog } = figures;
  const logs =
    byLog.length === 1
      ? ` of ${byLog[0].log}`
      : byLog.length > 1
        ? ` of ${counted(byLog.length, 'log')}`
        : '';
  const where = `in ${counted(frames, 'frame')}${logs}`;
  if (figures.kind === 'segmentation') {
    return [
      `${counted(figures.rows, 'point')} ${where}.`,
      figures.ignored > 0 ? `Left out: ${counted(figures.ignored, 'point')}.` : '',
    ];
  }
  const { truths, detections, framesWithoutDetections: empty, detectionsOfUnknownFrames: unknown } = figures;
  return [
    `${counted(detections, 'detection')} against ${countText(truths)} true ${truths === 1 ? 'box' : 'boxes'} ${where}, scored by ${RULES[figures.metric]}.`,
    empty > 0 ? `There is no detection in ${counted(empty, 'frame')}.` : '',
    unknown > 0 ? `Left out: ${counted(unknown, 'detection')} for unknown frames.` : '',
    figures.note ?? '',
  ];
}

export function cardsOf(figures: Figures): Markup {
  const { requirements, classes } = figures;
  const card = (name: string, value: string, meaning: string, kind = ''): Markup =>
    markup`<div class="${kind}"><dt>${name}</dt><dd>${value}<small>${meaning}</small></dd></div>`;
  const met = requirements.filter(({ passed }) => passed).length;
  const verdict =
    requirements.length > 0 &&
    card(
      'Requirements',
      `${met} of ${requirements.length}`,
      'are met',
      met === requirements.length ? 'passed' : 'failed',
    );
  const values = new Map<string, unknown>(Object.entries(figures));
  const cards = Object.entries(HEADLINES).map(
    ([name, meaning]) => values.has(name) && card(labelOf(name), shareText(values.get(name)), meaning),
  );
  const [present, padding] = [withTruth(figures), paddingOf(figures)];
  const mean = present.reduce((sum, name) => sum + (classes[name].ap as number), 0) / present.length;
  const caveat =
    padding > 0 &&
    present.length > 0 &&
    markup`<p class="note">These means give the worst score to ${countText(padding)} of the benchmark's classes for having no true box here. Over the other ${present.length}, the mean AP is <b>${shareText(mean)}</b>.</p>`;
  return markup`<dl class="cards">${verdict}${cards}</dl>${caveat}`;
}

function weakClasses(figures: Figures): Content {
  const main = mainOf(figures);
  const shareOf = (name: string): number => (figures.classes[name][main] as number | null) ?? 1;
  const names = withTruth(figures).filter((name) => name !== BACKGROUND);
  const weakest = names
    .filter((name) => shareOf(name) < 1)
    .sort((a, b) => shareOf(a) - shareOf(b))
    .slice(0, Math.min(WEAKEST_CLASSES, names.length - 1));
  const listed = weakest.map(
    (name, i) =>
      markup`${i > 0 && ', '}<b>${name}</b> (${shareText(shareOf(name))}, with ${countText(figures.classes[name].truths as number)} true)`,
  );
  return weakest.length > 0 && markup`The lowest <a href="#classes">${labelOf(main)}</a>: ${listed}.`;
}

function commonestError({ confusion: { classes, counts, unpredicted, unfounded } }: Figures): Content {
  const errors = classes.flatMap((name, i) => [
    { count: unpredicted[i], name, what: unfounded ? 'missed' : 'with no prediction' },
    { count: unfounded?.[i] ?? 0, name, what: 'detected falsely' },
    ...counts[i].flatMap((count, j) =>
      i === j || count === 0 ? [] : { count, name, what: `taken for ${classes[j]}` },
    ),
  ]);
  const [most] = errors.filter(({ count }) => count > 0).sort((a, b) => b.count - a.count);
  if (!most) return false;
  const amount = counted(most.count, unfounded ? 'time' : 'point');
  return markup`The commonest <a href="#confusion">error</a>: <b>${most.name}</b> ${most.what} (${amount}).`;
}

function weakBand({ kind, byRange }: Figures): Content {
  const main = kind === 'detection' ? 'meanApOfPresent' : 'meanIou';
  const bands = byRange
    .filter((band) => band[main] !== null)
    .sort((a, b) => (a[main] as number) - (b[main] as number));
  const [worst, best] = [bands[0], bands.at(-1)];
  return (
    best &&
    best[main] !== worst[main] &&
    markup`The weakest <a href="#range">range</a>: <b>${bandText(worst)}</b> (${labelOf(main)} ${shareText(worst[main])}, against ${shareText(best[main])} at ${bandText(best)}).`
  );
}

function worstFrame({ kind, frames, worstFrames: [worst] }: Figures): Content {
  if (!worst || frames < 2) return false;
  const errors = counted(worst.errors, kind === 'detection' ? 'error' : 'wrong point');
  return markup`The worst <a href="#frame1">frame</a>: ${frameText(worst.keys)} (${errors}).`;
}

export function findingsPart(figures: Figures): Part {
  const findings = [weakClasses, commonestError, weakBand, worstFrame]
    .map((find) => find(figures))
    .filter(Boolean);
  if (findings.length === 0) return undefined;
  return [false, markup`<ul class="findings">${findings.map((finding) => markup`<li>${finding}</li>`)}</ul>`];
}
