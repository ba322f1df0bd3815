/** Charts of shares from 0 to 1, in SVG. */
import { type Content, type Markup, markup, rounded, shareText } from './markup.js';

export interface Axes {
  readonly name: string;
  readonly width: number;
  readonly height: number;
  /** Each tick's place, from 0 to 1, and its text. */
  readonly ticks: readonly (readonly [number, string])[];
  readonly across: string;
  readonly up?: string;
  /** The room to its left and right, if it must line up with a table. */
  readonly margins?: readonly [number, number];
}

export interface Line {
  /** The class of its colour. */
  readonly colour: string;
  /** Both run from 0 to 1. A null breaks the line. */
  readonly points: readonly (readonly [x: number, y: number | null, name?: string])[];
}

type Scale = (x: number, y: number) => [number, number];

const SHARES = [0, 0.25, 0.5, 0.75, 1];
export const SHARE_TICKS = SHARES.map((share) => [share, String(share)] as const);
const MOST_DOTS = 50;

function chart(
  { name, width, height, ticks, across, up, margins }: Axes,
  draw: (at: Scale) => Content,
): Markup {
  const [left, rest] = margins ?? [up ? 50 : 34, 14];
  const [right, top, bottom] = [width - rest, 12, height - 38];
  const at: Scale = (x, y) => [rounded(left + x * (right - left)), rounded(bottom - y * (bottom - top))];
  const levels = SHARES.map((share) => {
    const [, y] = at(0, share);
    return markup`<path class="grid" d="M${left} ${y}H${right}"/><text class="end" x="${left - 6}" y="${y + 4}">${share}</text>`;
  });
  const marks = ticks.map(([place, text]) => {
    const [x] = at(place, 0);
    return markup`<path class="grid" d="M${x} ${top}V${bottom + 4}"/><text x="${x}" y="${bottom + 17}">${text}</text>`;
  });
  return markup`<svg class="chart" role="img" aria-label="${name}" width="${width}" viewBox="0 0 ${width} ${height}">${levels}${marks}
    <text x="${(left + right) / 2}" y="${height - 4}">${across}</text>
    ${up && markup`<text transform="translate(12 ${(top + bottom) / 2})rotate(-90)">${up}</text>`}${draw(at)}</svg>`;
}

function lineOf({ colour, points }: Line, at: Scale): Markup {
  const isGap = (i: number): boolean => (points[i]?.[1] ?? null) === null;
  const steps = points.map(([x, y], i) =>
    y === null ? '' : `${isGap(i - 1) ? 'M' : 'L'}${at(x, y).join(' ')}`,
  );
  const dots = points.map(([x, y, name], i) => {
    if (y === null || name === undefined) return undefined;
    const [cx, cy] = at(x, y);
    const isSeen = points.length <= MOST_DOTS || (isGap(i - 1) && isGap(i + 1));
    return markup`<circle class="${isSeen ? 'dot' : 'unseen'}" cx="${cx}" cy="${cy}" r="3.5"><title>${name}: ${shareText(y)}</title></circle>`;
  });
  return markup`<g class="${colour}"><path class="line" d="${steps.join('')}"/>${dots}</g>`;
}

const badge = (place: readonly number[], number: number, title: string): Markup =>
  markup`<g class="spot" transform="translate(${place.join(' ')})"><title>${title}</title><circle r="9"/><text y="3.5">${number}</text></g>`;

/** `worst` has the place along the axis of each of the worst frames. */
export const lineChart = (axes: Axes, lines: readonly Line[], worst: readonly number[] = []): Markup =>
  chart(axes, (at) => [
    worst.map((x) => markup`<path class="guide" d="M${at(x, 0).join(' ')}V${at(x, 1)[1]}"/>`),
    lines.map((line) => lineOf(line, at)),
    worst.map(
      (x, i) => markup`<a href="#frame${i + 1}">${badge(at(x, 0.08), i + 1, 'One of the worst frames')}</a>`,
    ),
  ]);

export interface Spot {
  readonly number: number;
  readonly name: string;
  readonly recall: number;
  readonly precision: number;
}

/** Numbered dots, over curves of equal F1. */
export function precisionAgainstRecall(spots: readonly Spot[]): Markup {
  const axes = {
    name: 'Precision against recall',
    width: 480,
    height: 380,
    ticks: SHARE_TICKS,
    across: 'Recall',
    up: 'Precision',
  };
  return chart(axes, (at) => [
    [0.2, 0.4, 0.6, 0.8].map((f1) => {
      const least = f1 / (2 - f1);
      const recalls = Array.from({ length: 31 }, (_, i) => least + (1 - least) * (i / 30) ** 2);
      const path = recalls.map((recall) => at(recall, (f1 * recall) / (2 * recall - f1)).join(' ')).join('L');
      const [x, y] = at(1, least);
      return markup`<path class="guide" d="M${path}"/><text class="end faint" x="${x - 2}" y="${y + 13}">F1 ${f1}</text>`;
    }),
    spots.map(({ number, name, recall, precision }) => {
      const title = `${name}: precision ${shareText(precision)}, recall ${shareText(recall)}`;
      return badge(at(recall, precision), number, title);
    }),
  ]);
}

/** A round number that is at least `least`. */
export function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => power * factor >= least)!;
}
