/** Steps and plays through a drive's sweeps. */
import { byId, pause, whole } from '../dom.js';
import type { SweepLoader } from '../sweep-loader.js';
import { change, view, watch } from '../view-state.js';

/** Most sensors turn ten times a second. A machine that cannot keep up plays more slowly, and skips nothing. */
const SWEEP_MS = 100;

export function startTimeline(sweeps: readonly string[], loader: SweepLoader): void {
  const [slider, button] = [byId<HTMLInputElement>('sweep'), byId('play')];
  const last = sweeps.length - 1;
  /** Stands for the current run of playing. */
  let playing: object | undefined;

  function stop(): void {
    playing = undefined;
    button.textContent = 'Play';
  }

  function goTo(sweep: number): void {
    stop();
    change({ sweep: Math.min(Math.max(sweep, 0), last) });
  }

  async function play(): Promise<void> {
    const run = (playing = {});
    button.textContent = 'Pause';
    do {
      change({ sweep: view.sweep < last ? view.sweep + 1 : 0 });
      await Promise.all([loader.catchUp().then(() => new Promise(requestAnimationFrame)), pause(SWEEP_MS)]);
    } while (playing === run && view.sweep < last && !loader.failure);
    if (playing === run) stop();
  }

  byId('timeline').hidden = false;
  slider.max = `${last}`;
  slider.oninput = () => goTo(slider.valueAsNumber);
  byId('previous').onclick = () => goTo(view.sweep - 1);
  byId('next').onclick = () => goTo(view.sweep + 1);
  button.onclick = () => (playing ? stop() : void play());
  addEventListener('keydown', ({ key, target }) => {
    if (target instanceof HTMLInputElement || target instanceof HTMLSelectElement) return;
    if (key === 'ArrowLeft' || key === 'ArrowRight') goTo(view.sweep + (key === 'ArrowLeft' ? -1 : 1));
    if (key === ' ' && target === document.body) button.click();
  });
  watch(['sweep'], () => {
    slider.valueAsNumber = view.sweep;
    byId('sweep-number').textContent = `${whole(view.sweep + 1)} / ${whole(sweeps.length)}`;
    const label = (byId('sweep-label').title = sweeps[view.sweep] ?? '');
    byId('sweep-label').textContent = label.replace(/^(.{10}).{8,}(?= · )/, '$1…');
  });
}
