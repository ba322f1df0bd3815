/** The colours and names of labels, and the ramps of numbers. */
import type { Label, Scale, Summary } from '../protocol.js';

export const NO_VALUE_COLOUR = '#4a525e';
export const TRUTH_COLOUR = '#4ade80';
export const DETECTION_COLOUR = '#f472d0';
export const SELECTION_COLOUR = '#ffd166';

/** The classes of the LAS standard. */
const LAS_CLASSES = new Map<Label, readonly [name: string, colour: string]>([
  ['0', ['never classified', '#8b949e']],
  ['1', ['unclassified', '#c3cad3']],
  ['2', ['ground', '#b09a7c']],
  ['3', ['low vegetation', '#c2dd7a']],
  ['4', ['medium vegetation', '#86c95d']],
  ['5', ['high vegetation', '#45a85c']],
  ['6', ['building', '#ee7f5b']],
  ['7', ['low noise', '#ff4fd8']],
  ['9', ['water', '#4b9be8']],
  ['10', ['rail', '#a98bf0']],
  ['11', ['road', '#77808e']],
  ['13', ['wire guard', '#ffe9a3']],
  ['14', ['wire', '#ffd84d']],
  ['15', ['tower', '#62d6e0']],
  ['16', ['wire connector', '#f5a9c8']],
  ['17', ['bridge deck', '#8fa6ff']],
  ['18', ['high noise', '#c94fff']],
]);

/** Other usual names, with the code whose colour they take. */
const ALIASES = new Map<Label, string>([
  ['vegetation', '5'],
  ['trees', '5'],
  ['buildings', '6'],
  ['other', '1'],
]);

/** Right and wrong are blue and orange, which the colour-blind tell apart too. */
export const VERDICT_COLOURS = ['#5f9fd6', '#ff7a2f'];

const OTHERS =
  '#5aa9f0 #f59e4b #5fcf80 #ef6a76 #b08cf2 #f2d45c #4fd1c5 #f08ac9 #a9c95a #c79a76 #8c9cf7 #9fd8f0'.split(
    ' ',
  );

const RAMPS = {
  height: '#4f6fdc #3596dc #2fb8b0 #7ed672 #ece25b #f9a348 #ef5f4c',
  intensity: '#56699a #8fa3c8 #c3cbd4 #ece3c8 #fffbea',
  other: '#5c3a9e #4460a8 #2c7f9e #21918c #35b779 #90d743 #fde725',
};

export function rampOf(colour: string): string[] {
  return RAMPS[
    colour === 'column:z' ? 'height' : colour === 'column:intensity' ? 'intensity' : 'other'
  ].split(' ');
}

export const channelsOf = (colour: string): number[] =>
  [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

export class Palette {
  private readonly given = new Map<string, string>();
  private readonly names: ReadonlyMap<Label, string>;

  constructor(private readonly summary: Summary) {
    this.names = new Map(Object.entries(summary.classNames));
  }

  className(label: Label): string {
    return this.names.get(label) ?? this.standard(label)?.[0] ?? label ?? 'none';
  }

  classColour(label: Label): string {
    const name = label && this.className(label);
    const standard =
      [...LAS_CLASSES.values()].find(([own]) => own === name) ?? LAS_CLASSES.get(ALIASES.get(name) ?? null);
    return standard?.[1] ?? this.anyColour(name);
  }

  /** The name and the colour of each label of a scale. */
  entries({ of, labels }: Scale & { kind: 'labels' }): [name: string, colour: string][] {
    return labels.map((label, index) => {
      if (of === 'classes') return [this.className(label), this.classColour(label)];
      return [label ?? 'none', of === 'verdicts' ? VERDICT_COLOURS[index] : this.anyColour(label)];
    });
  }

  private standard(label: Label): readonly [string, string] | undefined {
    return this.summary.lasClasses && !this.names.has(label) ? LAS_CLASSES.get(label) : undefined;
  }

  /** The colour that the text picks, or the next that no other label has. */
  private anyColour(label: Label): string {
    if (label === null || label === 'background') return '#8b949e';
    if (!this.given.has(label)) {
      const first = [...label].reduce(
        (hash, letter) => (31 * hash + letter.charCodeAt(0)) % OTHERS.length,
        0,
      );
      const choices = [...OTHERS.slice(first), ...OTHERS.slice(0, first)];
      const taken = new Set(this.given.values());
      this.given.set(label, choices.find((colour) => !taken.has(colour)) ?? choices[0]);
    }
    return this.given.get(label)!;
  }
}
