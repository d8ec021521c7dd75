import { oncePerNode, type Pairs } from '#graph';
import { noGrad, RnnCell } from '#tensor';
import { defineModel } from '../model.ts';
import { AttentionNetwork } from './attention-network.ts';
import { byEnd, type Encoding, endsOf, EventModel, type History, LinkHead } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { attentionParams, type AttentionParams, EVENT_TRAINING } from './params.ts';
import { RecurrentMemory } from './recurrent-memory.ts';
import { TimeEncoder } from './time-encoder.ts';

/** z = m~. A message carries the partner's attention embedding, which as in DyGLib gets no gradient. */
class DyRep extends EventModel {
  readonly time: TimeEncoder;
  readonly memory: RecurrentMemory;
  readonly network: AttentionNetwork;
  readonly head: LinkHead;

  constructor(params: AttentionParams, stream: EventStream) {
    super(stream);
    this.time = new TimeEncoder(params);
    this.memory = new RecurrentMemory(params, stream, RnnCell);
    this.network = new AttentionNetwork(params, stream, { memory: true, residual: true });
    this.head = new LinkHead(params.hidden);
  }

  encode(pairs: Pairs, history: History): Encoding {
    const m = byEnd(oncePerNode(endsOf(pairs).nodes, (nodes) => this.memory.read(nodes)));
    return {
      ...this.head.forward(m),
      commit: (events) => {
        const sample = this.network.sample(endsOf(events), history);
        const partners = noGrad(() =>
          this.network.forward(sample, this.time, this.memory.read(sample.nodes)),
        );
        this.memory.commit(events, this.time, m, byEnd(partners));
      },
    };
  }
}

export const dyrep = defineModel({
  description:
    "An RNN memory per node, fed by attention over the partner's past events (Trivedi et al., 2019)",
  params: attentionParams({ layers: 1, neighbors: 10, dropout: 0, time_encoding: 'fixed' }),
  training: EVENT_TRAINING,
  build: (params, stream: EventStream): EventModel => new DyRep(params, stream),
});
