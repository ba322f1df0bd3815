/** The engine of a driver in a cluster: the scheduler runs here, over a link to each of the master's workers. */
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { basename } from 'node:path';
import { JobError } from '../../errors.js';
import {
  type DriverServices,
  type Engine,
  type EngineSettings,
  LineageEngine,
  resultBytesFor,
  ScheduledBackend,
} from '../../rdd/index.js';
import { MasterClient } from '../net/master-client.js';
import { BEATS_PER_TIMEOUT, type FromMaster, type Member } from '../net/protocol.js';
import { clientToken } from '../token.js';
import { JobLog } from './job-log.js';
import { WorkerLink } from './worker-link.js';

const DEFAULT_WAIT_SECONDS = 60;
const CHORES_MS = 250;
/** A shorter wait is not worth a warning. */
const QUIET_WAIT_MS = 500;

/** `memoryBytes` sets what a task may plan with. Threads and budgets are the workers' own. */
export interface ClusterSettings extends Omit<EngineSettings, 'threads'> {
  /** `ws://host:port` or `wss://host:port`. */
  readonly master: string;
  /** By default, `POINTFRAME_TOKEN`. */
  readonly token?: string;
  /** How long a job waits while there is no worker, or no master, before it fails. */
  readonly waitSeconds?: number;
}

export async function createClusterEngine(settings: ClusterSettings): Promise<Engine> {
  const { master, waitSeconds = DEFAULT_WAIT_SECONDS } = settings;
  const token = (settings.token ?? clientToken(master)).trim();
  let driver!: ClusterDriver;
  const engine = new LineageEngine(
    settings,
    (services) => (driver = new ClusterDriver({ ...settings, waitSeconds }, services)).backend,
  );
  await driver.connect(token);
  return engine;
}

class ClusterDriver {
  readonly backend: ScheduledBackend;
  private readonly links = new Map<string, WorkerLink>();
  private readonly byExecutor = new Map<number, WorkerLink>();
  /** The workers that the master has, as far as the driver knows. */
  private readonly present = new Map<string, Extract<Member, { role: 'worker' }>>();
  private readonly log: JobLog;
  private client!: MasterClient;

  private readonly chores = setInterval(() => this.doChores(), CHORES_MS).unref();
  private waitedMs = 0;
  private refusal: JobError | undefined;

  constructor(
    private readonly settings: ClusterSettings & { readonly waitSeconds: number },
    private readonly services: DriverServices,
  ) {
    this.log = new JobLog(
      {
        job: (id) => this.backend.jobName(id) ?? '',
        worker: (executor) => this.byExecutor.get(executor)?.worker.id ?? '',
      },
      (job) => setImmediate(() => this.client.send({ kind: 'job', job })),
    );
    this.backend = new ScheduledBackend({
      services,
      resultBytes: resultBytesFor(settings),
      observe: (event, commands) => this.log.observe(event, commands),
      onClose: async () => {
        // The last job's status is still to be sent.
        await new Promise((resolve) => setImmediate(resolve));
        this.close();
      },
    });
  }

  connect(token: string): Promise<void> {
    const host = hostname();
    const name = basename(process.argv.at(1) ?? 'node');
    const member = { role: 'driver', id: `${host}-${randomBytes(6).toString('hex')}`, host, name } as const;
    let joined = false;
    return new Promise<void>((resolve, reject) => {
      this.client = new MasterClient(this.settings.master, token, member, {
        onMessage: (message) => {
          this.receive(message);
          joined = true;
          resolve();
        },
        onBeat: () => this.giveUpAbsentees(),
        onDown: (error, refused) => {
          if (!joined) reject(error);
          if (refused) this.refusal = error;
          this.present.clear();
          for (const link of this.links.values()) link.absentBeats = 0;
        },
      });
    }).catch((error: unknown) => {
      this.close();
      throw error;
    });
  }

