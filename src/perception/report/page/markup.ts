/** HTML in which every value is text, unless it was made here too; and how figures are written. */
import type { Row } from '../../../columnar/index.js';
import { jsonText } from '../../../formats/index.js';
import { countText } from '../../../wording.js';
import type { Band } from '../contract.js';

export class Markup {
  constructor(readonly text: string) {}
}

export type Content = Markup | string | number | false | undefined | readonly Content[];

function textOf(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'object') return content.map(textOf).join('');
  if (content === false || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Not named `html`, which Prettier would lay out, and so put spaces into cells. */
export const markup = (parts: TemplateStringsArray, ...values: Content[]): Markup =>
  new Markup(parts.map((part, i) => part.replace(/\n\s*/g, '\n') + textOf(values[i])).join(''));

export const NONE = '–';

export const shareText = (share: unknown): string => (typeof share === 'number' ? share.toFixed(3) : NONE);
export const keyText = (key: unknown): string => (typeof key === 'string' ? key : jsonText(key));

/** The values that name a frame. */
export function frameText(keys: Row): string {
  const named = Object.entries(keys).filter(
    ([name, value]) => value !== null && (name !== 'timestamp' || !('frame' in keys)),
  );
  return named.map(([, value]) => keyText(value)).join(' / ') || 'the only frame';
}

export const bandText = ({ from, to }: Band): string =>
  to === null ? `${from} m or more` : `${from}–${to} m`;

/** A coordinate, short. */
export const rounded = (value: number): number => Math.round(value * 10) / 10;

/** Long names lose their middle, since those of one data set often begin alike. */
export function shortened(name: string, most: number): string {
  const letters = [...name];
  const head = Math.floor(most / 3);
  return letters.length <= most
    ? name
    : `${letters.slice(0, head).join('')}…${letters.slice(head + 1 - most).join('')}`;
}

const COUNTS = new Set(['rows', 'truths', 'predictions', 'detections', 'tp', 'fp', 'fn', 'frames']);

export const figureText = (name: string, value: unknown): string =>
  COUNTS.has(name) && typeof value === 'number' ? countText(value) : shareText(value);

const LABELS = new Map(
  Object.entries({
    ...{ rows: 'Points', truths: 'True', predictions: 'Predicted', detections: 'Detected', frames: 'Frames' },
    ...{
      overallAccuracy: 'Accuracy',
      meanIou: 'Mean IoU',
      iou: 'IoU',
      precision: 'Precision',
      recall: 'Recall',
    },
    ...{
      meanAp: 'mAP',
      meanApOfPresent: 'Mean AP',
      meanRecall: 'Mean recall',
      bestF1: 'Best F1',
      bestScore: 'at score',
    },
    ...{ apEasy: '3D easy', apModerate: '3D moderate', apHard: '3D hard' },
    ...{ bevEasy: 'BEV easy', bevModerate: 'BEV moderate', bevHard: 'BEV hard' },
  }),
);

export const labelOf = (name: string): string => LABELS.get(name) ?? name.toUpperCase();

export const section = (id: string, title: string, note: Content, ...body: Content[]): Markup =>
  markup`<section id="${id}"><h2>${title}</h2>${note && markup`<p class="note">${note}</p>`}${body}</section>\n`;

/** Each item is the class of its colour, and its text. */
export const legend = (items: readonly (readonly [string, string])[]): Markup =>
  markup`<ul class="legend">${items.map(([colour, text]) => markup`<li><i class="${colour}"></i>${text}</li>`)}</ul>`;
