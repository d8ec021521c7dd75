import { own, type Resource, Tensor } from '#tensor';
import { type NativeTemporalGraph, temporalAddon } from './addon.ts';
import type { Events } from './events.ts';
import { asSampling } from './sampling-clock.ts';

export const TEMPORAL_STRATEGIES = ['recent', 'uniform', 'time_interval'] as const;

export interface TemporalSampling {
  /**
   * `recent` (the default) takes the latest events. `uniform` draws with replacement, and `time_interval` does
   * so in proportion to exp(-decay x age).
   */
  strategy?: (typeof TEMPORAL_STRATEGIES)[number];
  decay?: number;
  /** Takes no neighbour twice. */
  distinct?: boolean;
  /** Also draws in proportion to the events' weights, and never takes one of weight 0. */
  weighted?: boolean;
  seed?: number;
}

/** A row of K past events per query, oldest first, with any padding before them. All are [queries, K]. */
export interface Neighbors {
  nodes: Tensor;
  events: Tensor;
  times: Tensor;
}

/** Each node's events in order of time, under both of their ends. Scopes own it as they own tensors. */
export class TemporalGraph implements Resource {
  readonly #native: NativeTemporalGraph;

  constructor(nodeCount: number) {
    this.#native = temporalAddon().newTemporalGraph(nodeCount);
    own(this);
  }

  /** Events may come late, though that is slower. `weights` is a float32 per event. */
  append(events: Events, weights?: Tensor): this {
    temporalAddon().appendEvents(this.#native, events, events.ids, weights);
    return this;
  }

  /** `count` events strictly before each query's time. A query's draw depends only on itself and the seed. */
  sample(nodes: Tensor, times: Tensor, count: number, sampling: TemporalSampling = {}): Neighbors {
    const { strategy = 'recent', decay = 0, distinct = false, weighted = false, seed = 0 } = sampling;
    if (!TEMPORAL_STRATEGIES.includes(strategy)) {
      throw new RangeError(`strategy is "${strategy}". Give one of ${TEMPORAL_STRATEGIES.join(', ')}.`);
    }
    const [neighbors, events, eventTimes] = asSampling(() =>
      temporalAddon().sampleEvents(this.#native, nodes, times, {
        count,
        recent: strategy === 'recent',
        decay: strategy === 'time_interval' ? decay : 0,
        distinct,
        weighted,
        seed,
      }),
    );
    const inRows = (flat: bigint): Tensor => new Tensor(flat).reshape(nodes.size(0), count);
    return { nodes: inRows(neighbors), events: inRows(events), times: inRows(eventTimes) };
  }

  dispose(): void {
    temporalAddon().releaseTemporalGraph(this.#native);
  }
}
