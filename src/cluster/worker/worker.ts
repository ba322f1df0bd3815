/** An executor that serves every driver of a master. Tasks run in other threads, so it answers heartbeats while they spin. */
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { UsageError } from '../../errors.js';
import { type EngineSettings, Executor } from '../../rdd/index.js';
import { isLoopback, masterUrl } from '../net/address.js';
import { MasterClient } from '../net/master-client.js';
import { BEATS_PER_TIMEOUT, type FromMaster, type Relayed, TIMEOUTS_PER_LEASE } from '../net/protocol.js';
import { type GuardedServer, listen, type ListenOptions } from '../net/server.js';
import { BlockClient } from './block-client.js';
import { type FindBlock, serveBlocks } from './block-server.js';
import { DriverSession } from './driver-session.js';

const CHORES_MS = 250;
/** How long a draining worker with no task left goes on serving blocks to running jobs. */
const LINGER_MS = 10_000;
const ENDED_SESSIONS_KEPT = 10_000;

export interface WorkerOptions extends ListenOptions, Pick<EngineSettings, 'threads' | 'memoryBytes'> {
  readonly master: string;
}

export class Worker {
  readonly id = `${hostname()}-${randomBytes(4).toString('hex')}`;
  /** Settles when the worker has stopped. It rejects if the master has refused it. */
  readonly stopped: Promise<void>;
  private readonly executor: Executor;
  private readonly blocks: BlockClient;
  private readonly sessions = new Map<string, DriverSession>();
  /** For each driver, the number of the last session that was ended here. */
  private readonly ended = new Map<string, number>();
  private server: GuardedServer | undefined;
  private client: MasterClient | undefined;
  private chores: NodeJS.Timeout | undefined;
  private settle!: (outcome: Promise<void>) => void;
  private onJoin: (() => void) | undefined;
  private outage = false;
  private tasksDone = 0;
  private lastLoad = '';
  /** Set once it drains: when it last had a task. */
  private busyAt: number | undefined;

  private constructor(private readonly options: WorkerOptions) {
    this.executor = new Executor(options);
    this.blocks = new BlockClient(options.token, () => this.client!.timeoutMs);
    this.stopped = new Promise((resolve) => (this.settle = resolve));
  }

  static async start(options: WorkerOptions): Promise<Worker> {
    const remoteMaster = !isLoopback(masterUrl(options.master).hostname);
    if (options.threads === 0) throw new UsageError('BAD_OPTION', 'A worker needs at least one thread.');
    const worker = new Worker(options);
    try {
      worker.server = await listen(options, { request: (...call) => serveBlocks(...call, worker.findBlock) });
    } catch (error) {
      await worker.executor.close();
      throw error;
    }
    if (remoteMaster && isLoopback(new URL(worker.url).hostname)) {
      options.log?.(`warning: workers on other hosts cannot fetch blocks from ${worker.url}. Pass --host.`);
    }
    await Promise.race([worker.join(), worker.stopped]);
    return worker;
  }

  /** Where other workers fetch its blocks. */
  get url(): string {
    return this.server!.url;
  }

  get threads(): number {
    return this.executor.threads;
  }

  /** Takes no more tasks, finishes those that have begun, and stops. */
  drain(): void {
    if (this.busyAt !== undefined) return;
    this.busyAt = performance.now();
    for (const session of this.sessions.values()) session.drain();
    this.doChores();
  }

  /** Stops at once. */
  stop(error?: Error): void {
    clearInterval(this.chores);
    this.client?.close();
    this.server?.close();
    this.blocks.close();
    for (const driver of this.sessions.keys()) this.endSession(driver);
    this.settle(this.executor.close().then(() => error && Promise.reject(error)));
  }

