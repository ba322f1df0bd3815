// Random lineage for the simulator, with two ways to its answer: straight from the graph, and as a task would.
import { LineageEngine } from '#dist/rdd/index.js';

const mix = (sum, value) => (Math.imul(sum ^ value, 0x9e3779b1) + (sum >>> 13) + 1) >>> 0;
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** A partition's content is a hash, and the attempts of the erratic maps that went into it. */
export const combine = (seed, parts) => ({
  hash: parts.reduce((sum, { hash }) => mix(sum, hash), seed),
  origins: new Set(parts.flatMap(({ origins }) => [...origins])),
});

/** Datasets, each with a function that gives a partition's true content. */
export function randomDatasets(random) {
  const engine = new LineageEngine({}, () => ({ freeBlocks() {} }));
  const step = (params) => ({ name: 'step', fn: { params } });
  const all = [];
  const sets = [];
  function add(dataset, compute) {
    const contents = upTo(dataset.partitions).map(compute);
    all.push({ dataset, contents });
  }
  const pick = () => all.at(-1 - random.int(Math.min(all.length, 3)));

  for (let count = 3 + random.int(7); count > 0; count--) {
    const kind =
      all.length === 0
        ? 'source'
        : random.pick(['source', 'zip', 'union', 'regroup', 'cache', 'shuffle', 'shuffle', 'shuffle']);
    const [a, b] = all.length === 0 ? [] : [pick(), pick()];
    const salt = random.int(1e9);
    if (kind === 'source') {
      const splits = upTo(1 + random.int(6)).map(() => random.int(1e9));
      add(engine.source(splits, step(salt)), (index) => combine(mix(salt, splits[index]), []));
    } else if (kind === 'zip') {
      const parents = a.contents.length === b.contents.length ? [a, b] : [a];
      const zipped = engine.transform(
        parents.map(({ dataset }) => dataset),
        step(salt),
      );
      add(zipped, (index) =>
        combine(
          salt,
          parents.map(({ contents }) => contents[index]),
        ),
      );
    } else if (kind === 'union') {
      add(engine.union([a.dataset, b.dataset]), (index) => [...a.contents, ...b.contents][index]);
    } else if (kind === 'regroup') {
      const groups = upTo(1 + random.int(4)).map(() =>
        upTo(random.int(3)).map(() => random.int(a.contents.length)),
      );
      add(engine.regroup(a.dataset, groups), (index) =>
        combine(
          1,
          groups[index].map((member) => a.contents[member]),
        ),
      );
    } else if (kind === 'cache') {
      const cached = engine.cache(a.dataset);
      sets.push(cached);
      add(cached, (index) => a.contents[index]);
    } else {
      const shuffle = engine.shuffle(a.dataset, 1 + random.int(5));
      sets.push(shuffle);
      add(engine.readShuffle(shuffle), (index) => combine(index, a.contents));
    }
  }
  return { datasets: all, sets };
}

/** A launched task's content. `read` gives a block's, and `keep` is told of the cached partitions that it computes. */
export function computeTask({ plan, inputs, shuffles, cached }, read, keep) {
  const { nodes } = plan.description;
  function content(at, partition) {
    const node = nodes[at];
    const bound = inputs.bindings.find(
      (binding) => binding.node === node.id && binding.partition === partition,
    )?.value;
    switch (node.kind) {
      case 'source':
        return combine(mix(node.fn.params, bound), []);
      case 'transform':
        return combine(
          node.fn.params,
          node.parents.map((parent) => content(parent, partition)),
        );
      case 'union': {
        const which = node.starts.findLastIndex((start) => start <= partition);
        return content(node.parents[which], partition - node.starts[which]);
      }
      case 'regroup':
        return combine(
          1,
          bound.map((member) => content(node.parents[0], member)),
        );
      case 'shuffled': {
        const { set, executors, attempts } = shuffles.find(({ set }) => set === node.shuffle);
        return combine(
          bound.from,
          [...executors].map((executor, index) => read({ set, index, executor, attempt: attempts[index] })),
        );
      }
      case 'cache': {
        const block = cached.find(({ set, index }) => set === node.id && index === partition);
        if (block) return read(block);
        const computed = content(node.parents[0], partition);
        keep(node.id, partition, computed);
        return computed;
      }
    }
  }
  return content(0, inputs.partition);
}
