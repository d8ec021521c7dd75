import { expect, it } from 'vitest';
import { PADDING, rowsAt } from '#graph';
import { arange, scope, tensor } from '#tensor';
import { EventStream } from './event-stream.ts';

it('gives the same event features in place, as for a CPU, and gathered once each, as for a GPU', () =>
  scope(() => {
    const ids = arange(3);
    const events = { sources: ids, targets: ids, times: ids.cast('float64'), ids };
    const eventFeatures = tensor([1, 2, 3, 4, 5, 6]).reshape(3, 2);
    const stream = new EventStream({ nodeCount: 3, events, eventFeatures });
    const wanted = tensor(Int32Array.of(2, PADDING, 2, 0)).reshape(2, 2);
    for (const { table, index } of [stream.sharedEventFeatures(wanted), stream.distinctEventFeatures(wanted)])
      expect([...rowsAt(table, index).toArray()]).toEqual([5, 6, 0, 0, 5, 6, 1, 2]);
    expect(stream.distinctEventFeatures(wanted).table.size(0)).toBe(3);
  }));
