/** Turns a node into what the page draws: the points that pass the filter, each with a class, a value and whether it is lit. */
import { type Column, isInteger, isNumeric, layoutOf, valueReader } from '../columnar/index.js';
import { DataFrame, functions, unknownName } from '../dataframe/index.js';
import { doublesOf } from '../dataframe/volume-columns.js';
import { UsageError } from '../errors.js';
import { type Classes, Judge } from './classes.js';
import { AXES, type Cloud, columnOf, filtered, POINT, quantiles } from './cloud.js';
import type { JobLayer, Jobs } from './jobs.js';
import { labelOf, Labels } from './labels.js';
import {
  type Colour,
  type Label,
  MOST_LABELS,
  NODE,
  type NodeHeader,
  type NodeRequest,
  pack,
  type Scale,
  type Triple,
} from './protocol.js';
import { Recent } from './recent.js';
import type { Scene } from './scene.js';

const RGB = ['red', 'green', 'blue'];
/** Whole numbers from 0 up to this, such as return numbers, get a colour each. */
const MOST_CODE = 15;

interface Values {
  readonly scale: Scale;
  readonly values: Float64Array;
}

/** One node of one cloud. */
interface Place {
  readonly cloud: Cloud;
  readonly sweep: number;
  readonly node: number;
  readonly first: number;
  readonly rows: number;
}

export const givesColour = (points: DataFrame, name: string): boolean => {
  const { type } = columnOf(points, name)!;
  return type.kind === 'string' || layoutOf(type) === 'fixed';
};

export const hasRgb = ({ relation }: DataFrame): boolean =>
  RGB.every((channel) => relation.columns.some(({ name, type }) => name === channel && isNumeric(type)));

function varies(column: Column): boolean {
  const read = valueReader(column);
  for (let row = 1; row < column.length; row++) if (!Object.is(read(row), read(0))) return true;
  return false;
}

const columnAt = async ({ cloud, node }: Place, name: string): Promise<Column> =>
  (await cloud.read(node, [name])).columns[0];

function ramp(values: Float64Array, [low, high]: readonly number[]): Values {
  const width = high - low || 1;
  return { scale: { kind: 'ramp', low, high }, values: values.map((value) => (value - low) / width) };
}

const verdicts = (values: Float64Array, labels: readonly string[]): Values => ({
  scale: { kind: 'labels', of: 'verdicts', labels },
  values,
});

/** A point near the node's points, from which float32 keeps their digits. */
function originOf({ cloud: { tree, outline }, node }: Place): Triple {
  const middle = (axis: number): number => {
    const [low, high] = [0, 3].map((end) => tree[NODE.fields * node + NODE.bounds + end + axis]);
    const [from, to] = [0, 3].map((end) => Math.min(Math.max(outline.bounds[end + axis], low), high));
    return (from + to) / 2;
  };
  return [middle(0), middle(1), middle(2)];
}

export class Painter {
  private readonly labels = new Recent<Labels>(1024);
  /** Of each column, from the first root that is seen, so that colours hold still. */
  private readonly spreads = new Recent<number[]>(1024);

  constructor(
    private readonly scene: Scene,
    private readonly jobs: Jobs,
    private readonly classes: Classes,
  ) {}

  async paint({ sweep, node, colour, filter }: NodeRequest): Promise<Uint8Array> {
    const place = await this.placeOf(sweep, node);
    const volumes = (await this.scene.shapesOf('volumes', sweep))?.volumes;
    const inside = (points: DataFrame): DataFrame =>
      points
        .select(POINT, ...AXES)
        .join(volumes!, (p, v) => functions.contains(v._volume, p.x, p.y, p.z), 'semi');
    const [{ columns }, truth, { scale, values }, passed, lit] = await Promise.all([
      place.cloud.read(node, AXES),
      this.truthOf(place),
      this.valuesOf(place, colour),
      filter.trim() === '' ? undefined : this.flag(place, (points) => filtered(points, filter)),
      volumes && this.flag(place, inside),
    ]);

    const all = new Uint32Array(place.rows);
    let count = 0;
    for (let row = 0; row < all.length; row++) if (!passed || passed[row]) all[count++] = row;
    const rows = all.subarray(0, count);
    const origin = originOf(place);
    const floats = [...columns.map((column) => doublesOf(column)), values].map((from, axis) => {
      const [to, less] = [new Float32Array(count), origin[axis] ?? 0];
      for (let i = 0; i < count; i++) to[i] = from[rows[i]] - less;
      return to;
    });
    const bytes = new Uint8Array(2 * count);
    for (let i = 0; i < count; i++) {
      bytes[2 * i] = truth ? Math.min(truth[rows[i]], MOST_LABELS) : 0;
      bytes[2 * i + 1] = lit ? lit[rows[i]] : 0;
    }
    const header: NodeHeader = {
      points: count,
      origin,
      scale,
      classes: this.classes.labels.list.slice(0, MOST_LABELS),
    };
    return pack(header, [...floats, rows, bytes]);
  }

