// Talks to a viewer as its page does.
import { view } from 'pointframe';
import { NODE, unpack } from '#dist/viewer/protocol.js';
import { scratchFolder } from '../support/environment.js';

/** A viewer that is ready, and ends with the test. */
export async function viewerOf(t, points, options = {}) {
  const viewer = await view(points, { cache: scratchFolder(t), ...options });
  t.teardown(() => viewer.close());
  await viewer.ready;
  return { ...viewer, ...clientOf(viewer.url) };
}

export function clientOf(url) {
  async function post(route, body = {}) {
    const response = await fetch(`${url}api/${route}`, { method: 'POST', body: JSON.stringify(body) });
    if (!response.ok) throw new Error((await response.json()).message);
    return response;
  }
  const ask = async (route, body) => (await post(route, body)).json();

  async function tree(sweep = 0) {
    const buffer = await (await post('tree', { sweep })).arrayBuffer();
    const table = new Float64Array(buffer, unpack(buffer).start);
    return Array.from({ length: table.length / NODE.fields }, (_, index) => {
      const fields = table.subarray(NODE.fields * index);
      const own = ['rows', 'firstChild', 'children', 'voxel'].map((name) => [name, fields[NODE[name]]]);
      return { ...Object.fromEntries(own), bounds: [...fields.subarray(NODE.bounds, NODE.bounds + 6)] };
    });
  }

  /** What the page would draw of one node, as an object for each point. */
  async function node(request) {
    const buffer = await (await post('node', { colour: 'class', ...request })).arrayBuffer();
    const { header, start } = unpack(buffer);
    const { points, origin, scale, classes } = header;
    const [floats, marks] = [
      new Float32Array(buffer, start, 4 * points),
      new Uint8Array(buffer, start + 20 * points),
    ];
    return Array.from({ length: points }, (_, i) => {
      const [x, y, z] = origin.map((at, axis) => at + floats[axis * points + i]);
      const value = floats[3 * points + i];
      const meant =
        scale.kind === 'ramp'
          ? scale.low + value * (scale.high - scale.low)
          : (scale.labels?.[value] ?? value);
      return { x, y, z, value: meant, class: classes[marks[2 * i]], lit: marks[2 * i + 1] === 1 };
    });
  }

  const allPoints = async (request = {}) =>
    (
      await Promise.all((await tree(request.sweep)).map((_, index) => node({ ...request, node: index })))
    ).flat();

  async function finished(id, onProgress) {
    for (;;) {
      const job = (await ask('jobs')).find((found) => found.id === id);
      if (job.state !== 'queued' && job.state !== 'running') return job;
      onProgress?.(job);
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  }

  return {
    ask,
    tree,
    node,
    allPoints,
    finished,
    run: async (request, onProgress) => finished((await ask('start', request)).id, onProgress),
  };
}

/** How many of the items have each key. */
export function tally(items, keyOf) {
  const counts = {};
  for (const item of items) counts[keyOf(item)] = (counts[keyOf(item)] ?? 0) + 1;
  return counts;
}

export const boxFilter = (box) =>
  [...'xyz'].map((axis, i) => `${axis} BETWEEN ${box[i]} AND ${box[3 + i]}`).join(' AND ');
