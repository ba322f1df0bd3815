// Opens the viewer in Debian's chromium, which draws in software here.
import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';

const executablePath = process.env.CHROMIUM ?? '/usr/bin/chromium';

/** Options for `t.test`. */
export const needsChromium = {
  skip: !existsSync(executablePath) && `needs ${executablePath}, or CHROMIUM set to another`,
};

export const launch = () => chromium.launch({ executablePath, args: ['--enable-unsafe-swiftshader'] });

const isSettled = ({ body }) =>
  body.ariaBusy === 'false' && ![...body.querySelectorAll('.waiting')].some((slot) => slot.checkVisibility());

/** Waits until all that was asked for is drawn and computed. */
export async function settled(page) {
  const document = await page.evaluateHandle('document');
  while (!(await document.evaluate(isSettled))) await page.waitForTimeout(30);
}

/** Drags between two points, which are given as shares of the canvas. */
export async function drag(page, from, to, steps = 2) {
  const { x, y, width, height } = await page.locator('#canvas').boundingBox();
  await page.mouse.move(x + from[0] * width, y + from[1] * height);
  await page.mouse.down();
  await page.mouse.move(x + to[0] * width, y + to[1] * height, { steps });
  await page.mouse.up();
}

/** Edits the address of an open page, and waits until the page has taken it up. */
export const goToView = (page, hash) =>
  page.evaluate(
    (hash) =>
      new Promise((resolve) => {
        globalThis.addEventListener('hashchange', () => resolve(), { once: true });
        globalThis.location.hash = hash;
      }),
    hash,
  );
