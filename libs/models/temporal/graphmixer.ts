import { z } from 'zod';
import { distinct, PADDING, type Pairs, rowsAt } from '#graph';
import { cat, Linear, Module, type Tensor } from '#tensor';
import { defineModel, layerCount } from '../model.ts';
import { byEnd, type Encoding, endsOf, EventModel, type History, LinkHead } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { FeedForward } from './feed-forward.ts';
import { baseShape, EVENT_TRAINING, neighborCount, SamplerParams, samplingOf } from './params.ts';
import { TimeEncoder } from './time-encoder.ts';

const Params = z.object({
  ...baseShape({ dropout: 0.4, time_encoding: 'fixed' }),
  layers: layerCount(2, 'Mixer layers'),
  neighbors: neighborCount(20, 'Past events per node'),
  ...SamplerParams.shape,
});
type Params = z.infer<typeof Params>;

/** One Mixer layer (Tolstikhin et al., 2021): N nodes, K events each, C channels. */
class MixerLayer extends Module {
  readonly tokens: FeedForward;
  readonly channels: FeedForward;

  constructor({ neighbors, hidden, dropout }: Params) {
    super();
    this.tokens = new FeedForward(neighbors, Math.max(neighbors >> 1, 1), dropout);
    this.channels = new FeedForward(hidden, 4 * hidden, dropout);
  }

  forward(x: Tensor): Tensor {
    const mixed = x.add(this.tokens.forward(x.transpose(1, 2)).transpose(1, 2)); // [N, K, C]
    return mixed.add(this.channels.forward(mixed));
  }
}

/** z = Lin([mean of Mixer(Lin([e_j, phi(t - t_j)])), x_u + mean of x_j]). Padding rows are mixed like the others. */
class GraphMixer extends EventModel {
  readonly time: TimeEncoder;
  readonly input: Linear;
  readonly layers: MixerLayer[];
  readonly output: Linear;
  readonly head: LinkHead;

  constructor(
    private readonly params: Params,
    stream: EventStream,
  ) {
    super(stream);
    this.time = new TimeEncoder(params);
    this.input = new Linear(stream.eventWidth + params.time_width, params.hidden);
    this.layers = Array.from({ length: params.layers }, () => new MixerLayer(params));
    this.output = new Linear(params.hidden + stream.nodeWidth, params.hidden);
    this.head = new LinkHead(params.hidden);
  }

  encode(pairs: Pairs, history: History): Encoding {
    const { nodes, times } = endsOf(pairs);
    const { picks, rows } = distinct(nodes, times);
    return this.head.forward(
      byEnd(rowsAt(this.embed(rowsAt(nodes, picks), rowsAt(times, picks), history), rows)),
    );
  }

  private embed(nodes: Tensor, times: Tensor, history: History): Tensor {
    const { params, stream } = this;
    const past = history.graph.sample(nodes, times, params.neighbors, samplingOf(params, history));
    const present = past.events.gt(PADDING).unsqueeze(2).cast('float32').to(stream.device); // [N, K, 1]
    const ages = this.time.forward(times.unsqueeze(1).sub(past.times)).mul(present);
    const tokens = this.input.forward(cat([stream.eventFeatures(past.events), ages], 2));
    const mixed = this.layers.reduce((x, layer) => layer.forward(x), tokens);
    const around = stream.nodeFeatures(past.nodes).sum(1).div(present.sum(1).clamp(1));
    return this.output.forward(cat([mixed.mean(1), stream.nodeFeatures(nodes).add(around)], 1));
  }
}

export const graphmixer = defineModel({
  description: 'An MLP-Mixer over recent events (Cong et al., 2023)',
  params: Params,
  training: EVENT_TRAINING,
  build: (params, stream: EventStream): EventModel => new GraphMixer(params, stream),
});
