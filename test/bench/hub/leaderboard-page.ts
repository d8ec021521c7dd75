import assert from 'node:assert/strict';
import type { Page } from 'playwright-core';
import { Client, type Where } from '#client';
import { formatMetric } from '#protocol/wire';
import { inFreshPages, secondsUntil, type Waits } from './browsing.ts';
import { fillProject } from './fill.ts';
import type { HubAccess } from './hub.ts';

const PROJECT = 'large';
const ROWS = 'section[aria-label="Leaderboard"] tbody tr';
const WINNER = 'section[aria-label="The best"] h2';
const FIRST_ROWS = 50;
const FILTER = {
  text: 'hidden = 64, lr < 0.01',
  where: { 'params.hidden': 64, 'params.lr': { $lt: 0.01 } },
};
const TABLE_TEXT = `[...document.querySelectorAll('${ROWS}')].map((row) => row.textContent).join()`;

interface Shown {
  winner: string;
  /** Each row's name and mean. */
  rows: string[][];
}

async function readBoard(page: Page): Promise<Shown> {
  const rows = await page.locator(ROWS).allInnerTexts();
  return {
    winner: await page.locator(WINNER).innerText(),
    rows: rows.map((row) => row.trim().split(/\s+/).slice(1, 3)),
  };
}

async function askForBoard(hub: HubAccess, where?: Where): Promise<Shown> {
  const { items } = await new Client(hub).project(PROJECT).ranking.leaderboard({ where, limit: FIRST_ROWS });
  return {
    winner: items[0]!.best.name,
    rows: items.map(({ best, mean }) => [best.name, formatMetric(mean)]),
  };
}

export async function timeLeaderboard(hub: HubAccess, tasks: number): Promise<Waits[]> {
  await fillProject(hub, PROJECT, tasks);
  const shown: Shown[][] = [];
  const laps = await inFreshPages(hub, async (page) => {
    const load = await secondsUntil(
      page,
      () => page.goto(`${hub.url}/#/p/${PROJECT}`, { waitUntil: 'commit' }),
      `document.querySelector('${WINNER}') && ${TABLE_TEXT}`,
    );
    const [whole, before] = [await readBoard(page), await page.evaluate(TABLE_TEXT)];
    await page.getByLabel('Filter').fill(FILTER.text);
    const filter = await secondsUntil(
      page,
      () => page.keyboard.press('Enter'),
      `!['', ${JSON.stringify(before)}].includes(${TABLE_TEXT})`,
    );
    shown.push([whole, await readBoard(page)]);
    return { load, filter };
  });
  // Only now, so that the first lap finds the hub cold.
  const expected = [await askForBoard(hub), await askForBoard(hub, FILTER.where)];
  for (const boards of shown) assert.deepEqual(boards, expected);
  return laps;
}
