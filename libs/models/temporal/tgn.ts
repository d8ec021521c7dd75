import { type Pairs, rowsAt } from '#graph';
import { GruCell } from '#tensor';
import { defineModel } from '../model.ts';
import { AttentionNetwork, ownNodeRows } from './attention-network.ts';
import { byEnd, type Encoding, endsOf, EventModel, type History, LinkHead } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { attentionParams, type AttentionParams, EVENT_TRAINING } from './params.ts';
import { RecurrentMemory } from './recurrent-memory.ts';
import { TimeEncoder } from './time-encoder.ts';

class Tgn extends EventModel {
  readonly time: TimeEncoder;
  readonly memory: RecurrentMemory;
  readonly network: AttentionNetwork;
  readonly head: LinkHead;

  constructor(params: AttentionParams, stream: EventStream) {
    super(stream);
    this.time = new TimeEncoder(params);
    this.memory = new RecurrentMemory(params, stream, GruCell);
    this.network = new AttentionNetwork(params, stream, { memory: true, residual: true });
    this.head = new LinkHead(params.hidden);
  }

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
  params: attentionParams({ layers: 1, neighbors: 10 }),
  training: EVENT_TRAINING,
  build: (params, stream: EventStream): EventModel => new Tgn(params, stream),
});
