import { createRequire } from 'node:module';

/** The bytecode that a function runs before V8 looks at it again. V8's own figure is 132 KB. */
const INTERRUPT_BUDGET = 1_500_000;

/**
 * Makes V8 wait longer before it optimizes a function. It compiles on the cores that tasks need, and would
 * spend seconds on code that runs once a batch, to save milliseconds. Loops over rows still qualify at once.
 *
 * The setting holds for the whole process and changes no behaviour. Changing any flag makes Node compile its
 * own modules afresh, so call this once the threads have started.
 */
export function delayOptimizer(): void {
  // From Node 21, V8 has no such flag, and a cheaper compiler for code like this.
  if (!process.versions.node.startsWith('20.')) return;
  const v8 = createRequire(import.meta.url)('node:v8') as typeof import('node:v8');
  v8.setFlagsFromString(`--interrupt-budget=${INTERRUPT_BUDGET}`);
}
