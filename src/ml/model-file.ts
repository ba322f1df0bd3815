/** Model files: a signature, a version, and a gzipped document. docs/models.md describes them. */
import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import { NUMERIC_ARRAYS } from '../columnar/index.js';
import { FormatError, messageOf } from '../errors.js';
import { listFiles, type OutputFile, withFile } from '../storage/index.js';
import { type ModelData, MOST_CLASSES, scoredClasses, type Tree } from './contract.js';
import { decodeDocument, encodeDocument } from './documents.js';

const SIGNATURE = 'PFMODEL\n';
const VERSION = 1;
const HEAD_BYTES = SIGNATURE.length + 4;

/** What a file may hold, and the function that reads it. */
const READERS = { model: 'loadModel', classifier: 'loadClassifier' };
type Content = keyof typeof READERS;

/** Publishes the file, or discards it. */
export async function writeModelFile(file: OutputFile, content: Content, body: object): Promise<void> {
  try {
    const head = Buffer.alloc(HEAD_BYTES);
    head.writeUInt32LE(VERSION, head.write(SIGNATURE));
    await file.write(head);
    await file.write(await promisify(gzip)(encodeDocument({ content, body }), { level: 1 }));
    await file.publish();
  } finally {
    await file.discard();
  }
}

/** `check` throws if the body is not whole. */
export async function readModelFile<Body>(
  path: string,
  content: Content,
  check: (body: Body) => void,
): Promise<Body> {
  const refusal = (code: string, problem: string): FormatError =>
    new FormatError(code, `${path}: ${problem}`, { path });
  const entries = await listFiles(path);
  if (entries.length > 1)
    throw refusal('NOT_A_MODEL', `a model is one file, and here are ${entries.length}.`);
  const packed = await withFile(entries[0], async (file) => {
    const head = Buffer.from(await file.read(0, Math.min(HEAD_BYTES, file.size)));
    if (head.length < HEAD_BYTES || head.toString('latin1', 0, SIGNATURE.length) !== SIGNATURE)
      throw refusal('NOT_A_MODEL', 'this is not a model file of pointframe.');
    const version = head.readUInt32LE(SIGNATURE.length);
    if (version !== VERSION) {
      throw refusal(
        'MODEL_VERSION',
        `the model file has version ${version}, and this release reads version ${VERSION}. Upgrade pointframe.`,
      );
    }
    return file.read(HEAD_BYTES, file.size - HEAD_BYTES);
  });
  let found: Content;
  try {
    const document = decodeDocument<{ content: Content; body: Body }>(await promisify(gunzip)(packed));
    found = document.content;
    need(Object.hasOwn(READERS, found), 'content');
    if (found === content) {
      check(document.body);
      return document.body;
    }
  } catch (error) {
    throw refusal(
      'MODEL_DAMAGED',
      `the model file is damaged (${messageOf(error)}). Copy it again, or train again.`,
    );
  }
  throw refusal(
    'WRONG_MODEL',
    found === 'model'
      ? 'this model has no recipe for features, so it cannot classify points. Make one with train, or read this with loadModel.'
      : 'this is a point classifier. Read it with loadClassifier.',
  );
}

export function need(holds: boolean, part: string): void {
  if (!holds) throw new Error(`bad ${part}`);
}

const areDoubles = (array: unknown, length: number): boolean =>
  array instanceof Float64Array && array.length === length && array.every(Number.isFinite);

/** Children come after their parent, so every walk ends. */
function checkTree({ nodes, values }: Tree, features: number, width: number): void {
  need(nodes instanceof Int32Array && values instanceof Float32Array, 'tree');
  need(nodes.length > 0 && nodes.length % 2 === 0 && values.every(Number.isFinite), 'tree');
  for (let node = 0; node < nodes.length / 2; node++) {
    const link = nodes[2 * node + 1];
    const leads = link < 0 ? -link * width <= values.length : link > node && link + 1 < nodes.length / 2;
    need(leads && nodes[2 * node] >>> 8 < features, 'node');
  }
}

/** The kernels trust a model's indices and lengths. */
export function checkModel({ features, labels, labelType, importances, parameters }: ModelData): void {
  need(features.length > 0 && features.every((name) => typeof name === 'string'), 'features');
  need(['string', 'boolean', ...Object.keys(NUMERIC_ARRAYS)].includes(labelType), 'type of labels');
  const classes = labels.length;
  const isLabel = (label: unknown): boolean =>
    typeof label === (labelType === 'string' ? 'string' : 'number');
  need(classes >= 2 && classes <= MOST_CLASSES && labels.every(isLabel), 'labels');
  need(areDoubles(importances, features.length), 'importances');
  need(['forest', 'boosting', 'logistic'].includes(parameters.kind), 'kind');
  if (parameters.kind !== 'forest') need(areDoubles(parameters.intercepts, classes), 'intercepts');
  if (parameters.kind === 'logistic') {
    const { means, deviations, coefficients } = parameters;
    need(areDoubles(means, features.length) && areDoubles(deviations, features.length), 'scaling');
    need(areDoubles(coefficients, classes * features.length), 'coefficients');
    return;
  }
  const { edges, trees, kind } = parameters;
  need(
    edges.length === features.length && edges.every((e) => e.length < 255 && areDoubles(e, e.length)),
    'bins',
  );
  need(
    trees.length > 0 && (kind === 'forest' || trees.length % scoredClasses(classes).length === 0),
    'trees',
  );
  for (const tree of trees) checkTree(tree, features.length, kind === 'forest' ? classes : 1);
}
