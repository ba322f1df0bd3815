/** What the master has been told, for its status page. No job depends on any of it. */
import type { Member } from '../net/protocol.js';
import type { ClusterStatus, JobStatus, WorkerLoad, WorkerStatus } from '../status.js';

const ENDED_JOBS_KEPT = 100;
const DEPARTED_WORKERS_KEPT = 50;
const IDLE: WorkerLoad = {
  draining: false,
  running: 0,
  tasksDone: 0,
  memoryUsedBytes: 0,
  blocks: 0,
  blockBytes: 0,
};

function trim<Entry>(entries: Map<string, Entry>, kept: number, isOld: (entry: Entry) => boolean): void {
  const old = [...entries].filter(([, entry]) => isOld(entry));
  for (const [key] of old.slice(0, -kept)) entries.delete(key);
}

export class StatusBoard {
  private readonly workers = new Map<string, WorkerStatus>();
  private readonly drivers = new Map<string, ClusterStatus['drivers'][number]>();
  private readonly jobs = new Map<string, ClusterStatus['jobs'][number]>();

  join(member: Member): void {
    const { id, host } = member;
    if (member.role === 'driver') return void this.drivers.set(id, { id, name: member.name, host });
    const { url, threads, memoryBytes } = member;
    this.workers.set(id, { id, url, state: 'alive', threads, memoryBytes, ...IDLE });
  }

  leave(id: string, reason: string): void {
    const worker = this.workers.get(id);
    if (worker) {
      const end = worker.draining ? ({ state: 'left' } as const) : ({ state: 'lost', reason } as const);
      this.workers.set(id, { ...worker, ...IDLE, tasksDone: worker.tasksDone, ...end });
      trim(this.workers, DEPARTED_WORKERS_KEPT, ({ state }) => state === 'left' || state === 'lost');
    }
    this.drivers.delete(id);
    for (const [key, job] of this.jobs) {
      if (job.driver !== id || job.state !== 'running') continue;
      this.jobs.set(key, {
        ...job,
        state: 'cancelled',
        stages: job.stages.map((stage) => ({ ...stage, running: 0 })),
      });
    }
  }

  noteLoad(id: string, load: WorkerLoad): void {
    const worker = this.workers.get(id);
    if (worker) this.workers.set(id, { ...worker, ...load, state: load.draining ? 'draining' : 'alive' });
  }

  noteJob(driver: string, job: JobStatus): void {
    if (!Array.isArray(job.stages)) throw new TypeError('A job has stages.');
    this.jobs.set(`${driver}/${job.id}`, {
      ...job,
      driver,
      driverName: this.drivers.get(driver)?.name ?? '',
    });
    trim(this.jobs, ENDED_JOBS_KEPT, ({ state }) => state !== 'running');
  }

  read(): Pick<ClusterStatus, 'workers' | 'drivers' | 'jobs'> {
    const jobs = [...this.jobs.values()].reverse().sort((a, b) => b.startedAt - a.startedAt);
    return { workers: [...this.workers.values()], drivers: [...this.drivers.values()], jobs };
  }
}
