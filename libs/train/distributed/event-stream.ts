/** Event models on several workers. The models are unchanged: what they look up comes from its owner. */
import {
  DistributedMemory,
  type Events,
  type Mailbox,
  Ownership,
  pairCount,
  type Pairs,
  pickEvents,
  RowCache,
  rowsAt,
} from '#graph';
import { type EventModel, EventStream } from '#models';
import { arange, cat, scope, type Tensor, zeros } from '#tensor';
import type { PairScorer } from '../temporal/scoring.ts';

/** Those whose every lookup goes through a stream's features, history and mailbox. */
export const SPREAD_EVENT_MODELS = ['tgn', 'jodie', 'dyrep', 'tgat', 'graphmixer', 'dygformer'];

/** Who holds what of a stream. An event lies with its source. */
export interface StreamOwners {
  nodes: Ownership;
  events: Ownership;
  cacheShare: number;
}

export function streamOwners(nodes: Ownership, events: Events, cacheShare: number): StreamOwners {
  return { nodes, events: new Ownership(nodes.group, nodes.ownerOf(events.sources)), cacheShare };
}

/** Those of some events that this worker holds, as positions among all that it holds. */
export function ownRowsOf({ events }: StreamOwners, ids: Tensor): Tensor {
  return scope(() =>
    events.rowsAtOwners(ids.indexSelect(0, events.ownerOf(ids).eq(events.group.rank).positions())),
  );
}

/** It is given the features of its own nodes and events. Looking any up is collective. */
export class DistributedEventStream extends EventStream {
  private readonly nodeCache: RowCache;
  private readonly eventCache: RowCache;

  constructor(
    data: ConstructorParameters<typeof EventStream>[0],
    private readonly owners: StreamOwners,
  ) {
    super(data);
    const like = (width: number): Tensor[] => [zeros([0, width], { device: this.device })];
    this.nodeCache = new RowCache(owners.nodes, owners.cacheShare, like(this.nodeWidth));
    this.eventCache = new RowCache(owners.events, owners.cacheShare, like(this.eventWidth));
  }

  override nodeFeatures(nodes: Tensor): Tensor {
    return this.lookUp(nodes, this.nodeWidth, this.nodeCache, (rows) => super.nodeFeatures(rows));
  }

  override eventFeatures(ids: Tensor): Tensor {
    return this.lookUp(ids, this.eventWidth, this.eventCache, (rows) => super.eventFeatures(rows));
  }

  override sharedEventFeatures(ids: Tensor): ReturnType<EventStream['distinctEventFeatures']> {
    return this.distinctEventFeatures(ids);
  }

  override newMailbox(width: number): Mailbox {
    return new DistributedMemory(this.owners.nodes, width, {
      cacheShare: this.owners.cacheShare,
      device: this.device,
    });
  }

  private lookUp(ids: Tensor, width: number, cache: RowCache, own: (rows: Tensor) => Tensor): Tensor {
    if (width === 0) return own(ids);
    return scope(() => {
      const flat = ids.flatten();
      const [rows] = cache.read(flat.clamp(0), (asked) => [own(asked)]);
      return rows!.maskedFill(flat.lt(0).unsqueeze(1).to(this.device), 0).reshape(...ids.shape, width);
    });
  }
}

/** Each worker scores its share of the pairs and takes in its share of the events, and all get every logit. */
export function sharedScorer(network: EventModel, ownership: Ownership): PairScorer {
  const memories = network.states().filter((state) => state instanceof DistributedMemory);
  return {
    reset: () => network.reset(),
    stateDict: () => network.stateDict(),
    loadStateDict: (state) => network.loadStateDict(state),
    beginEvaluation() {
      // A pass often starts from a state that was put back.
      for (const memory of memories) memory.dropCopies();
      network.beginEvaluation?.();
    },
    encode(pairs, history) {
      const shares = ownership.divide(pairs.sources);
      const mine = shares.nodes;
      // A worker with no share still scores a pair, since the others wait for it at every lookup.
      const scored = mine.numel > 0 ? mine : cat([mine, arange(1)]);
      const own: Pairs = {
        sources: rowsAt(pairs.sources, scored),
        targets: rowsAt(pairs.targets, scored),
        times: rowsAt(pairs.times, scored),
      };
      const { logits, commit } = network.encode(own, history);
      // The events lead the pairs and a share ascends, so this worker's events lead its share.
      const ownOf = (events: Events): Events =>
        pickEvents(events, mine.narrow(0, 0, mine.lt(pairCount(events)).sum().item()));
      return {
        logits: shares.join(logits.narrow(0, 0, mine.numel)),
        commit: commit && ((events) => commit(ownOf(events))),
      };
    },
  };
}
