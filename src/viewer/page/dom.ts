/** Building the page. Strings become text nodes and never markup, so names from the data stay text. */

type Child = Node | string | false | null | undefined;
type Settings<E> = Partial<Omit<E, 'style' | 'innerHTML' | 'outerHTML'>> & { style?: Record<string, string> };

export const byId = <E extends HTMLElement = HTMLElement>(id: string): E => document.getElementById(id) as E;

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
}

/** `tag` may go on with classes: `span.name.quiet`. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag | `${Tag}.${string}`,
  { style = {}, ...settings }: Settings<HTMLElementTagNameMap[Tag]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const [name, ...classes] = tag.split('.');
  const element = Object.assign(document.createElement(name as Tag), settings);
  element.classList.add(...classes);
  for (const [property, value] of Object.entries(style)) element.style.setProperty(property, value);
  fill(element, ...children);
  return element;
}

export const swatch = (colour: string, title = ''): HTMLElement =>
  el('span.swatch', { title, style: { '--colour': colour } });

export const option = (value: string | number, text: string): HTMLOptionElement =>
  el('option', { value: `${value}` }, text);

export function table(head: readonly Child[] | null, rows: readonly (readonly Child[])[]): HTMLTableElement {
  const row = (cells: readonly Child[], tag: 'th' | 'td'): HTMLElement =>
    el('tr', {}, ...cells.map((cell) => el(tag, { title: typeof cell === 'string' ? cell : '' }, cell)));
  return el('table', {}, head && row(head, 'th'), ...rows.map((cells) => row(cells, 'td')));
}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

export const problem = (error: unknown): HTMLElement => el('p.problem', { role: 'alert' }, messageOf(error));

const FORMATS = {
  whole: new Intl.NumberFormat('en'),
  short: new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 }),
  figure: new Intl.NumberFormat('en', { maximumSignificantDigits: 4 }),
};

export const whole = (value: number): string => FORMATS.whole.format(value);
export const counted = (count: number, thing: string): string =>
  `${whole(count)} ${thing}${count === 1 ? '' : 's'}`;
export const short = (value: number): string => FORMATS.short.format(value);
export const figure = (value: number): string =>
  Math.abs(value) >= 1000 ? whole(Math.round(value)) : FORMATS.figure.format(value);
export const percent = (share: number | null | undefined): string =>
  typeof share === 'number' ? `${(100 * share).toFixed(1)}%` : '–';

export const pause = (milliseconds: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, milliseconds));
