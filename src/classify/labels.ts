/** From the labels in the files to classes, each with a name and the code that `predicted` gives it. */
import { basename } from 'node:path';
import { isNumeric, typeName } from '../columnar/index.js';
import { type Column, functions } from '../dataframe/index.js';
import { DataError, QueryError } from '../errors.js';
import { type Classes, ClassMap, countedList } from '../metrics/index.js';
import { columnNamed } from '../ml/parts.js';
import { countText } from '../wording.js';
import type { Cloud } from './cloud.js';
import type { PointClass } from './contract.js';

const { col, count, lit, when } = functions;

/** LAS leaves the codes from here on to its users. */
const FIRST_OWN_CODE = 64;
const MOST_CLASSES = 256;
/** A class is taken to belong in every file if some file has this share of it. */
const COMMON_SHARE = 0.05;

interface Tally {
  readonly file: string | undefined;
  readonly code: number;
  readonly name: string;
  readonly rows: number;
}

/** Code 0 is LAS's "never classified", unless the classes say otherwise. */
const isUnlabelled = (classMap: ClassMap, name: string | null): boolean =>
  name === null || (name === '0' && !classMap.names.has('0'));

/** The name of each point's true class, or null if it has none or is noise. */
export function truthOf({ points, isUsable }: Cloud, label: string, classMap: ClassMap): Column<string> {
  const { type } = columnNamed(points.relation, label);
  if (!isNumeric(type))
    throw new QueryError(
      'BAD_LABEL',
      `Points are labelled with class codes, and \`${label}\` is ${typeName(type)}.`,
    );
  const name = classMap.column(label, type, 'truth');
  return when(isUnlabelled(classMap, '0') ? isUsable.and(name.ne('0')) : isUsable, name);
}

/** Looks `key` up among the pairs, of which there is at least one. */
export function lookUp<From extends string | number, To extends string | number>(
  key: Column,
  pairs: readonly (readonly [From, To])[],
): Column<To> {
  const [first, ...rest] = pairs.map(([from, to]) => [key.eq(from), lit(to)] as const);
  return rest.reduce((chain, branch) => chain.when(...branch), when(...first)) as Column as Column<To>;
}

function totals<Key>(tallies: readonly Tally[], keyOf: (tally: Tally) => Key): Map<Key, number> {
  const sums = new Map<Key, number>();
  for (const tally of tallies) sums.set(keyOf(tally), (sums.get(keyOf(tally)) ?? 0) + tally.rows);
  return sums;
}

/** A mapping for files that are not there, as after a slip of the pen or in a store, reconciles nothing. */
function warnOfUnusedGlobs(
  { inputs = {} }: Classes,
  tallies: readonly Tally[],
  warn: (message: string) => void,
): void {
  const files = [...new Set(tallies.map(({ file }) => file))];
  for (const glob of Object.keys(inputs)) {
    const probe = new ClassMap({ inputs: { [glob]: { '': null } } });
    if (files.length > 0 && !files.some((file) => probe.classOf('', 'truth', file) === null))
      warn(`The classes have a mapping for ${glob}, which matches no labelled file, such as ${files[0]}.`);
  }
}

/** Surveys that use their codes differently show as files that lack what others have much of. */
function compareFiles(tallies: readonly Tally[], warn: (message: string) => void): void {
  const sizes = totals(tallies, ({ file }) => file!);
  const counts = new Map([...sizes.keys()].sort().map((file) => [file, new Map<string, number>()]));
  for (const { file, name, rows } of tallies)
    counts.get(file!)!.set(name, (counts.get(file!)!.get(name) ?? 0) + rows);
  const common = new Map<string, string>();
  for (const [file, own] of counts)
    for (const [name, rows] of own)
      if (rows >= COMMON_SHARE * sizes.get(file)! && !common.has(name)) common.set(name, file);
  const differences = [...common].sort().flatMap(([name, having]) => {
    const lacking = [...counts].filter(([, own]) => !own.has(name)).map(([file]) => basename(file));
    if (lacking.length === 0) return [];
    const others = lacking.length > 1 ? ` and ${lacking.length - 1} more` : '';
    return `class ${name} is in ${basename(having)} but not in ${lacking[0]}${others}`;
  });
  if (differences.length > 0)
    warn(
      `The inputs have different classes: ${differences.join('; ')}. If their codes differ in meaning, reconcile them with --classes.`,
    );
}

/**
 * A class takes a code that the same classes read back as its name: one that is named so, or else one that is mapped
 * to it, the commonest first. Failing that, it takes a free one.
 */
