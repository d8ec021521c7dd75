import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  chunks,
  forAll,
  meetings,
  misfit,
  streams,
  toEvents,
  toMeetings,
} from '../../../test/oracle/streams.ts';
import { NegativeSampler } from '../index.ts';

const samplerOf = (list) => new NegativeSampler(toEvents(list));
const keyOf = ({ source, target }) => `${source}>${target}`;
const unique = (values) => [...new Set(values)];
const without = (values, barred) => values.filter((value) => !barred.includes(value));
const targetsOf = (list) => unique(list.map(({ target }) => target));
const seeds = Array.from({ length: 600 }, (_, seed) => seed);
const evenly = (outcomes) => outcomes.map((outcome) => [outcome, 1]);

describe('random negatives for 5 users and 3 items', () => {
  const list = meetings([
    [0, 5, 1],
    [1, 5, 2],
    [2, 5, 3],
    [3, 6, 4],
    [4, 7, 5],
    [0, 5, 6],
  ]);
  const batch = seeds.map(() => list).flat();
  const draw = (seed, options) => toMeetings(samplerOf(list).random(toEvents(batch), seed, options));

  it('keep the source and the time, and are uniform over the items, however often each occurs', () => {
    const drawn = draw(1);
    expect(drawn.map(({ source, time }) => [source, time])).toEqual(
      batch.map(({ source, time }) => [source, time]),
    );
    expect(
      misfit(
        drawn.map(({ target }) => target),
        evenly([5, 6, 7]),
      ),
    ).toBeLessThan(1);
    expect(samplerOf(list).targets().toArray()).toEqual([5, 6, 7]);
  });

  it('follow from the seed', () => {
    expect(draw(1)).toEqual(draw(1));
    expect(draw(2)).not.toEqual(draw(1));
  });

  it('are never a true pair when strict', () => {
    const free = list.flatMap(({ source, target }) =>
      without([5, 6, 7], [target]).map((item) => `${source}>${item}`),
    );
    const shares = unique(free).map((key) => [key, free.filter((other) => other === key).length]);
    expect(misfit(draw(1, { strict: true }).map(keyOf), shares)).toBeLessThan(1);
  });

  it('are an error when strict leaves none', () => {
    const full = [
      ...list,
      ...meetings([
        [0, 6, 7],
        [0, 7, 8],
      ]),
    ];
    expect(() => samplerOf(full).random(toEvents(list), 0, { strict: true })).toThrow(/Node 0 has met all 3/);
  });
});

describe('historical and inductive negatives', () => {
  it("are past pairs from outside the batch's span, each once, and then random pairs not in the batch", () => {
    const fields = {
      list: streams,
      size: fc.integer({ min: 1, max: 8 }),
      since: fc.option(fc.nat(10), { nil: undefined, freq: 2 }),
      seed: fc.nat(),
    };
    forAll(fields, ({ list, size, since, seed }) => {
      const sampler = samplerOf(list);
      const seen = (from, to) => unique(list.filter(({ time }) => time >= from && time <= to).map(keyOf));
      const possible = unique(
        list.flatMap(({ source }) => list.map(({ target }) => keyOf({ source, target }))),
      );
      for (const batch of chunks(list, size)) {
        const [start, end] = [batch[0].time, batch.at(-1).time];
        const pool = without(seen(0, start), [...seen(start, end), ...seen(0, since ?? -1)]);
        const fillers = without(possible, batch.map(keyOf));
        const draw = () => toMeetings(sampler.historical(toEvents(batch), seed, since));
        fc.pre(fillers.length > 0);
        const keys = draw().map(keyOf);
        expect(draw().map(({ time }) => time)).toEqual(batch.map(({ time }) => time));
        expect(pool.filter((key) => keys.slice(0, pool.length).includes(key))).toHaveLength(
          Math.min(pool.length, batch.length),
        );
        expect(without(keys, fillers)).toEqual([]);
      }
    });
  });

  it('are still the full count when a batch holds every possible pair', () => {
    const list = meetings([
      [0, 1, 1],
      [0, 2, 2],
    ]);
    expect(toMeetings(samplerOf(list).historical(toEvents(list), 0))).toHaveLength(list.length);
  });

  it('are uniform over the past pairs, however often each occurred', () => {
    const list = meetings([
      [0, 1, 1],
      [0, 1, 2],
      [0, 1, 3],
      [1, 2, 4],
      [2, 3, 5],
      [3, 4, 6],
      [4, 0, 7],
      [4, 1, 8],
    ]);
    const [sampler, batch] = [samplerOf(list), toEvents(list.slice(-2))];
    const drawn = seeds.flatMap((seed) => toMeetings(sampler.historical(batch, seed)).map(keyOf));
    expect(misfit(drawn, evenly(['0>1', '1>2', '2>3', '3>4']))).toBeLessThan(1);
  });
});

describe('ranked lists', () => {
  const allowedFor = (list, { source, time }) =>
    without(
      targetsOf(list),
      targetsOf(list.filter((other) => other.source === source && other.time === time)),
    );

  it('hold distinct targets that the source does not meet then, half of them its known partners if it can be', () => {
    forAll(
      { list: streams, asked: fc.integer({ min: 1, max: 6 }), knownUntil: fc.nat(15), seed: fc.nat() },
      ({ list, asked, knownUntil, seed }) => {
        const sampler = samplerOf(list);
        const most = Math.min(...list.map((event) => allowedFor(list, event).length));
        const rank = (count) => toMeetings(sampler.ranked(toEvents(list), seed, { count, knownUntil }));
        expect(sampler.mostRanked()).toBe(most);
        expect(() => rank(most + 1)).toThrow(/Ask for fewer/);
        const count = Math.min(asked, most);
        const drawn = rank(count);
        expect(drawn).toHaveLength(count * list.length);
        for (const event of list) {
          const { source, time, id } = event;
          const row = drawn.slice(id * count, (id + 1) * count);
          const allowed = allowedFor(list, event);
          const strangers = without(
            allowed,
            targetsOf(list.filter((past) => past.source === source && past.time <= knownUntil)),
          );
          const partners = Math.min(Math.floor(count / 2), allowed.length - strangers.length);
          expect(row.filter((pair) => pair.source !== source || pair.time !== time)).toEqual([]);
          expect(targetsOf(row).filter((target) => allowed.includes(target))).toHaveLength(count);
          expect(without(targetsOf(row), strangers)).toHaveLength(
            Math.max(partners, count - strangers.length),
          );
        }
      },
    );
  });

  it('are uniform among partners, and among the others', () => {
    const list = meetings([
      [0, 1, 1],
      [0, 2, 1],
      [6, 3, 1],
      [6, 4, 1],
      [6, 5, 1],
      [0, 6, 2],
    ]);
    const { targets } = samplerOf(list).ranked(toEvents(seeds.map(() => list.at(-1))), 1, {
      count: 2,
      knownUntil: 1,
    });
    expect(
      misfit(targets.toArray(), [
        [1, 3],
        [2, 3],
        [3, 2],
        [4, 2],
        [5, 2],
      ]),
    ).toBeLessThan(1);
  });
});
