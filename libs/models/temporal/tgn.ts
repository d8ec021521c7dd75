import { type Pairs, rowsAt } from '#graph';
import { GruCell } from '#tensor';
import { defineModel } from '../model.ts';
import { ownNodeRows } from './attention-network.ts';
import { byEnd, type Encoding, endsOf, type EventModel, type History } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { MemoryAttentionModel } from './memory-attention.ts';
import { attentionParams, EVENT_TRAINING } from './params.ts';

class Tgn extends MemoryAttentionModel {
  encode(pairs: Pairs, history: History): Encoding {
    const sample = this.network.sample(endsOf(pairs), history);
    const m = this.memory.read(sample.nodes);
    return {
      ...this.head.forward(byEnd(this.network.forward(sample, this.time, m))),
      commit: (events) =>
        this.memory.commit(events, this.time, byEnd(rowsAt(m.detach(), ownNodeRows(sample)))),
    };
  }
}

export const tgn = defineModel({
  description: 'A GRU memory per node, and attention over past events (Rossi et al., 2020)',
  params: attentionParams({ layers: 1, neighbors: 10, time_encoding: 'fixed' }),
  training: EVENT_TRAINING,
  build: (params, stream: EventStream): EventModel => new Tgn(params, stream, GruCell),
});
