/** What the server and the page say to each other. It imports nothing, since both sides compile it. */

export type Triple = readonly [x: number, y: number, z: number];
/** The least x, y and z, and then the greatest. Its faces belong to it. */
export type Box = readonly [number, number, number, number, number, number];

export type Status =
  | {
      readonly state: 'opening';
      readonly title: string;
      readonly step: string;
      readonly share: number | null;
    }
  | { readonly state: 'failed'; readonly title: string; readonly message: string }
  | ({ readonly state: 'ready'; readonly title: string } & Summary);

export interface Summary {
  readonly rows: number;
  readonly crs: string | null;
  readonly metresPerUnit: number;
  /** The columns that can give a colour. */
  readonly columns: readonly string[];
  /** Those of them that are numbers. */
  readonly numbers: readonly string[];
  readonly truth: string | null;
  readonly predicted: string | null;
  /** Whether the classes are the codes of the LAS standard. */
  readonly lasClasses: boolean;
  readonly classNames: Readonly<Record<string, string>>;
  readonly hasRgb: boolean;
  /** For an address that names none. */
  readonly usualColour: Colour;
  readonly hasVolumes: boolean;
  readonly hasDetections: boolean;
  readonly features: readonly string[];
  readonly models: readonly string[];
  readonly widgets: readonly string[];
  readonly saveFormats: readonly string[];
  /** Null unless the points are a drive. */
  readonly sweeps: readonly string[] | null;
}

/** The points that a request is about. */
export interface Scope {
  /** 0 unless the points are a drive. */
  readonly sweep: number;
  /** A SQL condition, or empty. */
  readonly filter: string;
}

export interface Selection extends Scope {
  /** Null for all the points. */
  readonly box: Box | null;
}

/** The tree is a Float64Array of these fields for each node, level by level. A node's bounds hold its descendants. */
export const NODE = {
  rows: 0,
  firstChild: 1,
  children: 2,
  /** The side of the voxels of which the node holds one point each. */
  voxel: 3,
  bounds: 4,
  firstPoint: 10,
  offset: 11,
  bytes: 12,
  fields: 13,
} as const;

/** Heads the tree. */
export interface Outline {
  /** Without far outliers. */
  readonly bounds: Box;
  /** The usual distance between neighbouring points. */
  readonly spacing: number;
}

/** Of `column:NAME`, `job:ID`, `check:SOURCE` and `differ:ID:ID`, where a source is one of the first two; or `class` or `rgb`. */
export type Colour = string;

export interface NodeRequest extends Scope {
  readonly node: number;
  readonly colour: Colour;
}

/** Null is the label of a null. */
export type Label = string | null;

/** Labels past so many share one colour. */
export const MOST_LABELS = 255;

/** What a point's value means. It is NaN for a point that has none. */
export type Scale =
  | { readonly kind: 'class' | 'rgb' }
  /** The value runs from 0 at `low` to 1 at `high`. */
  | { readonly kind: 'ramp'; readonly low: number; readonly high: number }
  /** The value is an index of `labels`. */
  | {
      readonly kind: 'labels';
      readonly of: 'classes' | 'verdicts' | 'values';
      readonly labels: readonly Label[];
    };

/** Heads a node's arrays: x, y and z from `origin` and the values, as float32; rows as uint32; classes and lit flags as bytes. */
export interface NodeHeader {
  readonly points: number;
  readonly origin: Triple;
  readonly scale: Scale;
  /** By the class's byte. The list only grows. */
  readonly classes: readonly Label[];
}

export interface Shape {
  /** Its class and id. */
  readonly label: string;
  readonly score: number | null;
  /** The centre, the size and the quaternion, w first. One of the three forms is there. */
  readonly cuboid?: readonly number[];
  readonly mesh?: { readonly vertices: readonly number[]; readonly faces: readonly number[] };
  /** Each ring has the x and y of its vertices. */
  readonly prism?: {
    readonly rings: readonly number[][];
    readonly zmin: number | null;
    readonly zmax: number | null;
  };
}

export interface Shapes {
  readonly volumes: readonly Shape[];
  readonly detections: readonly Shape[];
}

export interface Table {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly (string | number | null)[])[];
}

export interface ClassCounts {
  /** All of them, even if there are too many classes to list. */
  readonly points: number;
  /** The largest first. */
  readonly classes: readonly { readonly label: Label; readonly points: number }[];
}

export interface Distribution {
  readonly name: string;
  readonly low: number;
  readonly high: number;
  /** Equal bins from `low` to `high`. Nulls and values that are not finite are in none. */
  readonly classes: readonly { readonly label: Label; readonly counts: readonly number[] }[];
}

export interface WidgetResult {
  readonly chart: 'table' | 'bars';
  readonly table: Table;
  readonly truncated: boolean;
}

export type JobRequest = Selection &
  (
    | { readonly kind: 'classify'; readonly model: number }
    | { readonly kind: 'feature'; readonly feature: string; readonly radius: number }
    | { readonly kind: 'save'; readonly format: string }
  );

export interface Scores {
  readonly overallAccuracy: number | null;
  readonly meanIou: number | null;
  readonly classes: readonly { readonly label: string; readonly iou: number | null }[];
  /** Rows are truth. Both run in the order of `classes`. */
  readonly confusion: readonly (readonly number[])[];
}

export interface Job {
  readonly id: number;
  readonly title: string;
  readonly request: JobRequest;
  state: 'queued' | 'running' | 'done' | 'failed' | 'cancelled';
  /** From 0 to 1. */
  share: number;
  /** Whose results have arrived. */
  points: number;
  seconds?: number;
  message?: string;
  scores?: Scores;
}

/** Binary answers are the length of a JSON header, the header, and arrays from the next multiple of 8. */
const arraysStart = (headerBytes: number): number => Math.ceil((4 + headerBytes) / 8) * 8;

export function pack(header: object, arrays: readonly ArrayBufferView[]): Uint8Array {
  const text = new TextEncoder().encode(JSON.stringify(header));
  let at = arraysStart(text.length);
  const bytes = new Uint8Array(arrays.reduce((sum, array) => sum + array.byteLength, at));
  new DataView(bytes.buffer).setUint32(0, text.length, true);
  bytes.set(text, 4);
  for (const array of arrays) {
    bytes.set(new Uint8Array(array.buffer, array.byteOffset, array.byteLength), at);
    at += array.byteLength;
  }
  return bytes;
}

export function unpack<Header>(buffer: ArrayBuffer): { header: Header; start: number } {
  const length = new DataView(buffer).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length))) as Header;
  return { header, start: arraysStart(length) };
}
