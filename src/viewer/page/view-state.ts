/** What the user has chosen to see. It lives in the address, so that a link shows the same. */
import type { Box, Colour, Selection } from '../protocol.js';

export const BUDGETS = [100_000, 250_000, 500_000, 1e6, 2e6, 5e6, 10e6];

export interface View {
  /** The eye and then the point that it looks at. */
  camera: Box | null;
  /** Whether the projection is parallel, as in the top and side views. */
  flat: boolean;
  colour: Colour;
  filter: string;
  /** Entries of the legends that are switched off. */
  hidden: readonly string[];
  size: number;
  lighting: boolean;
  budget: number;
  box: Box | null;
  /** Of features' neighbourhoods. 0 leaves it to the points' spacing. */
  radius: number;
  sweep: number;
  /** The least score of a detection that is drawn. 0 is any. */
  score: number;
}

const DEFAULTS: View = {
  camera: null,
  flat: false,
  colour: '',
  filter: '',
  hidden: [],
  size: 1,
  lighting: true,
  budget: 2e6,
  box: null,
  radius: 0,
  sweep: 0,
  score: 0,
};
const KEYS = Object.keys(DEFAULTS) as (keyof View)[];

function parse(hash: string): View {
  const given = new URLSearchParams(hash.slice(1));
  const number = (
    key: 'size' | 'budget' | 'radius' | 'sweep' | 'score',
    least: number,
    most: number,
  ): number => {
    const value = Number(given.get(key) ?? NaN);
    return Number.isFinite(value) ? Math.min(Math.max(value, least), most) : DEFAULTS[key];
  };
  const six = (key: string): Box | null => {
    const numbers = given.get(key)?.split(',').map(Number) ?? [];
    return numbers.length === 6 && numbers.every(Number.isFinite) ? (numbers as unknown as Box) : null;
  };
  return {
    camera: six('camera'),
    flat: given.get('flat') === 'true',
    colour: given.get('colour') ?? '',
    filter: given.get('filter') ?? '',
    hidden: given.getAll('hidden'),
    size: number('size', 0.4, 3),
    lighting: given.get('lighting') !== 'false',
    budget: number('budget', BUDGETS[0], BUDGETS.at(-1)!),
    box: six('box'),
    radius: number('radius', 0, Infinity),
    sweep: Math.floor(number('sweep', 0, Infinity)),
    score: number('score', 0, 1),
  };
}

const current = parse(location.hash);
export const view: Readonly<View> = current;

export const selection = (): Selection => ({ sweep: view.sweep, filter: view.filter, box: view.box });

const listeners: { keys: readonly (keyof View)[]; listener: () => void }[] = [];
let writing: number | undefined;

/** Browsers limit how often the address may change. */
const ADDRESS_DELAY_MS = 150;

export function address(): string {
  const pairs = KEYS.filter((key) => `${view[key]?.toString()}` !== `${DEFAULTS[key]?.toString()}`).flatMap(
    (key) => (key === 'hidden' ? view.hidden : [view[key]!.toString()]).map((value) => [key, value]),
  );
  const text = new URLSearchParams(pairs).toString().replaceAll('%2C', ',').replaceAll('%3A', ':');
  return new URL(`#${text}`, location.href).href;
}

export function change(changes: Partial<View>): void {
  const changed = KEYS.filter(
    (key) => key in changes && JSON.stringify(changes[key]) !== JSON.stringify(view[key]),
  );
  Object.assign(current, changes);
  writing ??= setTimeout(() => {
    writing = undefined;
    history.replaceState(null, '', address());
  }, ADDRESS_DELAY_MS);
  for (const { keys, listener } of listeners) if (keys.some((key) => changed.includes(key))) listener();
}

/** Calls `listener` now, and whenever one of `keys` changes. */
export function watch(keys: readonly (keyof View)[], listener: () => void): void {
  listeners.push({ keys, listener });
  listener();
}

addEventListener('hashchange', ({ newURL }) => change(parse(new URL(newURL).hash)));
