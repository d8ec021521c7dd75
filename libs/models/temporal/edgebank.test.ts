import fc from 'fast-check';
import { expect, it } from 'vitest';
import { chunks, forAll, meetings, NODES, streams, toEvents } from '../../../test/oracle/streams.ts';
import { eventModels, EventStream } from '../index.ts';

const keyOf = ({ source, target }) => `${source}>${target}`;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const timesByPair = (past) =>
  [...new Set(past.map(keyOf))].map((key) =>
    past.filter((event) => keyOf(event) === key).map(({ time }) => time),
  );

/** The past events that each kind of memory keeps. */
const KEPT = {
  unlimited: (past) => past,
  fixed_window(past) {
    const place = 0.85 * (past.length - 1);
    const [low, high] = [past[Math.floor(place)].time, past[Math.ceil(place)].time];
    return past.filter(({ time }) => time >= low + (high - low) * (place - Math.floor(place)));
  },
  repeat_window(past) {
    const pairs = timesByPair(past);
    const meanGaps = pairs
      .filter((times) => times.length > 1)
      .map((times) => sum(times.slice(1).map((time, i) => time - times[i])) / (times.length - 1));
    return past.filter(({ time }) => time >= past.at(-1).time - sum(meanGaps) / pairs.length);
  },
  threshold(past) {
    const meanCount = past.length / timesByPair(past).length;
    return past.filter((event) => past.filter((other) => keyOf(other) === keyOf(event)).length >= meanCount);
  },
};

const everyPair = meetings(
  Array.from({ length: NODES ** 2 }, (_, i) => [Math.floor(i / NODES), i % NODES, 99]),
);
const repetitive = streams.map((list) => list.map((event) => ({ ...event, source: event.source % 2 })));

it.each(Object.keys(KEPT))(
  'remembers the directed pairs that %s memory should, and forgets on a reset',
  (memory) => {
    forAll(
      { list: fc.oneof(streams, repetitive), size: fc.integer({ min: 2, max: 12 }) },
      ({ list, size }) => {
        const bank = eventModels.edgebank.build(
          { memory },
          new EventStream({ nodeCount: NODES, events: toEvents(list) }),
        );
        const asked = toEvents(everyPair);
        const remembered = () => {
          const logits = bank.encode(asked).logits.toArray();
          return new Set(everyPair.filter(({ id }) => logits[id] > 0).map(keyOf));
        };
        for (const batch of chunks(list, size)) {
          const events = toEvents(batch);
          bank.encode(events).commit(events);
          expect(remembered()).toEqual(new Set(KEPT[memory](list.slice(0, batch.at(-1).id + 1)).map(keyOf)));
        }
        bank.reset();
        expect(remembered().size).toBe(0);
      },
    );
  },
);
