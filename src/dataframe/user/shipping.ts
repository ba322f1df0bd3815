/** Puts users' code into the steps whose expressions call it. */
import type { ShippedCode } from '../../rdd/api/index.js';
import type { Step } from '../../rdd/index.js';
import type { WithUserCodeParams } from './in-task.js';
import type { UserLabel } from './loaded.js';

const codes = new WeakMap<object, ShippedCode>();
let lastId = 0;

export function labelFor(code: ShippedCode, facts: Omit<UserLabel, 'id'>): UserLabel {
  const label = { id: ++lastId, ...facts };
  codes.set(label, code);
  return label;
}

/** Those that lie anywhere in `root`. */
export function userCallsIn(root: object): [UserLabel, ShippedCode][] {
  const calls: [UserLabel, ShippedCode][] = [];
  // A set's iterator also visits what is added on the way.
  const objects = new Set<object>(lastId === 0 ? [] : [root]);
  for (const object of objects) {
    if (codes.has(object)) calls.push([object as UserLabel, codes.get(object)!]);
    for (const child of Object.values(object) as unknown[]) {
      if (typeof child === 'object' && child !== null && !ArrayBuffer.isView(child)) objects.add(child);
    }
  }
  return calls;
}

export function withUserCode(step: Step): Step {
  const calls = userCallsIn(step.fn);
  if (calls.length === 0) return step;
  const params: WithUserCodeParams = { calls, inner: step.fn };
  return { ...step, fn: { module: 'dataframe/user/in-task.js', name: 'withUserCode', params } };
}
