import assert from 'node:assert/strict';
import type { Page } from 'playwright-core';
import { Client } from '#client';
import { formatValue } from '#protocol/wire';
import { inFreshPages, secondsUntil, type Waits } from './browsing.ts';
import type { HubAccess } from './hub.ts';

const PROJECT = 'long';
const SPIKE = 10;
const ZOOM = [0.3, 0.7] as const;

/** Whether the canvas has the line's colour in its top quarter, which only the spike reaches. Axes and rules are grey. */
const SHOWS_SPIKE = `[...document.querySelectorAll('.plot canvas')].some((canvas) => {
  const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width || 1, canvas.height / 4 || 1);
  return data.some((red, i) => i % 4 === 0 && data[i + 3] > 128 && Math.abs(red - data[i + 2]) > 64);
})`;
const REMARK = `(document.querySelector('.chart + p')?.textContent ?? '')`;

/** A noisy loss below 2, with one spike in the middle. */
const lossAt = (step: number, points: number): number =>
  step === Math.floor(points / 2) ? SPIKE : Math.exp((-4 * step) / points) + 0.2 * Math.sin(step) ** 2;

const remarkOn = (points: number): string =>
  `${points.toLocaleString('en')} points, thinned with spikes kept.`;

async function checkCurve(page: Page, from: number, to: number, points: number): Promise<void> {
  // Without a pointer on the chart, its legend has the last point.
  await page.mouse.move(0, 0);
  await page.getByText(`step ${to.toLocaleString('en')}`, { exact: true }).waitFor();
  assert.equal(await page.locator('.legend b').innerText(), formatValue(lossAt(to, points)));
  assert.equal(await page.evaluate(REMARK), remarkOn(to - from + 1));
}

export async function timeCurve(hub: HubAccess, points: number): Promise<Waits[]> {
  const project = new Client(hub).project(PROJECT);
  const { id } = await project.tasks.track({ name: 'long-run' });
  await project
    .attempt(id)
    .logMetrics(
      Array.from({ length: points }, (_, step) => ({ key: 'loss', step, value: lossAt(step, points) })),
    );

  return inFreshPages(hub, async (page) => {
    const load = await secondsUntil(
      page,
      () => page.goto(`${hub.url}/#/p/${PROJECT}/tasks/${id}`, { waitUntil: 'commit' }),
      `${REMARK} && ${SHOWS_SPIKE}`,
    );
    await checkCurve(page, 0, points - 1, points);

    const { x, y, width, height } = (await page.locator('.plot .u-over').boundingBox())!;
    await page.mouse.move(x + ZOOM[0] * width, y + height / 2);
    await page.mouse.down();
    await page.mouse.move(x + ZOOM[1] * width, y + height / 2, { steps: 4 });
    const zoom = await secondsUntil(
      page,
      () => page.mouse.up(),
      `!['', '${remarkOn(points)}'].includes(${REMARK}) && ${SHOWS_SPIKE}`,
    );
    const address = new URLSearchParams(page.url().split('?')[1]);
    const [from, to] = [Number(address.get('from')), Number(address.get('to'))];
    assert.deepEqual(
      [from, to].map((step) => Number((step / points).toFixed(1))),
      ZOOM,
    );
    await checkCurve(page, from, to, points);
    return { load, zoom };
  });
}
