/** The choice of colour, the filter, the display's settings and the buttons of the camera. */
import { Vector3 } from 'three';
import type { Summary } from '../../protocol.js';
import { DIRECTIONS } from '../camera.js';
import { ask } from '../client.js';
import { byId, el, fill, messageOf, option, short } from '../dom.js';
import type { Stage } from '../stage.js';
import { address, BUDGETS, change, selection, view, watch } from '../view-state.js';
import type { JobList } from './job-list.js';

export function startColours(summary: Summary, jobs: JobList, radius: () => number): void {
  const select = byId<HTMLSelectElement>('colour');
  const { truth, predicted, columns, features } = summary;
  const group = (label: string, options: (HTMLElement | false)[]): HTMLElement | false =>
    options.some(Boolean) && el('optgroup', { label }, ...options);
  const usual = ['z', 'intensity', truth, predicted];

  function list(): void {
    const results = jobs.colours.map(([colour, name]) => option(colour, name));
    fill(
      select,
      truth !== null && option('class', 'Class'),
      option('column:z', 'Height'),
      columns.includes('intensity') && option('column:intensity', 'Intensity'),
      summary.hasRgb && option('rgb', 'RGB'),
      predicted !== null && option(`column:${predicted}`, 'Predicted class'),
      predicted !== null && truth !== null && option(`check:column:${predicted}`, 'Right and wrong'),
      group('Results', results),
      group(
        'Columns',
        columns.map((name) => !usual.includes(name) && option(`column:${name}`, name)),
      ),
      group(
        view.box ? 'Features of the selection' : 'Features',
        features.map((name) => option(`feature:${name}`, name)),
      ),
    );
    select.value = view.colour;
    // An address may name a colour that these points or jobs do not have.
    if (select.selectedIndex < 0 || view.colour.startsWith('feature:'))
      change({ colour: summary.usualColour });
  }

  select.onchange = () => {
    const feature = /^feature:(.*)/.exec(select.value)?.[1];
    if (feature === undefined) change({ colour: select.value });
    else void jobs.start({ ...selection(), kind: 'feature', feature, radius: radius() });
  };
  jobs.onColours = list;
  watch(['colour', 'box', 'sweep'], list);
}

export function startFilter(): void {
  const [input, problem] = [byId<HTMLInputElement>('filter'), byId('filter-problem')];
  let asks = 0;
  input.onchange = async () => {
    const filter = input.value.trim();
    const asked = ++asks;
    input.classList.add('waiting');
    const refusal = await ask('filter', { filter }).then(() => '', messageOf);
    if (asked !== asks) return;
    input.classList.remove('waiting');
    problem.textContent = refusal;
    if (!refusal) change({ filter });
  };
  watch(['filter'], () => ([input.value, problem.textContent] = [view.filter, '']));
}

export function startDisplay(stage: Stage): void {
  const [size, lighting] = ['size', 'lighting'].map((id) => byId<HTMLInputElement>(id));
  const budget = byId<HTMLSelectElement>('budget');
  size.oninput = () => change({ size: size.valueAsNumber });
  lighting.onchange = () => change({ lighting: lighting.checked });
  budget.onchange = () => change({ budget: Number(budget.value) });
  watch(['size', 'lighting', 'budget'], () => {
    const budgets = [...new Set([...BUDGETS, view.budget])].sort((a, b) => a - b);
    fill(budget, ...budgets.map((points) => option(points, short(points))));
    [size.valueAsNumber, lighting.checked, budget.value] = [view.size, view.lighting, `${view.budget}`];
  });

  for (const [name, direction] of Object.entries(DIRECTIONS)) {
    const [button, isFlat] = [byId(`view-${name}`), name !== '3d'];
    const looksAlong = (): boolean => stage.camera.direction.dot(new Vector3(...direction)) > 0.9999;
    button.onclick = () => stage.camera.turn(direction, isFlat);
    watch(
      ['camera', 'flat'],
      () => (button.ariaCurrent = `${view.flat === isFlat && (!isFlat || looksAlong())}`),
    );
  }
  byId('view-fit').onclick = () => stage.cloud && stage.camera.fit(view.box ?? stage.cloud.outline.bounds);

  const copy = byId('copy-link');
  copy.onclick = async () => {
    // Only a secure context has a clipboard.
    copy.textContent = await Promise.resolve()
      .then(() => navigator.clipboard.writeText(address()))
      .then(
        () => 'Copied',
        () => 'Copy the address bar',
      );
    setTimeout(() => (copy.textContent = 'Copy link'), 1500);
  };
}
