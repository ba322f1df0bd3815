/** Which files a worker may read through the driver: those that its task names, and no others. */
import type { Launch, StagePlan } from '../../rdd/index.js';
import type { FileEntry } from '../../storage/index.js';

const found = new WeakMap<Launch | StagePlan, Map<string, FileEntry>>();

function isEntry(value: object): value is FileEntry {
  const { path, size, version } = value as Partial<FileEntry>;
  return typeof path === 'string' && typeof size === 'number' && typeof version === 'string';
}

function entriesIn(owner: Launch | StagePlan, root: object): Map<string, FileEntry> {
  let entries = found.get(owner);
  if (entries) return entries;
  found.set(owner, (entries = new Map<string, FileEntry>()));
  // A set's iterator also visits what is added on the way.
  const objects = new Set([root]);
  for (const object of objects) {
    if (isEntry(object)) entries.set(object.path, object);
    const children = object instanceof Map || object instanceof Set ? object.values() : Object.values(object);
    for (const child of children as Iterable<unknown>) {
      if (typeof child === 'object' && child !== null && !ArrayBuffer.isView(child)) objects.add(child);
    }
  }
  return entries;
}

export function fileOfTask(launch: Launch, path: string): FileEntry | undefined {
  const { plan, inputs } = launch;
  return entriesIn(launch, inputs).get(path) ?? entriesIn(plan, [plan.description, plan.files]).get(path);
}
