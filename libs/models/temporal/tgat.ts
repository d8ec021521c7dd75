import type { Pairs } from '#graph';
import { defineModel } from '../model.ts';
import { AttentionNetwork } from './attention-network.ts';
import { byEnd, type Encoding, endsOf, EventModel, type History, LinkHead } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { attentionParams, type AttentionParams, EVENT_TRAINING } from './params.ts';
import { TimeEncoder } from './time-encoder.ts';

class Tgat extends EventModel {
  readonly time: TimeEncoder;
  readonly network: AttentionNetwork;
  readonly head: LinkHead;

  constructor(params: AttentionParams, stream: EventStream) {
    super(stream);
    this.time = new TimeEncoder(params);
    this.network = new AttentionNetwork(params, stream, { memory: false, residual: true });
    this.head = new LinkHead(params.hidden);
  }

  encode(pairs: Pairs, history: History): Encoding {
    return this.head.forward(
      byEnd(this.network.forward(this.network.sample(endsOf(pairs), history), this.time)),
    );
  }
}

export const tgat = defineModel({
  description: 'Attention over past events, without memory (Xu et al., 2020)',
  params: attentionParams({ layers: 2, neighbors: 20 }),
  training: EVENT_TRAINING,
  build: (params, stream: EventStream): EventModel => new Tgat(params, stream),
});
