import { createRequire } from 'node:module';
import type * as CliProgress from 'cli-progress';
import type { JobProgress } from '../rdd/index.js';

/** A job that ends sooner than this needs no bar, and need not pay for loading one. */
const QUIET_MILLISECONDS = 400;

/** A bar on the terminal for the job that is running, with its rate and the time left. */
export class ProgressDisplay {
  private bar: CliProgress.SingleBar | undefined;
  private job: number | undefined;
  private startedAt = 0;

  show({ job, name, tasksDone, tasks, finished }: JobProgress): void {
    if (job !== this.job) {
      this.stop();
      [this.job, this.startedAt] = [job, performance.now()];
    }
    const elapsed = performance.now() - this.startedAt;
    if (finished) return this.stop();
    if (elapsed < QUIET_MILLISECONDS) return;
    const rate = (1000 * tasksDone) / elapsed;
    const left = rate > 0 ? `${Math.ceil((tasks - tasksDone) / rate)} s left` : 'starting';
    const payload = { name, rate: rate.toFixed(1), left };
    if (!this.bar) {
      const { SingleBar } = createRequire(import.meta.url)('cli-progress') as typeof CliProgress;
      this.bar = new SingleBar({
        format: '{bar} {value}/{total} tasks, {rate}/s, {left}: {name}',
        clearOnComplete: true,
        barsize: 24,
      });
      this.bar.start(tasks, tasksDone, payload);
    }
    this.bar.setTotal(tasks);
    this.bar.update(tasksDone, payload);
  }

  /** Takes the bar away while `print` writes. It comes back with the next update. */
  interrupt(print: () => void): void {
    this.stop();
    print();
  }

  stop(): void {
    this.bar?.stop();
    this.bar = undefined;
  }
}
