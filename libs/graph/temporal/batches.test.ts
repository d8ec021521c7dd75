import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  chunks,
  forAll,
  lastPadded,
  meetings,
  NODES,
  pastOf,
  rowsOf,
  streams,
  toEvents,
  toMeetings,
} from '../../../test/oracle/streams.ts';
import { eventBatches, joinedBatches, NeighborRing, withLastNeighbors } from '../index.ts';

const SLOTS = 3;
const [size, span] = [fc.integer({ min: 1, max: 9 }), fc.constantFrom(0.5, 1, 2.5, 4, 100)];
const BATCHINGS = { size: { size }, span: { span }, 'span and size': { size, span }, nothing: {} };

function cut(list, batching) {
  const windowOf = ({ time }) => Math.floor((time - list[0].time) / (batching.span ?? Infinity));
  return [...new Set(list.map(windowOf))].flatMap((window) =>
    chunks(
      list.filter((event) => windowOf(event) === window),
      batching.size ?? list.length,
    ),
  );
}

/** The pipeline gives `wanted`, and each end gets its last neighbours from the batches before. */
function expectBatches(pipeline, nodeCount, wanted) {
  const found = Array.from(pipeline.pipe(withLastNeighbors(new NeighborRing(nodeCount, SLOTS))), (batch) => ({
    events: toMeetings(batch),
    context: [batch.sourceNeighbors, batch.targetNeighbors].map(({ nodes, events }) => [
      rowsOf(nodes),
      rowsOf(events),
    ]),
  }));
  const contextOf = (batch, before) =>
    ['source', 'target'].map((end) =>
      ['target', 'id'].map((part) =>
        batch.map((event) =>
          lastPadded(
            pastOf(before, event[end]).map((past) => past[part]),
            SLOTS,
          ),
        ),
      ),
    );
  expect(found).toEqual(
    wanted.map((events, i) => ({ events, context: contextOf(events, wanted.slice(0, i).flat()) })),
  );
}

it.each(Object.entries(BATCHINGS))(
  'yields every event once, in order, when batching by %s',
  (_name, fields) => {
    forAll({ list: streams, batching: fc.record(fields) }, ({ list, batching }) => {
      expectBatches(eventBatches(toEvents(list), batching), NODES, cut(list, batching));
    });
  },
);

it('joins several graphs batch by batch, and keeps their nodes and events apart', () => {
  const batching = fc.oneof(...Object.values(BATCHINGS).map((fields) => fc.record(fields)));
  const lists = fc.array(fc.oneof(streams, streams, fc.constant([])), { maxLength: 3 });
  forAll({ lists, batching }, (given) => {
    const cuts = given.lists.map((list, graph) => {
      const shifted = list.map(({ source, target, time, id }) => ({
        source: source + graph * NODES,
        target: target + graph * NODES,
        time,
        id: id + given.lists.slice(0, graph).flat().length,
      }));
      return cut(shifted, given.batching);
    });
    const wanted = Array.from({ length: Math.max(0, ...cuts.map((batches) => batches.length)) }, (_, step) =>
      cuts.flatMap((batches) => batches[step] ?? []),
    );
    const joined = joinedBatches(
      given.lists.map((list) => ({ nodeCount: NODES, events: toEvents(list) })),
      given.batching,
    );
    expectBatches(joined, 3 * NODES, wanted);
    expect(Array.from(joined, ({ graphs }) => graphs.toArray())).toEqual(
      wanted.map((batch) => batch.map(({ source }) => Math.floor(source / NODES))),
    );
  });
});

it.each([
  [{ size: 0 }, /size is 0/],
  [{ size: 1.5 }, /size is 1.5/],
  [{ span: 0 }, /span is 0/],
  [{ span: NaN }, /span is NaN/],
  [{ size: 1 }, /not in order of time/],
])('refuses %o for two events out of order', (batching, message) => {
  expect(() => [
    ...eventBatches(
      toEvents(
        meetings([
          [0, 1, 2],
          [0, 1, 1],
        ]),
      ),
      batching,
    ),
  ]).toThrow(message);
});
