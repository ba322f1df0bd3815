/** A scale bar, and an arrow along y. In perspective, the bar holds at the point that the camera orbits. */
import type { Summary } from '../../protocol.js';
import { byId, figure } from '../dom.js';
import type { Stage } from '../stage.js';

const MOST_PIXELS = 110;

export function startRuler(stage: Stage, { metresPerUnit }: Summary): void {
  const [bar, arrow] = [byId('ruler'), byId('north')];
  stage.onFrame(() => {
    const { sight, reach, active } = stage.camera;
    const pixelsPerMetre = sight.pixelsPerUnit / (sight.isFlat ? 1 : reach) / metresPerUnit;
    const most = MOST_PIXELS / pixelsPerMetre;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * ([5, 2].find((step) => step * power <= most) ?? 1);
    const text = metres < 1000 ? `${figure(metres)} m` : `${figure(metres / 1000)} km`;
    if (bar.textContent !== text) bar.textContent = text;
    bar.style.width = `${Math.round(metres * pixelsPerMetre)}px`;
    const [rightX, rightY] = active.matrixWorld.elements;
    arrow.style.rotate = `${Math.atan2(rightY, rightX)}rad`;
    bar.parentElement!.hidden = stage.cloud?.nodes.length === 0;
  });
}
