/** How long the dashboard keeps a person waiting, in a large project and for a long curve. */
import { findChromium } from '../../e2e/harness/browser.ts';
import { median } from '../rows.ts';
import type { ScoreWork } from '../scores.ts';
import type { Waits } from './browsing.ts';
import { timeCurve } from './curve-page.ts';
import { type HubAccess, withHub } from './hub.ts';
import { timeLeaderboard } from './leaderboard-page.ts';

const TASKS = 100_000;
const POINTS = 1_000_000;
const MOST_SECONDS = 1;

/** The target holds for the slowest figure, be it a first lap or a median. */
function dashboardWork(name: string, time: (hub: HubAccess) => Promise<Waits[]>): ScoreWork {
  return {
    name,
    missing: findChromium() ? undefined : 'no Chromium is on PATH',
    async measure() {
      const laps = await withHub(time);
      const ours = Object.fromEntries(
        Object.entries(laps[0]!).flatMap(([wait, first]) => [
          [`first ${wait} seconds`, first],
          [`median ${wait} seconds`, median(laps.map((lap) => lap[wait]!))],
        ]),
      );
      const ratio = MOST_SECONDS / Math.max(...Object.values<number>(ours));
      const theirs = { seconds: MOST_SECONDS };
      return { work: name, peer: 'a fixed limit', ratio, target: 1, met: ratio >= 1, ours, theirs };
    },
  };
}

export const dashboardWorks = (): ScoreWork[] => [
  dashboardWork(`dashboard leaderboard of ${TASKS} tasks`, (hub) => timeLeaderboard(hub, TASKS)),
  dashboardWork(`dashboard curve of ${POINTS} points`, (hub) => timeCurve(hub, POINTS)),
];
