import type { NodeRequest } from '../protocol.js';
import type { DecodedNode, DecoderAnswer } from './decoder.js';

const WORKERS = 2;

const waiting = new Map<number, (answer: DecoderAnswer) => void>();
let lastId = 0;

const workers = Array.from({ length: WORKERS }, () => {
  const worker = new Worker('decoder.js', { type: 'module' });
  worker.onmessage = ({ data }: MessageEvent<DecoderAnswer>) => waiting.get(data.id)!(data);
  return worker;
});

export async function loadNode(request: NodeRequest): Promise<DecodedNode> {
  const id = ++lastId;
  workers[id % WORKERS].postMessage({ id, request });
  const answer = await new Promise<DecoderAnswer>((resolve) => waiting.set(id, resolve));
  waiting.delete(id);
  if ('node' in answer) return answer.node;
  throw new Error(answer.message);
}
