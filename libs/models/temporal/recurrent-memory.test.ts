import { expect, it } from 'vitest';
import { GruCell, tensor, zeros } from '#tensor';
import { ints, meetings, toEvents } from '../../../test/oracle/streams.ts';
import { EventStream } from './event-stream.ts';
import { RecurrentMemory } from './recurrent-memory.ts';
import { TimeEncoder } from './time-encoder.ts';

const events = toEvents(
  meetings([
    [0, 1, 1],
    [1, 2, 2],
  ]),
);

it('dates a node by its latest event in a batch, whichever end it was', () => {
  const params = { hidden: 2, time_width: 2, time_encoding: 'fixed' };
  const memory = new RecurrentMemory(params, new EventStream({ nodeCount: 4, events }), GruCell);
  memory.commit(events, new TimeEncoder(params), { sources: zeros([2, 2]), targets: zeros([2, 2]) });
  expect(memory.lastTimes(ints([0, 1, 2, 3])).toArray()).toEqual([1, 2, 2, 0]);
});

it('finds the first and the last event their own features, and padding none', () => {
  const stream = new EventStream({ nodeCount: 3, events, eventFeatures: tensor([1, 2], [2, 1]) });
  expect(stream.eventFeatures(ints([1, 0, -1])).toArray()).toEqual([2, 1, 0]);
});
