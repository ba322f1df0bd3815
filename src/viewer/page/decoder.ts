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

function decode(buffer: ArrayBuffer): DecodedNode {
  const { header, start } = unpack<NodeHeader>(buffer);
  const { points } = header;
  const planes = new Float32Array(buffer, start, 4 * points);
  const vertices = new Float32Array(4 * points);
  for (let point = 0; point < points; point++) {
    const value = planes[3 * points + point];
    vertices[4 * point] = planes[point];
    vertices[4 * point + 1] = planes[points + point];
    vertices[4 * point + 2] = planes[2 * points + point];
    vertices[4 * point + 3] = Number.isNaN(value) ? NO_VALUE : Math.max(value, 0);
  }
  const rows = new Uint32Array(buffer, start + 16 * points, points).slice();
  return {
    ...header,
    vertices,
    rows,
    marks: new Uint8Array(buffer, start + 20 * points, 2 * points).slice(),
  };
}

onmessage = async ({ data: { id, request } }: MessageEvent<{ id: number; request: NodeRequest }>) => {
  try {
    const node = decode(await (await post('node', request)).arrayBuffer());
    const transfer = [node.vertices.buffer, node.marks.buffer, node.rows.buffer];
    postMessage({ id, node } satisfies DecoderAnswer, { transfer });
  } catch (error) {
    postMessage({ id, message: (error as Error).message } satisfies DecoderAnswer);
  }
};