  private close(): void {
    clearInterval(this.chores);
    for (const { session } of this.links.values()) session.close();
    this.client?.close();
  }

  private receive(message: FromMaster): void {
    switch (message.kind) {
      case 'welcome':
        return message.members.forEach((member) => this.meet(member));
      case 'present':
        return this.meet(message.member);
      case 'absent':
        this.present.delete(message.id);
        return this.giveUp(message.id, message.reason);
      case 'relay':
      case 'expired': {
        // What comes under an old number comes from a worker that was given up for dead.
        const link = this.links.get(message.peer);
        if (link?.executor !== message.session) return;
        if (message.kind === 'relay') return link.session.receive(message.envelope);
        this.giveUp(message.peer, 'it had given this driver up', true);
        const member = this.present.get(message.peer);
        return member && this.meet(member);
      }
    }
  }

  private meet(member: Member): void {
    if (member.role !== 'worker') return;
    this.present.set(member.id, member);
    const known = this.links.get(member.id);
    if (known) {
      known.absentBeats = undefined;
      return known.session.rewind();
    }
    const { backend, services } = this;
    backend.addExecutor(member.threads, (executor) => {
      const link = new WorkerLink(member, executor, {
        backend,
        services,
        transmit: (message) => this.client.send(message),
        urlOf: (other) => this.byExecutor.get(other)?.worker.url,
      });
      this.links.set(member.id, link);
      this.byExecutor.set(executor, link);
      return link;
    });
  }

  private giveUp(worker: string, reason: string, blameless = false): void {
    const link = this.links.get(worker);
    if (!link) return;
    link.session.close();
    this.links.delete(worker);
    this.byExecutor.delete(link.executor);
    this.backend.removeExecutor(
      link.executor,
      `the worker ${worker} was lost: ${reason}`,
      blameless || link.state === 'released',
    );
  }

  /** After a restart, the master does not know who is missing. */
  private giveUpAbsentees(): void {
    if (!this.client.connected) return;
    for (const [worker, link] of this.links) {
      if (link.absentBeats === undefined || ++link.absentBeats <= BEATS_PER_TIMEOUT) continue;
      this.giveUp(worker, 'it did not come back to the master');
    }
  }

  private doChores(): void {
    const { log, client } = this;
    const links = [...this.links.values()];
    const working = links.some(({ state, absentBeats }) => state === 'working' && absentBeats === undefined);
    // A draining worker's blocks are worth waiting for only while a job can make use of them.
    for (const link of links) {
      if (
        link.state === 'draining' &&
        (log.runningJobs === 0 || (!working && !log.hasTasksOn(link.executor)))
      )
        link.release();
    }
    for (const job of log.running()) client.send({ kind: 'job', job });

    const busy = links.some(
      ({ executor, absentBeats }) => absentBeats === undefined && log.hasTasksOn(executor),
    );
    this.waitedMs = log.runningJobs === 0 || working || busy ? 0 : this.waitedMs + CHORES_MS;
    if (this.waitedMs > 0) this.keepWaiting();
  }

  private keepWaiting(): void {
    const { master, waitSeconds } = this.settings;
    const { connected } = this.client;
    if (this.refusal) return this.backend.failJobs(this.refusal);
    if (this.waitedMs >= QUIET_WAIT_MS) {
      const awaited = connected
        ? `a worker to join the master at ${master}`
        : `the master at ${master} to come back`;
      this.services.warn(`Waiting up to ${waitSeconds} s for ${awaited}.`);
    }
    if (this.waitedMs <= 1000 * waitSeconds) return;
    const details = { master, waitSeconds };
    this.backend.failJobs(
      connected
        ? new JobError(
            'NO_WORKERS',
            `No worker joined in ${waitSeconds} s. Start one with: pointframe worker --master ${master}`,
            details,
          )
        : new JobError(
            'MASTER_UNREACHABLE',
            `The master at ${master} did not come back in ${waitSeconds} s.`,
            details,
          ),
    );
  }
}
