/** A frame from above, in SVG. */
import { type Mark, MARKS, type Outline, type Picture, type View, type Window } from '../contract.js';
import { roundStep } from './charts.js';
import { type Content, type Markup, markup, rounded, shortened } from './markup.js';

type Spot = readonly [u: number, v: number];

const LETTER_WIDTH = 4.7;
const LINE_HEIGHT = 9;
/** An error that is smaller than this, in cells, gets a ring. */
const LEAST_VISIBLE = 2.5;

const spotOf = ({ left, top, cellSize }: Window, x: number, y: number): Spot => [
  rounded((x - left) / cellSize),
  rounded((top - y) / cellSize),
];
const isError = (mark: Mark): boolean => mark === 'missed' || mark === 'false';

/** The cells of one mark as runs along rows, each placed from the end of the last: a few bytes a run. */
function runsOf({ cells, columns }: View, code: number): string {
  let [path, u, v] = ['', 0, 0];
  for (let from = cells.indexOf(code); from >= 0;) {
    let to = from;
    while (cells[to + 1] === code && (to + 1) % columns !== 0) to++;
    const row = Math.floor(from / columns);
    path += `m${(from % columns) - u} ${row - v}h${to - from}`;
    [u, v, from] = [to % columns, row, cells.indexOf(code, to + 1)];
  }
  return path;
}

function outlinesIn(view: View, outlines: readonly Outline[], hasLabels: boolean): Content {
  const taken: { u: number; v: number; width: number }[] = [];
  const labels: Markup[] = [];
  const hasErrors = outlines.some(({ mark }) => isError(mark));
  const shapes = outlines
    .toSorted((a, b) => MARKS.indexOf(a.mark) - MARKS.indexOf(b.mark))
    .map(({ mark, label, rings }) => {
      const spots = rings.map((ring) =>
        Array.from({ length: ring.length / 2 }, (_, i) => spotOf(view, ring[2 * i], ring[2 * i + 1])),
      );
      const [[left, right], [top, bottom]] = [0, 1].map((k) =>
        spots
          .flat()
          .reduce(
            ([least, most], spot) => [Math.min(least, spot[k]), Math.max(most, spot[k])],
            [Infinity, -Infinity],
          ),
      );
      if (!(right >= 0 && left <= view.columns && bottom >= 0 && top <= view.rows)) return undefined;
      const text = shortened(label, 28);
      const width = text.length * LETTER_WIDTH;
      const u = rounded(Math.max(width / 2, Math.min(view.columns - width / 2, (left + right) / 2)));
      const isFree = (v: number): boolean =>
        v > LINE_HEIGHT &&
        v < view.rows - 2 * LINE_HEIGHT &&
        taken.every(
          (other) =>
            Math.abs(other.v - v) >= LINE_HEIGHT || Math.abs(other.u - u) >= (other.width + width) / 2,
        );
      const v =
        hasLabels && (isError(mark) || !hasErrors) ? [top - 3, bottom + LINE_HEIGHT].find(isFree) : undefined;
      if (v !== undefined) {
        taken.push({ u, v, width });
        labels.push(markup`<text class="${mark}" x="${u}" y="${rounded(v)}">${text}</text>`);
      }
      const path = spots.map((ring) => `M${ring.map((spot) => spot.join(' ')).join(' ')}z`).join('');
      const isTiny = isError(mark) && Math.max(right - left, bottom - top) < LEAST_VISIBLE;
      const ring =
        isTiny &&
        markup`<circle cx="${rounded((left + right) / 2)}" cy="${rounded((top + bottom) / 2)}" r="2.8"/>`;
      return markup`<g class="box ${mark}"><title>${label}</title><path d="${path}"/>${ring}</g>`;
    });
  return [shapes, labels];
}

function viewOf(view: View, name: string, ...above: Content[]): Markup {
  const { columns, rows, cellSize } = view;
  const dots = MARKS.map((mark, i) => {
    const path = runsOf(view, i + 1);
    return path && markup`<path class="dots ${mark}" d="M.5 .5${path}"/>`;
  });
  const origin = spotOf(view, 0, 0);
  const metres = roundStep((rows * cellSize) / 10);
  return markup`<svg role="img" aria-label="${name}" viewBox="0 0 ${columns} ${rows}">${dots}${above}
    ${Math.hypot(...origin) < 2 * columns && markup`<path class="aid" d="M${origin.join(' ')}m-4 0h8m-4-4v8"><title>The origin</title></path>`}
    <path class="aid" d="M8 ${rows - 11}v3h${rounded(metres / cellSize)}v-3"/><text class="scale" x="${rounded(12 + metres / cellSize)}" y="${rows - 7}">${metres} m</text></svg>`;
}

export function drawingOf({ whole, closeUp, outlines }: Picture): Markup {
  const [u, v] = spotOf(whole, closeUp.left, closeUp.top);
  const side = rounded((closeUp.rows * closeUp.cellSize) / whole.cellSize);
  const frame = markup`<rect class="aid lens" x="${u}" y="${v}" width="${side}" height="${side}"/>`;
  return markup`<div class="views">${viewOf(whole, 'The frame from above', outlinesIn(whole, outlines, false), frame)}${viewOf(
    closeUp,
    'Where its errors are densest',
    outlinesIn(closeUp, outlines, true),
  )}</div>`;
}
