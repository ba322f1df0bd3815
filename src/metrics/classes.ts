/** Names for class codes, and mappings between sets of classes: what `--classes` and `--ignore` say. */
import { isRecord } from '../checks.js';
import { isNumeric } from '../columnar/index.js';
import { type Column, functions } from '../dataframe/index.js';
import { FormatError, messageOf, UsageError } from '../errors.js';
import { globPattern, listFiles, readWholeFile } from '../storage/index.js';
import { countText } from '../wording.js';

const { col, lit, when } = functions;

/** From a label, as text, to a class's name or code. A label that maps to null is ignored. */
export type ClassMapping = Readonly<Record<string, string | number | null>>;

/** A label goes through the first mapping that has it (`inputs`, its side's, `map`), and then through `names`. */
export interface Classes {
  /** The name of each code, or a list of the names of the codes from 0. */
  readonly names?: Readonly<Record<string, string>> | readonly string[];
  readonly map?: ClassMapping;
  /** For true labels only. */
  readonly truth?: ClassMapping;
  /** For predictions and detections only. */
  readonly predicted?: ClassMapping;
  /** For the true labels of the files whose path ends as a glob does. */
  readonly inputs?: Readonly<Record<string, ClassMapping>>;
  /** Labels or classes to leave out. */
  readonly ignore?: readonly (string | number)[];
}

export interface ClassOptions {
  /** Names and mappings, or the path of a JSON file that holds them. */
  readonly classes?: Classes | string;
  /** Labels or classes to leave out. */
  readonly ignore?: readonly (string | number)[];
}

export type Side = 'truth' | 'predicted';
type Mapping = ReadonlyMap<string, string | number | null>;

/** The class of a point in no volume. */
export const BACKGROUND = 'background';
const KEYS = ['names', 'map', 'truth', 'predicted', 'inputs', 'ignore'];

const isLabel = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number';

function faultOf(classes: unknown): string | undefined {
  if (!isRecord(classes)) return 'it must be an object, such as {"names": {"2": "ground"}}';
  const odd = Object.keys(classes).find((key) => !KEYS.includes(key));
  if (odd !== undefined) return `"${odd}" is none of its keys, which are ${KEYS.join(', ')}`;
  const { names = {}, map = {}, truth = {}, predicted = {}, inputs = {}, ignore = [] } = classes;
  if (typeof names !== 'object' || !names || Object.values(names).some((name) => typeof name !== 'string')) {
    return '"names" must give each code a name, as in {"2": "ground"}';
  }
  if (!Array.isArray(ignore) || !ignore.every(isLabel)) return '"ignore" must be a list of codes or names';
  if (!isRecord(inputs)) return '"inputs" must give each glob a mapping';
  for (const [key, mapping] of [...Object.entries({ map, truth, predicted }), ...Object.entries(inputs)]) {
    if (isRecord(mapping) && Object.values(mapping).every((to) => to === null || isLabel(to))) continue;
    return `"${key}" must map each label to a name, a code or null`;
  }
  return undefined;
}

const mappingOf = (mapping: ClassMapping = {}): Mapping => new Map(Object.entries(mapping));

export class ClassMap {
  /** The name of each code that has one, in the order of the codes. */
  readonly names: ReadonlyMap<string, string>;
  private readonly sides: Readonly<Record<Side, Mapping>>;
  private readonly inputs: readonly { readonly pattern: RegExp; readonly mapping: Mapping }[];
  private readonly ignored: ReadonlySet<string>;
  private readonly known: ReadonlySet<string>;

