/** The server's jobs: starting them, following them, and showing what they found. */
import type { Box, Colour, Job, JobRequest, Summary } from '../../protocol.js';
import { ask } from '../client.js';
import { byId, el, fill, pause, problem, short } from '../dom.js';
import type { Palette } from '../palette.js';
import { change, view, watch } from '../view-state.js';
import { scorePanel } from './scores.js';

const POLL_MS = 200;

const isActive = ({ state }: Job): boolean => state === 'queued' || state === 'running';
const pointsOf = ({ request: { sweep, filter, box } }: Job): string => JSON.stringify([sweep, filter, box]);
const idsIn = (colour: Colour): number[] =>
  /^(?:(?:check:)?job|differ):(.*)/.exec(colour)?.[1].split(':').map(Number) ?? [];

export class JobList {
  /** Called when `colours` has changed. */
  onColours = (): void => undefined;
  private jobs: readonly Job[] = [];
  private failure: unknown;
  private isFollowing = false;
  /** Counts the starts, so that a list from before one is known to be stale. */
  private starts = 0;
  /** Saves that this page asked for, and has not yet downloaded. */
  private readonly awaited = new Set<number>();
  /** A row is kept while only its progress changes, so that a click on it is not lost. */
  private rows = new Map<string, HTMLElement>();

  constructor(
    private readonly summary: Summary,
    private readonly palette: Palette,
    /** Told of a region whose colours have changed. */
    private readonly outdate: (box: Box | null) => void,
  ) {
    watch(['colour', 'sweep'], () => this.list());
  }

  get colours(): [Colour, string][] {
    return this.jobs.flatMap((job) =>
      this.coloursOf(job).map(([colour, name]): [Colour, string] => [colour, `${job.title}: ${name}`]),
    );
  }

  /** Takes up the jobs that the server has already. */
  async open(): Promise<void> {
    this.take(await ask<Job[]>('jobs'));
    void this.follow();
  }

  async start(request: JobRequest): Promise<void> {
    try {
      const job = await ask<Job>('start', request);
      this.starts++;
      this.failure = undefined;
      if (request.kind === 'save') this.awaited.add(job.id);
      this.take([...this.jobs.filter(({ id }) => id !== job.id), job]);
      if (request.kind !== 'save') change({ colour: `job:${job.id}` });
      void this.follow();
    } catch (error) {
      this.fail(error);
    }
  }

  showPanel(): void {
    byId('jobs-section').hidden = this.rows.size === 0 && !this.failure;
    byId('right').hidden = view.box === null && byId('jobs-section').hidden;
  }

  private fail(error: unknown): void {
    this.failure = error;
    this.list();
    this.onColours();
  }

  private async follow(): Promise<void> {
    if (this.isFollowing) return;
    this.isFollowing = true;
    try {
      while (this.jobs.some(isActive)) {
        await pause(POLL_MS);
        const { starts } = this;
        const jobs = await ask<Job[]>('jobs');
        if (starts === this.starts) this.take(jobs);
      }
    } catch (error) {
      this.fail(error);
    }
    this.isFollowing = false;
  }

  private take(jobs: readonly Job[]): void {
    const [before, colours] = [this.jobs, `${this.colours.join()}`];
    this.jobs = jobs;
    for (const job of jobs) {
      const hasGrown = job.points !== (before.find(({ id }) => id === job.id)?.points ?? 0);
      if (hasGrown && idsIn(view.colour).includes(job.id)) this.outdate(job.request.box);
      if (job.state === 'done' && this.awaited.delete(job.id))
        el('a', { href: `saved/${job.id}`, download: '' }).click();
    }
    this.list();
    if (this.colours.join() !== colours) this.onColours();
  }

  /** The latest other model's result for the same points. */
  private rivalOf(job: Job, among = this.jobs): Job | undefined {
    return among.findLast(
      (other) =>
        other.request.kind === 'classify' &&
        other.state === 'done' &&
        other.title !== job.title &&
        pointsOf(other) === pointsOf(job),
    );
  }

  private coloursOf(job: Job): [Colour, string][] {
    const { id, request } = job;
    if (request.kind === 'save' || request.sweep !== view.sweep) return [];
    if (request.kind === 'feature') return [[`job:${id}`, 'values']];
    const colours: [Colour, string][] = [[`job:${id}`, 'classes']];
    if (this.summary.truth !== null) colours.push([`check:job:${id}`, 'errors']);
    const rival = this.rivalOf(
      job,
      this.jobs.filter((other) => other.id < id),
    );
    if (rival) colours.push([`differ:${id}:${rival.id}`, 'differences']);
    return colours;
  }

  private rowOf(job: Job): HTMLElement {
    const { id, state } = job;
    const cancel = (): void => void ask('cancel', { id }).catch((error) => this.fail(error));
    const show = ([colour, name]: [Colour, string]): HTMLElement =>
      el(
        'button.link',
        { ariaPressed: `${colour === view.colour}`, onclick: () => change({ colour }) },
        name,
      );
    const note = state === 'done' ? `${short(job.points)} points in ${job.seconds!.toFixed(1)} s` : state;
    const actions =
      job.request.kind === 'save'
        ? [el('a', { href: `saved/${id}`, download: '' }, 'Download')]
        : this.coloursOf(job).map(show);
    return el(
      `div.job.${state}`,
      {},
      el('div.row', {}, el('span.name', { title: job.title }, job.title), el('span.quiet', {}, note)),
      isActive(job) && el('div.row', {}, el('progress'), el('button.link', { onclick: cancel }, 'Cancel')),
      state === 'done' && el('div.row', {}, ...actions),
      job.message !== undefined && problem(job.message),
    );
  }

  private list(): void {
    const jobs = this.jobs.filter((job) => job.request.sweep === view.sweep || isActive(job));
    const rows = jobs.map((job) => {
      const key = JSON.stringify([job.id, job.state, view.colour, this.coloursOf(job)]);
      const row = this.rows.get(key) ?? this.rowOf(job);
      if (job.state === 'queued' || job.share > 0)
        row.querySelector('progress')?.setAttribute('value', `${job.share}`);
      return [key, row] as const;
    });
    const isSame = rows.length === this.rows.size && rows.every(([key]) => this.rows.has(key));
    this.rows = new Map(rows);
    if (!isSame || this.failure)
      fill(byId('jobs'), ...this.rows.values(), Boolean(this.failure) && problem(this.failure));

    const scored = jobs.filter(({ scores }) => scores);
    const shown = scored.find(({ id }) => id === idsIn(view.colour)[0]) ?? scored.at(-1);
    if (!isSame) fill(byId('scores'), ...(shown ? scorePanel(shown, this.rivalOf(shown), this.palette) : []));
    this.showPanel();
  }
}