  /** The colour to open with: the first that differs from point to point. Many files have classes or RGB that are all 0. */
  async usualColour(): Promise<Colour> {
    const { points, truth, sweeps, options } = this.scene;
    const has = (name: string): boolean => points.columns.includes(name) && givesColour(points, name);
    const choices: [Colour, readonly string[]][] = [
      ['class', truth === undefined ? [] : [truth]],
      ['rgb', hasRgb(points) ? RGB : []],
      ['column:intensity', sweeps && has('intensity') ? ['intensity'] : []],
    ];
    // Boxes and the points that they light stand out best from a plain picture.
    if (options.volumes ?? options.detections) choices.unshift(choices.pop()!);
    // A sweep that cannot be read says so when it is shown, and the others can still be seen.
    const cloud = await this.scene.cloud(0).catch(() => undefined);
    if (!cloud?.tree.length) return choices.find(([, names]) => names.length > 0)?.[0] ?? 'column:z';
    for (const [colour, names] of choices)
      if ((await cloud.read(0, names)).columns.some(varies)) return colour;
    return 'column:z';
  }

  /** Every column of one point. Its place, its classes and what jobs found for it come first. */
  async describe(sweep: number, node: number, row: number): Promise<[name: string, value: Label][]> {
    const { cloud, first } = await this.placeOf(sweep, node);
    const point = this.atOnce(cloud).filter((p) => p[POINT].eq(first + row));
    const texts = this.scene.points.columns.map(
      (name) => [name, functions.col(name).cast('string')] as const,
    );
    const shown = texts.filter(([name]) => givesColour(point, name));
    const found = await point.withColumns(Object.fromEntries(shown)).drop(POINT).first();
    if (!found) throw new UsageError('BAD_REQUEST', `There is no point ${row} in node ${node}.`);
    const computed = this.jobs.layers(sweep).flatMap(({ title, layer, holds }): [string, Label][] => {
      const [value] = layer.read(first + row, 1);
      return Number.isNaN(value)
        ? []
        : [[title, holds instanceof Judge ? this.classes.labels.list[value] : value.toPrecision(6)]];
    });
    const stored = Object.entries(found).map(([name, value]): [string, Label] => {
      // SQL's text has the fewest digits for the type, but writes a GPS time as 3.06E8.
      const isFloat = value !== null && columnOf(point, name)!.type.kind.startsWith('float');
      return [name, labelOf(isFloat ? Number(value) : (value as never))];
    });
    const { truth, predicted } = this.scene;
    const leads = ([name]: [string, Label]): boolean => [...AXES, truth, predicted].includes(name);
    return [...stored.filter(leads), ...computed, ...stored.filter((entry) => !leads(entry))];
  }

  private async placeOf(sweep: number, node: number): Promise<Place> {
    const cloud = await this.scene.cloud(sweep);
    const at = NODE.fields * node;
    if (at >= cloud.tree.length) throw new UsageError('BAD_REQUEST', `There is no node ${node}.`);
    return { cloud, sweep, node, first: cloud.tree[at + NODE.firstPoint], rows: cloud.tree[at + NODE.rows] };
  }

  private atOnce({ points }: Cloud): DataFrame {
    return new DataFrame(this.scene.atOnce, points.relation);
  }

  /** 1 for each of the node's points that `keep` keeps. */
  private async flag(
    { cloud, first, rows }: Place,
    keep: (points: DataFrame) => DataFrame,
  ): Promise<Uint8Array> {
    const points = this.atOnce(cloud).filter((p) => p[POINT].between(first, first + rows - 1));
    const flags = new Uint8Array(rows);
    for await (const { columns } of keep(points).select(POINT).batches('view')) {
      for (const point of doublesOf(columns[0])) flags[point - first] = 1;
    }
    return flags;
  }

