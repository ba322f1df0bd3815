/** The page: waits for the points, and then joins the stage and the panels. */
import type { Status, Summary } from '../protocol.js';
import { ask } from './client.js';
import { byId, counted, messageOf, pause, short } from './dom.js';
import { Paints } from './paints.js';
import { Palette } from './palette.js';
import { startColours, startDisplay, startFilter } from './panels/appearance.js';
import { JobList } from './panels/job-list.js';
import { Legend } from './panels/legend.js';
import { startRuler } from './panels/ruler.js';
import { startSelection } from './panels/selection.js';
import { startTimeline } from './panels/timeline.js';
import { startPicking } from './picking.js';
import { SelectionBox } from './selection-box.js';
import { Stage } from './stage.js';
import { SweepLoader } from './sweep-loader.js';
import { change, view, watch } from './view-state.js';

const POLL_MS = 100;
/** Features' neighbourhoods reach about so many points along a surface, unless the user says otherwise. */
const RADIUS_IN_SPACINGS = 4;

/** Says what is happening, in the middle of the stage. A `share` of null is work of unknown length. */
function notify(
  text: string | null,
  { share, failed = false }: { share?: number | null; failed?: boolean } = {},
): void {
  byId('notice').hidden = text === null;
  if (text === null) return;
  const [words, progress] = [byId('notice-text'), byId<HTMLProgressElement>('notice-progress')];
  words.textContent = text;
  words.className = failed ? 'problem' : '';
  progress.hidden = share === undefined;
  if (share) progress.value = share;
  else progress.removeAttribute('value');
}

async function opened(): Promise<Summary> {
  for (; ; await pause(POLL_MS)) {
    const status = await ask<Status>('status');
    byId('title').textContent = byId('title').title = status.title;
    document.title = `${status.title} · pointframe`;
    if (status.state === 'ready') return status;
    if (status.state === 'failed') throw new Error(status.message);
    notify(status.step, { share: status.share });
  }
}

function createStage(paints: Paints): Stage {
  try {
    return new Stage(byId('canvas'), paints);
  } catch (cause) {
    throw new Error('The viewer needs WebGL 2, which this browser lacks or has switched off.', { cause });
  }
}

function report({ cloud, isSettled }: Stage, loader: SweepLoader, summary: Summary): void {
  const failure = loader.failure ?? cloud?.failure;
  if (failure) notify(messageOf(failure), { failed: true });
  else if (!cloud) notify('Loading the points', { share: null });
  else if (cloud.nodes.length === 0)
    notify(summary.sweeps ? 'This sweep has no points.' : 'There are no points with a position.');
  else
    notify(
      isSettled && cloud.drawnPoints === 0 ? 'None of the points that are loaded passes the filter.' : null,
    );
  if (cloud)
    byId('drawn').textContent =
      `${short(cloud.drawnPoints)} points drawn${cloud.isLoading ? ' · loading' : ''}`;
}

async function start(): Promise<void> {
  const summary = await opened();
  const { sweeps, rows, crs } = summary;
  byId('facts').textContent = [sweeps ? counted(sweeps.length, 'sweep') : counted(rows, 'point'), crs]
    .filter(Boolean)
    .join(' · ');
  const lastSweep = (sweeps?.length ?? 1) - 1;
  watch(['sweep'], () => view.sweep > lastSweep && change({ sweep: lastSweep }));

  const palette = new Palette(summary);
  const paints = new Paints(palette);
  const stage = createStage(paints);
  const legend = new Legend(paints, palette, summary);
  const loader = new SweepLoader(stage, paints, summary);
  const jobs = new JobList(summary, palette, (box) => stage.cloud?.outdate(box));
  const usualRadius = (): number =>
    sweeps ? 0.5 : RADIUS_IN_SPACINGS * (stage.cloud?.outline.spacing ?? 0) * summary.metresPerUnit;
  const radius = (): number => view.radius || Number(usualRadius().toPrecision(1)) || 1;
  await jobs.open();
  startColours(summary, jobs, radius);
  startFilter();
  startDisplay(stage);
  startRuler(stage, summary);
  startPicking(stage);
  const selectionBox = new SelectionBox(stage);
  if (sweeps) startTimeline(sweeps, loader);

  loader.onLoaded = () => {
    selectionBox.show(selectionBox.box);
    report(stage, loader, summary);
  };
  stage.onFrame(() => {
    report(stage, loader, summary);
    if (stage.isSettled) void legend.count(stage.cloud!.sweep);
  });
  watch(['sweep'], () => void loader.catchUp());
  report(stage, loader, summary);
  byId('left').inert = byId('tools').inert = false;
  // For the benchmark, and for a look in the console.
  Object.assign(window, { stage });
  await loader.catchUp();
  startSelection(summary, palette, jobs, radius);
}

document.body.ariaBusy = 'true';
start().catch((error) => {
  notify(messageOf(error), { failed: true });
  document.body.ariaBusy = 'false';
});
