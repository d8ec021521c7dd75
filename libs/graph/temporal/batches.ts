import { cat, full, scope, type Tensor } from '#tensor';
import { Pipeline } from '../pipeline.ts';
import { type Events, joinPairs, pairCount, sliceEvents } from './events.ts';
import type { NeighborRing, Slots } from './tables.ts';

/** With both, each window of time is cut into batches of at most `size` events. */
export interface Batching {
  size?: number;
  /** Windows of this length, counted from the first event. Empty ones are left out. */
  span?: number;
}

/** Where each batch ends. */
function batchEnds(events: Events, { size = Infinity, span }: Batching): number[] {
  if (!(size >= 1 && Math.floor(size) === size))
    throw new RangeError(`size is ${size}. Give a whole number from 1.`);
  if (span !== undefined && !(span > 0))
    throw new RangeError(`span is ${span}. Give a length of time above 0.`);
  const count = pairCount(events);
  if (count === 0) return [];
  const windowEnds = scope(() => {
    const { times } = events;
    if (times.diff().lt(0).sum().item() > 0)
      throw new RangeError('The events are not in order of time. Sort them.');
    const windows = times
      .sub(times.select(0, 0))
      .div(span ?? Infinity)
      .floor();
    return [...windows.diff().positions().add(1).toArray(), count];
  });
  const ends: number[] = [];
  for (const windowEnd of windowEnds) {
    for (let end = ends.at(-1) ?? 0; end < windowEnd;) ends.push((end = Math.min(end + size, windowEnd)));
  }
  return ends;
}

/** Every event once, in order. */
export function eventBatches(events: Events, batching: Batching): Pipeline<Events> {
  return new Pipeline(function* slices() {
    let start = 0;
    for (const end of batchEnds(events, batching)) {
      yield sliceEvents(events, start, end);
      start = end;
    }
  });
}

/**
 * Batch i holds the ith batch of every graph that has one, graph after graph. Node and event ids are shifted past
 * those of the graphs before, and `graphs` tells each event's graph.
 */
export function joinedBatches(
  graphs: readonly { nodeCount: number; events: Events }[],
  batching: Batching,
): Pipeline<Events & { graphs: Tensor }> {
  return new Pipeline(function* joined() {
    let [nodesBefore, eventsBefore] = [0, 0];
    const plans = graphs.map(({ nodeCount, events }, index) => {
      const plan = { events, index, nodesBefore, eventsBefore, ends: batchEnds(events, batching) };
      nodesBefore += nodeCount;
      eventsBefore += pairCount(events);
      return plan;
    });
    for (
      let step = 0, active = plans;
      (active = active.filter(({ ends }) => step < ends.length)).length > 0;
      step++
    ) {
      const parts = active.map((plan) => {
        const { sources, targets, times, ids } = sliceEvents(
          plan.events,
          plan.ends[step - 1] ?? 0,
          plan.ends[step]!,
        );
        return {
          sources: sources.add(plan.nodesBefore),
          targets: targets.add(plan.nodesBefore),
          times,
          ids: ids.add(plan.eventsBefore),
          graphs: full(ids.shape, plan.index, ids),
        };
      });
      yield {
        ...joinPairs(parts),
        ids: cat(parts.map(({ ids }) => ids)),
        graphs: cat(parts.map((part) => part.graphs)),
      };
    }
  });
}

/** A pipeline stage that adds each end's last neighbours from the batches before, and then records the batch. */
export function withLastNeighbors(
  ring: NeighborRing,
): (batch: Events) => { sourceNeighbors: Slots; targetNeighbors: Slots } {
  return (batch) => {
    const context = { sourceNeighbors: ring.read(batch.sources), targetNeighbors: ring.read(batch.targets) };
    ring.insert(batch);
    return context;
  };
}
