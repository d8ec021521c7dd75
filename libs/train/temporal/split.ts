import { type Events, pairCount, pickEvents, rowsAt, sliceEvents } from '#graph';
import { call, cat, manualSeed, ones, quantile, randperm, scope, type Tensor, tensor, zeros } from '#tensor';
import { ConfigError } from '../errors.ts';
import { deriveSeed } from '../seeds.ts';

export const CUTS = [0.7, 0.85] as const;

/** How many events lie up to each cut. One at a cut goes to the earlier part. */
export function cutByTime(times: Tensor): [trainingEnd: number, validationEnd: number] {
  const [first, second] = scope(() => {
    const cutTimes = Float64Array.from(CUTS, (share) => quantile(times, share));
    return times.searchsorted(tensor(cutTimes), true).toArray() as [number, number];
  });
  if (first === second || second === times.numel) {
    throw new ConfigError(
      `Cut at 70% and 85% of time, the ${times.numel} events make parts of ${first}, ${second - first} and ` +
        `${times.numel - second}. Use a dataset with more distinct times.`,
    );
  }
  return [first, second];
}

export interface EventSplit {
  /** Without the events of hidden nodes. */
  training: Events;
  validation: Events;
  test: Events;
  /** The test events with an end that training never saw. */
  inductive: Events;
  hiddenCount: number;
}

/** Per node, whether it is among `nodes`. */
function marks(nodeCount: number, nodes: Tensor): Tensor {
  return call('aten::index_add', zeros([nodeCount], nodes), 0, nodes, ones(nodes.shape, nodes)).gt(0);
}

const endsIn = (events: Events): Tensor => cat([events.sources, events.targets]);

const markedEnds = (events: Events, marked: Tensor): Tensor =>
  rowsAt(marked, endsIn(events)).reshape(2, pairCount(events)).sum(0);

/** DyGLib's split: by time, with a share of all nodes, drawn among those active later, hidden from training. */
export function splitEvents(
  events: Events,
  nodeCount: number,
  options: { hidden_nodes: number; split_seed: number },
): EventSplit {
  const [trainingEnd, validationEnd] = cutByTime(events.times);
  return scope(() => {
    const active = marks(nodeCount, endsIn(sliceEvents(events, trainingEnd, pairCount(events))))
      .positions()
      .cast('int32');
    const hiddenCount = Math.min(Math.floor(options.hidden_nodes * nodeCount), active.numel);
    manualSeed(deriveSeed(options.split_seed, 'hidden nodes'));
    const hidden = marks(nodeCount, rowsAt(active, randperm(active.numel).narrow(0, 0, hiddenCount)));

    const early = sliceEvents(events, 0, trainingEnd);
    const training = pickEvents(early, markedEnds(early, hidden).eq(0).positions());
    if (pairCount(training) === 0) {
      throw new ConfigError(
        `hidden_nodes is ${options.hidden_nodes}, and hiding ${hiddenCount} nodes leaves no event to train on. Lower it.`,
      );
    }
    const test = sliceEvents(events, validationEnd, pairCount(events));
    const inductive = pickEvents(
      test,
      markedEnds(test, marks(nodeCount, endsIn(training)))
        .lt(2)
        .positions(),
    );
    return {
      training,
      validation: sliceEvents(events, trainingEnd, validationEnd),
      test,
      inductive,
      hiddenCount,
    };
  });
}
