import { readFileSync } from 'node:fs';
import { heapMemory } from './heap.js';

const instances = new Map<string, object>();

/** The exports of the module built from `kernels/<name>`, instantiated once a thread, on its heap. */
export function loadKernel<Exports>(name: string): Exports {
  let exports = instances.get(name);
  if (!exports) {
    const module = new WebAssembly.Module(readFileSync(new URL(`../kernels/${name}.wasm`, import.meta.url)));
    exports = new WebAssembly.Instance(module, { env: { memory: heapMemory() } }).exports;
    instances.set(name, exports);
  }
  return exports as Exports;
}