function withCodes(tallies: readonly Tally[], classMap: ClassMap): PointClass[] {
  const sizes = totals(tallies, ({ name }) => name);
  const taken = new Set<number>();
  const wishes = [...sizes].map(([name, rows]) => {
    const own = totals(
      tallies.filter((tally) => tally.name === name),
      ({ code }) => code,
    );
    const commonest = (a: number, b: number): number => (own.get(b) ?? 0) - (own.get(a) ?? 0) || a - b;
    const named = [...classMap.names].filter(([, text]) => text === name).map(([code]) => Number(code));
    const candidates = [
      ...named.sort(commonest),
      ...(/^-?\d+$/.test(name) ? [Number(name)] : []),
      ...[...own.keys()].sort(commonest),
    ];
    const code = candidates.find(
      (code) => Number.isInteger(code) && classMap.classOf(String(code), 'predicted') === name,
    );
    if (code !== undefined) taken.add(code);
    return { name, rows, code, candidates };
  });
  const classes = wishes
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .map(({ name, rows, code, candidates }) => {
      code ??= candidates.find((candidate) => Number.isInteger(candidate) && !taken.has(candidate));
      for (let free = FIRST_OWN_CODE; code === undefined; free++) if (!taken.has(free)) code = free;
      taken.add(code);
      return { code, name, rows };
    });
  return classes.sort((a, b) => a.code - b.code);
}

/** Data sets such as DALES use 7 for a class of their own, which would go unlearnt without a word. */
async function warnOfNamedNoise(
  { points, job }: Cloud,
  noise: readonly number[],
  classMap: ClassMap,
): Promise<void> {
  if (!points.columns.includes('classification')) return;
  for (const code of noise) {
    const name = classMap.names.get(String(code));
    if (
      name === undefined ||
      /noise|outlier/i.test(name) ||
      classMap.ignores(name) ||
      classMap.ignores(String(code))
    )
      continue;
    const rows = await points.filter(col('classification').tryCast('int32').eq(code)).count(job);
    if (rows === 0) continue;
    points.context.engine.warn(
      `The classes call code ${code} ${name}, but its ${countText(rows)} points are left out as noise. To learn them, say what is noise with --noise, such as --noise none.`,
    );
  }
}

/** The classes that the points have, in the order of their codes. */
export async function classesOf(
  cloud: Cloud,
  label: string,
  noise: readonly number[],
  mapping: Classes,
): Promise<PointClass[]> {
  const { points, isUsable, job } = cloud;
  const warn = (message: string): void => points.context.engine.warn(message);
  const classMap = new ClassMap(mapping);
  await warnOfNamedNoise(cloud, noise, classMap);
  const hasFiles = [...points.relation.columns, ...points.relation.hidden].some(
    ({ name }) => name === '_file',
  );
  const keys = { code: col(label).cast('float64'), file: hasFiles ? col('_file') : lit('') };
  const counts = points
    .filter(isUsable.and(col(label).isNotNull()))
    .groupBy(keys)
    .agg({ rows: count() });
  const tallies: Tally[] = [];
  const uncovered = new Map<string, number>();
  const found = (await counts.collect(job)) as Tally[];
  warnOfUnusedGlobs(mapping, found, warn);
  for (const { code, file, rows } of found) {
    if (!Number.isInteger(code) || Math.abs(code) >= 2 ** 31)
      throw new DataError('BAD_LABEL', `Class codes are whole numbers, and \`${label}\` holds ${code}.`);
    const name = classMap.classOf(String(code), 'truth', file);
    if (isUnlabelled(classMap, name)) continue;
    tallies.push({ code, file, name: name!, rows });
    if (!classMap.covers(String(code), 'truth', file))
      uncovered.set(name!, (uncovered.get(name!) ?? 0) + rows);
  }
  const names = [...new Set(tallies.map(({ name }) => name))];
  if (names.length === 0) {
    throw new DataError(
      'NO_LABELS',
      `No point has a label in \`${label}\`. Code 0, noise, withheld points and ignored classes do not count.`,
    );
  }
  if (names.length === 1)
    throw new DataError(
      'ONE_CLASS',
      `Every labelled point is of class ${names[0]}. Training needs at least two classes.`,
    );
  if (names.length > MOST_CLASSES)
    throw new DataError('BAD_LABEL', `\`${label}\` has more than ${MOST_CLASSES} classes.`);
  if (uncovered.size > 0)
    warn(`No name or mapping covers these labels, so each is a class of its own: ${countedList(uncovered)}.`);
  compareFiles(tallies, warn);
  return withCodes(tallies, classMap);
}