  constructor({ names = {}, map, truth, predicted, inputs = {}, ignore = [] }: Classes = {}) {
    this.names = new Map(Object.entries(names));
    this.sides = { truth: mappingOf({ ...map, ...truth }), predicted: mappingOf({ ...map, ...predicted }) };
    this.inputs = Object.entries(inputs).map(([glob, mapping]) => ({
      pattern: new RegExp(globPattern(glob.replace(/^\.\//, '')).source.replace('^', '(?:^|/)')),
      mapping: mappingOf(mapping),
    }));
    this.ignored = new Set(ignore.map(String));
    const targets = [this.sides.truth, this.sides.predicted, ...this.inputs.map(({ mapping }) => mapping)]
      .flatMap((mapping) => [...mapping.values()])
      .flatMap((target) => (target === null ? [] : String(target)));
    this.known = new Set([...this.names.keys(), ...this.names.values(), ...targets]);
  }

  /** Whether a label's class depends on its file. */
  get dependsOnFile(): boolean {
    return this.inputs.length > 0;
  }

  ignores(name: string): boolean {
    return this.ignored.has(name);
  }

  /** The class of a label, or null if it is ignored. A label that nothing maps is its own class. */
  classOf(label: string, side: Side, file?: string): string | null {
    return this.through(this.mappingWith(label, side, file), label);
  }

  /** False for a label that the names and mappings, if there are any, do not mention. */
  covers(label: string, side: Side, file?: string): boolean {
    if (this.known.size === 0 || label === BACKGROUND || this.ignored.has(label)) return true;
    return this.known.has(label) || this.mappingWith(label, side, file) !== undefined;
  }

  /** `classOf` for a column of labels. `type` is the column's. */
  column(name: string, type: Parameters<typeof isNumeric>[0], side: Side): Column<string> {
    const label = col(name);
    const text = (type.kind.startsWith('float') ? label.cast('int64') : label).cast('string');
    const cases = (labels: Iterable<string>, mapping: Mapping, rest: Column<string>): Column<string> => {
      const possible = [...labels].filter((key) => !isNumeric(type) || /^-?\d+$/.test(key));
      const branches = possible.map((key) => {
        const target = this.through(mapping.has(key) ? mapping : undefined, key);
        const matches = isNumeric(type) ? label.eq(Number(key)) : text.eq(key);
        return [matches, lit(target).cast('string')] as const;
      });
      if (branches.length === 0) return rest;
      const [first, ...others] = branches;
      return others.reduce((chain, branch) => chain.when(...branch), when(...first)).otherwise(rest);
    };
    const own = this.sides[side];
    const general = cases(new Set([...own.keys(), ...this.names.keys(), ...this.ignored]), own, text);
    return (side === 'truth' ? this.inputs : []).reduceRight((rest, { pattern, mapping }) => {
      const labels = [...mapping.keys()];
      const applies = col('_file')
        .rlike(pattern.source)
        .and(text.isIn(...labels));
      return labels.length === 0 ? rest : when(applies, cases(labels, mapping, text)).otherwise(rest);
    }, general);
  }

  /** Orders classes: those with names as listed, then numbers by value, then the rest. */
  sorted(classes: Iterable<string>): string[] {
    const listed = [...this.names.values()];
    const rank = (name: string): number => (listed.includes(name) ? listed.indexOf(name) : listed.length);
    const value = (name: string): number => (/^-?\d+$/.test(name) ? Number(name) : Number.MAX_VALUE);
    return [...new Set(classes)].sort().sort((a, b) => rank(a) - rank(b) || value(a) - value(b));
  }

  private mappingWith(label: string, side: Side, file: string | undefined): Mapping | undefined {
    const ofFile = side === 'truth' && file !== undefined ? this.inputs : [];
    const fitting = ofFile.filter(({ pattern }) => pattern.test(file!)).map(({ mapping }) => mapping);
    return [...fitting, this.sides[side]].find((mapping) => mapping.has(label));
  }

  private through(mapping: Mapping | undefined, label: string): string | null {
    const target = mapping ? mapping.get(label)! : label;
    if (target === null) return null;
    const name = this.names.get(String(target)) ?? String(target);
    return [label, String(target), name].some((step) => this.ignored.has(step)) ? null : name;
  }
}

async function readClasses(path: string): Promise<Classes> {
  const entries = await listFiles(path);
  const refuse = (fault: string): FormatError =>
    new FormatError('BAD_CLASSES', `${path} is no file of classes: ${fault}.`, { path });
  if (entries.length !== 1) throw refuse(`it names ${entries.length} files`);
  const text = new TextDecoder().decode(await readWholeFile(entries[0]));
  let classes: unknown;
  try {
    classes = JSON.parse(text);
  } catch (error) {
    throw refuse(`it is not JSON (${messageOf(error)})`);
  }
  const fault = faultOf(classes);
  if (fault) throw refuse(fault);
  return classes as Classes;
}

/** The options as one checked value. */
export async function classesFrom({ classes = {}, ignore = [] }: ClassOptions): Promise<Classes> {
  const given = typeof classes === 'string' ? await readClasses(classes) : classes;
  const fault = faultOf(given) ?? faultOf({ ignore });
  if (fault) throw new UsageError('BAD_OPTION', `The classes are wrong: ${fault}.`);
  return { ...given, ignore: [...(given.ignore ?? []), ...ignore] };
}

export const loadClasses = async (options: ClassOptions): Promise<ClassMap> =>
  new ClassMap(await classesFrom(options));

/** Such as `bus (12), tram (1)`, for a warning. */
export function countedList(counts: ReadonlyMap<string, number>, most = 10): string {
  const items = [...counts].sort((a, b) => b[1] - a[1]).map(([name, n]) => `${name} (${countText(n)})`);
  return items.slice(0, most).join(', ') + (items.length > most ? ` and ${items.length - most} more` : '');
}
