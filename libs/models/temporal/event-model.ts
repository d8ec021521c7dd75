import { type Events, pairCount, type Pairs, StreamState, type TemporalGraph } from '#graph';
import { cat, Module, type StateDict, type Tensor } from '#tensor';
import { Mlp } from '../mlp.ts';
import type { EventStream } from './event-stream.ts';

/** The events that a model may sample from, each query seeing only those before its time. */
export interface History {
  graph: TemporalGraph;
  /** Whether the graph's weights steer sampling. */
  weighted: boolean;
  seed: number;
}

/** A row for each end of each pair. */
export interface EndRows {
  sources: Tensor;
  targets: Tensor;
}

export interface Encoding extends EndRows {
  /** One per pair: how likely it is to meet at its time. */
  logits: Tensor;
  /**
   * Takes `events`, which were the first pairs, into the model's state. As it comes after their scores, no event
   * can give itself away. In training it may return a further loss.
   */
  commit?(events: Events): Tensor | void;
}

/** Scores pairs of nodes at given times, from the events before. */
export abstract class EventModel extends Module {
  constructor(protected readonly stream: EventStream) {
    super();
  }

  /** The state that later calls see changes only through `commit`. */
  abstract encode(pairs: Pairs, history: History): Encoding;

  /** Measures what the model needs to know of the training events, once, before training. */
  calibrate?(training: Events): void;

  /** Called before each pass over validation or test events. */
  beginEvaluation?(): void;

  /** The parts that remember events. */
  states(): StreamState[] {
    return this.modules().filter((part) => part instanceof StreamState);
  }

  reset(): void {
    for (const state of this.states()) state.reset();
  }

  /** `stateDict()` less what is remembered of the stream, so it fits any stream with the same features. */
  weights(): StateDict {
    const remembered = new Set(this.states().flatMap((state) => [...state.stateDict().values()]));
    return new Map([...this.stateDict()].filter(([, value]) => !remembered.has(value)));
  }
}

/** All sources and then all targets, as queries. */
export function endsOf({ sources, targets, times }: Pairs): { nodes: Tensor; times: Tensor } {
  return { nodes: cat([sources, targets]), times: cat([times, times]) };
}

/** Undoes `endsOf`. */
export function byEnd(rows: Tensor): EndRows {
  const [sources, targets] = rows.split([rows.size(0) / 2, rows.size(0) / 2]);
  return { sources, targets };
}

/** The rows of the events that lead a list of pairs. */
export function rowsOfEvents({ sources, targets }: EndRows, events: Events): EndRows {
  return {
    sources: sources.narrow(0, 0, pairCount(events)),
    targets: targets.narrow(0, 0, pairCount(events)),
  };
}

/** logit = MLP2([z_u, z_v]) */
export class LinkHead extends Module {
  readonly mlp: Mlp;

  constructor(width: number) {
    super();
    this.mlp = new Mlp({ inputs: 2 * width, outputs: 1 }, { hidden: width, layers: 2 });
  }

  forward({ sources, targets }: EndRows): Encoding {
    return { sources, targets, logits: this.mlp.forward(cat([sources, targets], 1)).flatten() };
  }
}
