import { expect, it } from 'vitest';
import { fixture } from '../../../test/oracle/fixtures.ts';
import { toolboxCases } from '../../../test/oracle/toolbox.ts';
import { Scheduler, schedules, withWarmup } from '../index.ts';

const cases = toolboxCases('schedule');
const SCORES = fixture('toolbox').scores.toArray();

/** After ten scores, a new scheduler of a new optimizer goes on from the state as JSON. */
function ratesOf(make, scores) {
  let optimizer = { lr: 0.05 };
  let scheduler = new Scheduler(optimizer, make());
  return scores.map((score, time) => {
    if (time === 10) {
      const state = JSON.stringify(scheduler.state());
      optimizer = { lr: 0.05 };
      scheduler = new Scheduler(optimizer, make());
      scheduler.load(JSON.parse(state));
    }
    const { lr } = optimizer;
    scheduler.observe(score);
    scheduler.step();
    return lr;
  });
}

it.each(Object.keys(schedules))("%s gives the oracle's twenty rates, alone and after a warm-up", (name) => {
  const own = cases.filter((each) => each.name === name);
  expect(own).not.toHaveLength(0);
  for (const { given, expected } of own) {
    const [options, warmup] = given;
    const make = () => (warmup ? withWarmup(schedules[name](options), warmup) : schedules[name](options));
    const rates = expected.toArray().map((rate) => expect.closeTo(rate, 12));
    expect(ratesOf(make, SCORES), JSON.stringify(given)).toEqual(rates);
  }
});

it('counts a score that is not finite as a failure, and never as the best', () => {
  const make = () => schedules.plateau({ patience: 0, gamma: 0.5 });
  expect(ratesOf(make, [NaN, 3, -Infinity, 2, 1])).toEqual([0.05, 0.025, 0.025, 0.0125, 0.0125]);
});

it.each([
  [() => schedules.cosine(), 'length is undefined, but must be a whole number from 1 up'],
  [() => schedules.multi_step(), 'milestones is undefined, but must be a list'],
  [() => schedules.piecewise(), 'milestones is undefined, but must be a list'],
  [() => schedules.multi_step({ milestones: [5, 2] }), 'milestones is [5,2], but must ascend'],
  [() => schedules.piecewise({ milestones: [5], rates: [1] }), 'rates is [1], but must have 2'],
  [() => schedules.plateau({ goal: 'up' }), 'goal is "up", but must be min or max'],
  [() => withWarmup(schedules.constant(), { length: 0.5 }), 'length is 0.5'],
  [() => new Scheduler({ lr: 1 }, () => NaN), "The schedule's rate at time 0 is NaN"],
])('names a bad setting %#', (make, message) => {
  expect(make).toThrow(message);
});