  private async truthOf(place: Place): Promise<Float64Array | undefined> {
    const { truth } = this.scene;
    return truth === undefined ? undefined : this.classes.labels.indicesOf(await columnAt(place, truth));
  }

  private async valuesOf(place: Place, colour: string): Promise<Values> {
    const [, kind, rest = ''] = /^([^:]*)(?::(.*))?$/s.exec(colour)!;
    if (kind === 'class') return { scale: { kind }, values: new Float64Array(place.rows) };
    if (kind === 'rgb') return this.rgbOf(place);
    if (kind === 'column') return this.columnValues(place, rest);
    if (kind === 'job') return this.jobValues(place, Number(rest));
    if (kind === 'check') {
      const [truth, { scale, values }] = await Promise.all([this.truthOf(place), this.valuesOf(place, rest)]);
      const holds = this.layerOf(place, Number(rest.replace('job:', '')))?.holds;
      const judge = holds instanceof Judge ? holds : this.classes.judge;
      if (truth && scale.kind === 'labels' && scale.of === 'classes')
        return verdicts(judge.verdicts(this.classes.labels, truth, values), ['right', 'wrong']);
    }
    if (kind === 'differ') {
      const [a, b = a] = rest.split(':').map((id) => this.jobValues(place, Number(id)).values);
      return verdicts(
        a.map((own, row) => Math.sign(Math.abs(own - b[row]))),
        ['agree', 'differ'],
      );
    }
    throw new UsageError('BAD_REQUEST', `These points cannot be coloured by ${colour}.`);
  }

  private layerOf({ sweep }: Place, id: number): JobLayer | undefined {
    return this.jobs.layers(sweep).find((layer) => layer.id === id);
  }

  private classValues(values: Float64Array): Values {
    return {
      scale: { kind: 'labels', of: 'classes', labels: this.classes.labels.list.slice(0, MOST_LABELS) },
      values,
    };
  }

  private jobValues(place: Place, id: number): Values {
    const { first, rows } = place;
    const found = this.layerOf(place, id);
    if (!found)
      return {
        scale: { kind: 'labels', of: 'classes', labels: [] },
        values: new Float64Array(rows).fill(NaN),
      };
    const values = found.layer.read(first, rows);
    return found.holds instanceof Judge ? this.classValues(values) : ramp(values, found.holds);
  }

  /** The least value, the ends of a ramp that outliers do not stretch, and the greatest. */
  private spreadOf(place: Place, name: string): Promise<number[]> {
    const { points } = this.scene;
    if (!points.columns.includes(name) || !givesColour(points, name))
      throw unknownName('column', name, points.columns);
    return this.spreads.get(name, async () =>
      quantiles(doublesOf(await columnAt({ ...place, node: 0 }, name)), [0, 0.01, 0.99, 1]),
    );
  }

  private async columnValues(place: Place, name: string): Promise<Values> {
    const { points, truth, predicted } = this.scene;
    if (name === truth || name === predicted)
      return this.classValues(this.classes.labels.indicesOf(await columnAt(place, name)));
    const type = points.relation.columns.find((column) => column.name === name)?.type;
    if (type?.kind !== 'string' && type?.kind !== 'boolean') {
      const [least, low, high, most] = await this.spreadOf(place, name);
      const isCode = isInteger(type!) && least >= 0 && most <= MOST_CODE;
      if (!isCode)
        return ramp(doublesOf(await columnAt(place, name)), low < high ? [low, high] : [least, most]);
    }
    const labels = await this.labels.get(name, async () => new Labels(MOST_LABELS));
    const values = labels.indicesOf(await columnAt(place, name));
    return { scale: { kind: 'labels', of: 'values', labels: labels.list }, values };
  }

  /** Three bytes in one number. Files hold channels from 0 to 1, to 255 or to 65535, and do not say which. */
  private async rgbOf(place: Place): Promise<Values> {
    const most = Math.max(
      ...(await Promise.all(RGB.map(async (name) => (await this.spreadOf(place, name))[3]))),
    );
    const toByte = most > 255 ? 1 / 257 : most > 1 ? 1 : 255;
    const values = new Float64Array(place.rows);
    for (const column of (await place.cloud.read(place.node, RGB)).columns) {
      const channel = doublesOf(column);
      for (let row = 0; row < values.length; row++)
        values[row] = 256 * values[row] + Math.max(0, Math.min(255, Math.round(channel[row] * toByte)));
    }
    return { scale: { kind: 'rgb' }, values };
  }
}
