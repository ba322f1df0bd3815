/** A web worker. It fetches a node and lays it out for the GPU, so that the page's thread never touches a point. */
import { type NodeHeader, type NodeRequest, unpack } from '../protocol.js';
import { post } from './client.js';

export interface DecodedNode extends NodeHeader {
  /** x, y, z and the value of each point. A point with no value has `NO_VALUE`. */
  readonly vertices: Float32Array;
  /** Its class, and whether it is lit. */
  readonly marks: Uint8Array;
  readonly rows: Uint32Array;
}

export type DecoderAnswer = { readonly id: number } & (
  { readonly node: DecodedNode } | { readonly message: string }
);

/** GPUs need not keep a NaN. */
const NO_VALUE = -1;

/** A step that visits each of so many points once, and spreads any number of the first over all. */
function mixingStep(points: number): number {
  const divisor = (a: number, b: number): number => (b === 0 ? a : divisor(b, a % b));
  let step = Math.ceil(0.618034 * points);
  while (divisor(points, step) > 1) step++;
  return step;
}

/** The root is mixed, since a part of it may stand for the whole: a sweep has no other node. */
function decode(buffer: ArrayBuffer, isRoot: boolean): DecodedNode {
  const { header, start } = unpack<NodeHeader>(buffer);
  const { points } = header;
  const planes = new Float32Array(buffer, start, 4 * points);
  const givenRows = new Uint32Array(buffer, start + 16 * points, points);
  const givenMarks = new Uint16Array(buffer, start + 20 * points, points);
  const vertices = new Float32Array(4 * points);
  const [rows, marks] = [new Uint32Array(points), new Uint16Array(points)];
  const step = isRoot ? mixingStep(points) : 1;
  for (let point = 0, from = 0; point < points; point++, from = (from + step) % points) {
    const value = planes[3 * points + from];
    vertices[4 * point] = planes[from];
    vertices[4 * point + 1] = planes[points + from];
    vertices[4 * point + 2] = planes[2 * points + from];
    vertices[4 * point + 3] = Number.isNaN(value) ? NO_VALUE : Math.max(value, 0);
    rows[point] = givenRows[from];
    marks[point] = givenMarks[from];
  }
  return { ...header, vertices, rows, marks: new Uint8Array(marks.buffer) };
}

onmessage = async ({ data: { id, request } }: MessageEvent<{ id: number; request: NodeRequest }>) => {
  try {
    const node = decode(await (await post('node', request)).arrayBuffer(), request.node === 0);
    const transfer = [node.vertices.buffer, node.marks.buffer, node.rows.buffer];
    postMessage({ id, node } satisfies DecoderAnswer, { transfer });
  } catch (error) {
    postMessage({ id, message: (error as Error).message } satisfies DecoderAnswer);
  }
};
