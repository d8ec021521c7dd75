import { expect, it } from 'vitest';
import { eventsOf } from '#graph';
import { tensor } from '#tensor';
import { cutByTime, splitEvents } from './split.ts';

it("cuts at NumPy's quantiles, with the events at a cut in the earlier part", () => {
  expect(cutByTime(tensor(Float64Array.from({ length: 21 }, (_, i) => i)))).toEqual([15, 18]);
  expect(cutByTime(tensor(Float64Array.of(1, 2, 3, 4, 5, 6, 7, 8, 9, 10)))).toEqual([7, 8]);
  expect(cutByTime(tensor(Float64Array.of(1, 2, 3, 4, 5, 5, 5, 5, 5, 5, 5, 6, 7, 8, 9)))).toEqual([11, 12]);
});

it('hides whole nodes that are active later, and tests on the events of nodes that training never saw', () => {
  const ids = Array.from({ length: 400 }, (_, i) => i);
  // Nodes 0 to 9 are active only early, and node 49 only at the end.
  const ends = (i) =>
    i < 100 ? [i % 10, 10 + (i % 39)] : [10 + ((i * 7) % 39), i > 395 ? 49 : 10 + (i % 37)];
  const events = eventsOf({
    sources: Int32Array.from(ids, (i) => ends(i)[0]),
    targets: Int32Array.from(ids, (i) => ends(i)[1]),
    times: Float64Array.from(ids),
  });
  const split = (seed) => splitEvents(events, 50, { hidden_nodes: 0.1, split_seed: seed });
  const { training, validation, test, inductive } = split(0);

  const seen = new Set(training.ids.toArray().flatMap(ends));
  const unseen = ids.slice(0, 49).filter((node) => !seen.has(node));
  expect([4, 5]).toContain(unseen.length);
  expect(Math.min(...unseen)).toBeGreaterThanOrEqual(10);
  const allSeen = (i) => ends(i).every((node) => seen.has(node));
  expect(training.ids.toArray()).toEqual(ids.slice(0, 280).filter(allSeen));
  expect([validation.ids.toArray(), test.ids.toArray()]).toEqual([ids.slice(280, 340), ids.slice(340)]);
  expect(inductive.ids.toArray()).toEqual(ids.slice(340).filter((i) => !allSeen(i)));
  expect(split(1).training.ids.toArray()).not.toEqual(training.ids.toArray());
});
