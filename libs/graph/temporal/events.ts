import { arange, cat, stack, type Tensor, tensor } from '#tensor';

/** Pairs of nodes (int32), each at a time (float64), on the CPU. */
export interface Pairs {
  sources: Tensor;
  targets: Tensor;
  times: Tensor;
}

/** Pairs that really met, in order of time. An id (int32) finds an event's features. */
export interface Events extends Pairs {
  ids: Tensor;
}

/** Marks a place that holds no node or event. */
export const PADDING = -1;

/** Numbers the events from 0. */
export function eventsOf(list: { sources: Int32Array; targets: Int32Array; times: Float64Array }): Events {
  const { sources, targets, times } = list;
  return {
    sources: tensor(sources),
    targets: tensor(targets),
    times: tensor(times),
    ids: arange(times.length),
  };
}

export const pairCount = (pairs: Pairs): number => pairs.times.size(0);

export function slicePairs({ sources, targets, times }: Pairs, start: number, end: number): Pairs {
  const slice = (column: Tensor): Tensor => column.narrow(0, start, end - start);
  return { sources: slice(sources), targets: slice(targets), times: slice(times) };
}

export function sliceEvents(events: Events, start: number, end: number): Events {
  return { ...slicePairs(events, start, end), ids: events.ids.narrow(0, start, end - start) };
}

export function pickEvents({ sources, targets, times, ids }: Events, positions: Tensor): Events {
  const pick = (column: Tensor): Tensor => column.indexSelect(0, positions);
  return { sources: pick(sources), targets: pick(targets), times: pick(times), ids: pick(ids) };
}

export function joinPairs(lists: readonly Pairs[]): Pairs {
  const join = (column: keyof Pairs): Tensor => cat(lists.map((pairs) => pairs[column]));
  return { sources: join('sources'), targets: join('targets'), times: join('times') };
}

/** The rows a0, b0, a1, b1 and so on. */
export function interleave(a: Tensor, b: Tensor): Tensor {
  return stack([a, b], 1).flatten(0, 1);
}

/** Each event twice, as each of its ends sees it, still in order of time. */
export function fromBothEnds({ sources, targets, times, ids }: Events): Events {
  return {
    sources: interleave(sources, targets),
    targets: interleave(targets, sources),
    times: interleave(times, times),
    ids: interleave(ids, ids),
  };
}
