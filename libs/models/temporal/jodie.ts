import { z } from 'zod';
import { type Events, oncePerNode, type Pairs } from '#graph';
import {
  arange,
  cat,
  Dropout,
  Linear,
  moments,
  ones,
  RnnCell,
  scope,
  stack,
  type Tensor,
  zeros,
} from '#tensor';
import { defineModel } from '../model.ts';
import { byEnd, type Encoding, endsOf, EventModel, LinkHead } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { baseShape, EVENT_TRAINING } from './params.ts';
import { RecurrentMemory } from './recurrent-memory.ts';
import { TimeEncoder } from './time-encoder.ts';

const Params = z.object({
  ...baseShape({ dropout: 0.4, time_encoding: 'fixed' }),
  gap_scale: z
    .enum(['linear', 'log'])
    .default('log')
    .describe("Whether the projection takes the time since a node's last event, or its logarithm"),
});

/** The time since each event's node last had one in this role, the first counted from 0. */
function gapsOf(nodes: Tensor, times: Tensor): Tensor {
  const count = nodes.size(0);
  const [, order] = nodes.cast('int64').mul(count).add(arange(count)).sort();
  const [byNode, inOrder] = [nodes.indexSelect(0, order), times.indexSelect(0, order)];
  const previous = inOrder.narrow(0, 0, count - 1).mul(byNode.diff().eq(0));
  return inOrder.sub(cat([zeros([1], times), previous]));
}

/** z = m~ * (1 + Lin(g)), where g is the standardized time since the node's last event. */
class Jodie extends EventModel {
  readonly time: TimeEncoder;
  readonly memory: RecurrentMemory;
  readonly drift: Linear;
  readonly head: LinkHead;
  /** For sources and for targets. */
  readonly gapMeans = zeros([2, 1], { dtype: 'float64' });
  readonly gapDeviations = ones([2, 1], { dtype: 'float64' });
  private readonly dropout: Dropout;

  constructor(
    private readonly params: z.infer<typeof Params>,
    stream: EventStream,
  ) {
    super(stream);
    this.time = new TimeEncoder(params);
    this.memory = new RecurrentMemory(params, stream, RnnCell);
    this.drift = new Linear(1, params.hidden);
    this.head = new LinkHead(params.hidden);
    this.dropout = new Dropout(params.dropout);
  }

  override calibrate({ sources, targets, times }: Events): void {
    scope(() => {
      const { mean, deviation } = moments(
        this.scaled(stack([gapsOf(sources, times), gapsOf(targets, times)], 1)),
      );
      this.gapMeans.copy_(mean.unsqueeze(1));
      this.gapDeviations.copy_(deviation.unsqueeze(1));
    });
  }

  private scaled(gaps: Tensor): Tensor {
    return this.params.gap_scale === 'log' ? gaps.clamp(0).add(1).log() : gaps;
  }

  encode(pairs: Pairs): Encoding {
    const { nodes, times } = endsOf(pairs);
    const m = oncePerNode(nodes, (distinct) => this.memory.read(distinct));
    const gaps = times.to(m.device).sub(this.memory.lastTimes(nodes)).reshape(2, -1);
    const g = this.scaled(gaps).sub(this.gapMeans).div(this.gapDeviations).cast('float32').reshape(-1, 1);
    return {
      ...this.head.forward(byEnd(this.dropout.forward(m.mul(this.drift.forward(g).add(1))))),
      commit: (events) => this.memory.commit(events, this.time, byEnd(m)),
    };
  }
}

export const jodie = defineModel({
  description: 'An RNN memory per node, projected forward in time (Kumar et al., 2019)',
  params: Params,
  training: EVENT_TRAINING,
  build: (params, stream: EventStream): EventModel => new Jodie(params, stream),
});