  private join(): Promise<void> {
    const { master, token, log } = this.options;
    const { id, url, threads } = this;
    const member = {
      role: 'worker',
      id,
      host: hostname(),
      threads,
      memoryBytes: this.executor.budget.bytes,
      url,
    } as const;
    this.client = new MasterClient(master, token, member, {
      onMessage: (message) => this.receive(message),
      onBeat: () => this.expireLeases(),
      onDown: (error, refused) => {
        if (refused) return this.stop(error);
        if (!this.outage) log?.(`${error.message} Trying again until it answers.`);
        this.outage = true;
        for (const session of this.sessions.values()) session.absentBeats ??= 0;
      },
    });
    this.chores = setInterval(() => this.doChores(), CHORES_MS);
    return new Promise((resolve) => (this.onJoin = resolve));
  }

  private readonly findBlock: FindBlock = (driver, ...block) => {
    const session = this.sessions.get(driver);
    return session && this.executor.store.read(session.tenant.name, ...block);
  };

  private receive(message: FromMaster): void {
    switch (message.kind) {
      case 'welcome':
        if (this.outage && !this.onJoin) this.options.log?.('Joined the master again.');
        this.onJoin?.();
        [this.onJoin, this.outage, this.lastLoad] = [undefined, false, ''];
        for (const { id } of message.members) this.meetAgain(id);
        return;
      case 'present':
        return this.meetAgain(message.member.id);
      case 'absent':
        return this.endSession(message.id);
      case 'relay':
        return this.sessionFor(message)?.session.receive(message.envelope);
      case 'expired':
    }
  }

  private meetAgain(driver: string): void {
    const session = this.sessions.get(driver);
    if (session) {
      session.absentBeats = undefined;
      session.session.rewind();
    } else if (this.ended.has(driver)) {
      this.client!.send({ kind: 'expired', peer: driver, session: this.ended.get(driver)! });
    }
  }

  /** A higher number means that the driver had given this worker up, and with it all that the worker held. */
  private sessionFor({ peer: driver, session: number }: Relayed): DriverSession | undefined {
    const current = this.sessions.get(driver);
    if (current && number <= current.session.number)
      return number === current.session.number ? current : undefined;
    if (number <= (this.ended.get(driver) ?? 0))
      return void this.client!.send({ kind: 'expired', peer: driver, session: number });
    this.endSession(driver);
    const session = new DriverSession(driver, number, {
      executor: this.executor,
      blocks: this.blocks,
      transmit: (message) => this.client!.send(message),
      onTaskDone: () => this.tasksDone++,
    });
    this.sessions.set(driver, session);
    if (this.busyAt !== undefined) session.drain();
    return session;
  }

  private endSession(driver: string): void {
    const session = this.sessions.get(driver);
    if (!session) return;
    this.sessions.delete(driver);
    session.close();
    this.ended.set(driver, session.session.number);
    const [oldest] = this.ended.keys();
    if (this.ended.size > ENDED_SESSIONS_KEPT) this.ended.delete(oldest);
  }

  private expireLeases(): void {
    for (const [driver, session] of this.sessions) {
      if (session.absentBeats === undefined) continue;
      if (++session.absentBeats > TIMEOUTS_PER_LEASE * BEATS_PER_TIMEOUT) this.endSession(driver);
    }
  }

  private doChores(): void {
    const { executor, busyAt, tasksDone } = this;
    const { running, budget, store } = executor;
    executor.rebalance();
    const draining = busyAt !== undefined;
    const load = {
      draining,
      running,
      tasksDone,
      memoryUsedBytes: budget.usedBytes,
      blocks: store.count,
      blockBytes: store.bytes,
    };
    if (JSON.stringify(load) !== this.lastLoad) this.client!.send({ kind: 'load', load });
    this.lastLoad = JSON.stringify(load);

    if (!draining) return;
    const sessions = [...this.sessions.values()];
    if (sessions.some(({ tenant }) => tenant.busy)) this.busyAt = performance.now();
    else if (sessions.every(({ released }) => released) || performance.now() - busyAt > LINGER_MS)
      this.stop();
  }
}
