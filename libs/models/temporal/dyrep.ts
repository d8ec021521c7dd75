import { oncePerNode, type Pairs } from '#graph';
import { noGrad, RnnCell } from '#tensor';
import { defineModel } from '../model.ts';
import { byEnd, type Encoding, endsOf, type EventModel, type History } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { MemoryAttentionModel } from './memory-attention.ts';
import { attentionParams, EVENT_TRAINING } from './params.ts';

/** z = m~. A message carries the partner's attention embedding, which as in DyGLib gets no gradient. */
class DyRep extends MemoryAttentionModel {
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
  build: (params, stream: EventStream): EventModel => new DyRep(params, stream, RnnCell),
});
