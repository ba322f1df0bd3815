/** A session's Spark application: `spark-submit` running driver.py, and the socket between them. */
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { JobError, messageOf, UsageError } from '../../errors.js';
import { forgetAtExit, removeAtExit } from '../../leftovers.js';
import { type FromSpark, readMessages, type ToSpark, writeMessage } from './messages.js';
import { packageFiles } from './package-files.js';

const DRIVER = fileURLToPath(new URL('./driver.py', import.meta.url));
const DIAL_MS = 10_000;
const STOP_MS = 20_000;
const LOG_LINES = 8;
/** Spark's JVMs only pass our bytes on. Their optimizing compiler would take half of the cores, for minutes. */
const JAVA_OPTIONS = '-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=128m';
const NEEDS = 'Spark needs Java 17 or 21, and Python.';

export type SparkConf = Readonly<Record<string, string | number | boolean>>;

export interface ApplicationListener {
  onMessage(message: FromSpark, blobs: Uint8Array[]): void;
  onStop(error: Error): void;
}

/** Spark itself would keep trying for a minute. */
async function checkStandaloneMaster(master: string): Promise<void> {
  const dials = master
    .slice('spark://'.length)
    .split(',')
    .map(async (address) => {
      const url = URL.canParse(`spark://${address}`) ? new URL(`spark://${address}`) : undefined;
      if (!url?.port)
        throw new UsageError('BAD_MASTER', `"${master}" needs a host and a port, as in spark://head:7077.`);
      const socket = connect(Number(url.port), url.hostname.replace(/[[\]]/g, ''));
      socket.setTimeout(DIAL_MS, () => socket.destroy(new Error('no answer')));
      await once(socket, 'connect');
      socket.destroy();
    });
  await Promise.any(dials).catch(({ errors: [error] }: { errors: Error[] }) => {
    if (error instanceof UsageError) throw error;
    const message = `Cannot reach the Spark master at ${master}: ${messageOf(error) || 'no answer'}.`;
    throw new JobError('MASTER_UNREACHABLE', message, { master });
  });
}

function submitArguments(master: string, conf: SparkConf): string[] {
  const settings = { 'spark.app.name': `pointframe ${basename(process.argv.at(1) ?? '')}`.trim(), ...conf };
  const pairs = Object.entries(settings).flatMap(([key, value]) => {
    if (key.startsWith('spark.') && ['string', 'number', 'boolean'].includes(typeof value))
      return ['--conf', `${key}=${value}`];
    throw new UsageError(
      'BAD_OPTION',
      `"${key}" is not a setting for Spark: its name begins with "spark.", and its value is text, a number or a boolean.`,
    );
  });
  return ['--master', master, '--deploy-mode', 'client', ...pairs, DRIVER];
}

export class SparkApplication {
  private child: ChildProcess | undefined;
  private exited: Promise<void> | undefined;
  private socket: Socket | undefined;
  private folder: string | undefined;

  constructor(private readonly listener: ApplicationListener) {}

  /** Settles when Spark is ready for jobs. From then on it keeps the process alive only while it is `held`. */
  async start(master: string, conf: SparkConf, taskMemoryBytes: number): Promise<void> {
    const args = submitArguments(master, conf);
    if (master.startsWith('spark://')) await checkStandaloneMaster(master);
    // Only this user can enter the folder, and so reach the socket.
    const folder = (this.folder = mkdtempSync(join(tmpdir(), 'pointframe-spark-')));
    removeAtExit(folder);
    const server = createServer().listen(join(folder, 'socket'));
    try {
      await new Promise<void>((resolve, reject) => {
        server.on('error', reject).once('connection', (socket) => {
          // The exit that follows says more.
          this.socket = socket.on('error', () => undefined);
          readMessages(socket, (message, blobs) =>
            message.kind === 'ready' ? resolve() : this.listener.onMessage(message, blobs),
          );
          this.send({
            kind: 'start',
            folder,
            node: process.execPath,
            javaOptions: JAVA_OPTIONS,
            taskMemoryBytes,
            files,
          });
        });
        this.exited = this.submit([...args, join(folder, 'socket')], join(folder, 'log')).then((error) => {
          reject(error);
          this.listener.onStop(error);
        });
        const files = packageFiles();
      });
    } catch (error) {
      await this.close();
      throw error;
    } finally {
      server.close();
    }
    this.hold(false);
  }

  send(message: ToSpark, blobs?: readonly Uint8Array[]): void {
    if (this.socket?.writable) writeMessage(this.socket, message, blobs);
  }

  hold(held: boolean): void {
    for (const handle of [this.child, this.socket]) handle?.[held ? 'ref' : 'unref']();
  }

  async close(): Promise<void> {
    this.hold(true);
    this.socket?.end();
    const impatience = setTimeout(() => this.child?.kill('SIGKILL'), STOP_MS);
    await this.exited;
    clearTimeout(impatience);
    this.socket?.destroy();
    if (this.folder === undefined) return;
    rmSync(this.folder, { recursive: true, force: true });
    forgetAtExit(this.folder);
  }

  /** Settles when Spark has stopped, with the reason. */
  private submit(args: string[], log: string): Promise<Error> {
    const home = process.env.SPARK_HOME;
    const program = home ? join(home, 'bin', 'spark-submit') : 'spark-submit';
    const output = openSync(log, 'w');
    // Detached, so that Ctrl-C reaches the script alone. Spark stops when the socket closes.
    const child = (this.child = spawn(program, args, {
      detached: true,
      stdio: ['ignore', output, output],
      env: {
        ...process.env,
        PYTHONDONTWRITEBYTECODE: '1',
        SPARK_SUBMIT_OPTS: `${JAVA_OPTIONS} ${process.env.SPARK_SUBMIT_OPTS ?? ''}`,
      },
    }));
    closeSync(output);
    return new Promise((resolve) => {
      child.once('error', (error: NodeJS.ErrnoException) => {
        const where = home ? `${program}, from SPARK_HOME,` : 'spark-submit';
        const cause = error.code === 'ENOENT' ? `was not found${home ? '' : ' on the PATH'}` : error.message;
        const advice =
          "Install Spark on this machine, in your cluster's version (pip install pyspark, or " +
          'https://spark.apache.org/downloads.html), and put its bin folder on the PATH or set SPARK_HOME.';
        resolve(new UsageError('SPARK_MISSING', `${where} ${cause}. ${advice} ${NEEDS}`));
      });
      child.once('exit', (code, signal) => {
        const how = signal ?? `exit status ${code}`;
        const what = this.socket ? `Spark stopped (${how}).` : `Spark did not start (${how}). ${NEEDS}`;
        resolve(new JobError('SPARK_FAILED', `${what} Its log ends:\n${endOf(log)}`));
      });
    });
  }
}

function endOf(log: string): string {
  try {
    const lines = readFileSync(log, 'utf8').split('\n');
    const telling = lines.filter((line) => /^\S/.test(line) && !/^\S+ \S+ INFO |"level":"INFO"/.test(line));
    return telling.slice(-LOG_LINES).join('\n');
  } catch (error) {
    return messageOf(error);
  }
}
