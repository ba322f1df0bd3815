import type { Engine, EngineSettings } from './contract.js';
import { resultBytesFor, ScheduledBackend } from './driver/scheduled-backend.js';
import { LineageEngine } from './engine.js';
import { Executor } from './executor/executor.js';

/** An engine on this machine's threads, which start at once. While no job runs, it keeps no process alive. */
export function createLocalEngine(settings: EngineSettings = {}): Engine {
  return new LineageEngine(settings, (services) => {
    const executor = new Executor(settings);
    const resultBytes = resultBytesFor(settings);
    const backend = new ScheduledBackend({ services, resultBytes, onClose: () => executor.close() });
    backend.addExecutor(executor.threads, (number) => {
      const tenant = executor.admit({
        executor: number,
        report: (report) => backend.report(report),
        broadcast: async (id) => services.broadcast(id),
      });
      return {
        launch: ({ attempt, plan, inputs, shuffles, cached }) =>
          tenant.launch({ attempt, description: plan.description, inputs, shuffles, cached }),
        kill: (attempt) => tenant.kill(attempt),
        resume: (attempt) => tenant.resume(attempt),
        drop: (blocks) => tenant.drop(blocks),
        freeBroadcast: (id) => tenant.freeBroadcast(id),
      };
    });
    return backend;
  });
}
