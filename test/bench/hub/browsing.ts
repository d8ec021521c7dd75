/** Times what a person waits for in the dashboard, in Chromium. */
import type { Page } from 'playwright-core';
import { Client } from '#client';
import { launchChromium } from '../../e2e/harness/browser.ts';
import type { HubAccess } from './hub.ts';

const LAPS = 5;
const PATIENCE_MS = 120_000;

/** Seconds, by what was waited for. */
export type Waits = Record<string, number>;

/** From `act` until the end of the first frame in which the page's `condition` holds. */
export async function secondsUntil(
  page: Page,
  act: () => Promise<unknown>,
  condition: string,
): Promise<number> {
  const start = performance.now();
  await act();
  // A promise, since the page's policy forbids the `eval` by which `waitForFunction` polls.
  await page.evaluate(`new Promise((resolve, reject) => {
    setTimeout(() => reject(new Error('The page shows: ' + document.body.innerText)), ${PATIENCE_MS});
    const look = () => (${condition}) ? setTimeout(resolve) : requestAnimationFrame(look);
    requestAnimationFrame(look);
  })`);
  return (performance.now() - start) / 1000;
}

/** Each lap has a browser context of its own, which is signed in and has an empty cache. */
export async function inFreshPages(hub: HubAccess, lap: (page: Page) => Promise<Waits>): Promise<Waits[]> {
  const browser = await launchChromium();
  try {
    const first = await browser.newPage();
    // Signing in leads on to a project's page, which would warm the hub.
    await first.route('**/api/v1/projects**', (route) => route.abort());
    await first.goto(await new Client(hub).signInLink());
    await first.waitForURL(({ hash }) => !hash.includes('sign-in'));
    const storageState = await first.context().storageState();
    await first.close();

    const laps: Waits[] = [];
    while (laps.length < LAPS) {
      const page = await browser.newPage({ storageState, viewport: { width: 1440, height: 900 } });
      laps.push(await lap(page));
      await page.close();
    }
    return laps;
  } finally {
    await browser.close();
  }
}
