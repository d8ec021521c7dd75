import { z } from 'zod';
import { type Neighbors, PADDING, type Pairs, rowsAt } from '#graph';
import { arange, cat, Dropout, full, LayerNorm, Linear, Module, SelfAttention, type Tensor } from '#tensor';
import { Mlp } from '../mlp.ts';
import { defineModel, layerCount, requireEvenHeads, width } from '../model.ts';
import { type Encoding, EventModel, type History, LinkHead } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { FeedForward } from './feed-forward.ts';
import { baseShape, EVENT_TRAINING, neighborCount } from './params.ts';
import { TimeEncoder } from './time-encoder.ts';

const CHANNELS = 4;

const Params = z
  .object({
    ...baseShape({}),
    channel_width: width(50, 'Width of each of the four channels of a patch'),
    layers: layerCount(2, 'Transformer layers'),
    heads: width(2, 'Attention heads'),
    sequence_length: neighborCount(32, "Places in a node's sequence: itself and its latest events"),
    patch_size: neighborCount(1, 'Places joined into one token'),
  })
  .superRefine(({ heads, channel_width }, context) =>
    requireEvenHeads(heads, '4 x channel_width', CHANNELS * channel_width, context),
  );
type Params = z.infer<typeof Params>;

class TransformerLayer extends Module {
  readonly norm: LayerNorm;
  readonly attention: SelfAttention;
  readonly feedForward: FeedForward;
  private readonly dropout: Dropout;

  constructor(tokenWidth: number, { heads, dropout }: Params) {
    super();
    this.norm = new LayerNorm(tokenWidth);
    this.attention = new SelfAttention(tokenWidth, heads, dropout);
    this.feedForward = new FeedForward(tokenWidth, 4 * tokenWidth, dropout);
    this.dropout = new Dropout(dropout);
  }

  forward(x: Tensor): Tensor {
    const attended = x.add(this.dropout.forward(this.attention.forward(this.norm.forward(x))));
    return attended.add(this.feedForward.forward(attended));
  }
}

/** A Transformer over both ends' sequences together, so an embedding belongs to a pair. B pairs, L places an end. */
class DyGFormer extends EventModel {
  readonly time: TimeEncoder;
  readonly cooccurrence: Mlp;
  /** For node features, event features, time and co-occurrence. */
  readonly channels: Linear[];
  readonly layers: TransformerLayer[];
  readonly output: Linear;
  readonly head: LinkHead;

  constructor(
    private readonly params: Params,
    stream: EventStream,
  ) {
    super(stream);
    const { channel_width: channel, patch_size: patch } = params;
    this.time = new TimeEncoder(params);
    this.cooccurrence = new Mlp({ inputs: 1, outputs: channel }, { hidden: channel, layers: 2 });
    this.channels = [stream.nodeWidth, stream.eventWidth, params.time_width, channel].map((inputs) => {
      const projection = new Linear(patch * inputs, channel);
      // A channel without inputs is only its bias, which would otherwise start far larger than the others.
      if (inputs === 0) projection.bias?.detach().fill_(0);
      return projection;
    });
    this.layers = Array.from(
      { length: params.layers },
      () => new TransformerLayer(CHANNELS * channel, params),
    );
    this.output = new Linear(CHANNELS * channel, params.hidden);
    this.head = new LinkHead(params.hidden);
  }

  encode({ sources, targets, times }: Pairs, history: History): Encoding {
    const { stream } = this;
    const ends = [sources, targets].map((nodes) => this.sequenceOf(nodes, times, history));
    const joined = (part: keyof Neighbors): Tensor =>
      cat(
        ends.map((end) => end[part]),
        1,
      ); // [B, 2L]
    const nodes = joined('nodes');
    const present = nodes.gt(PADDING).unsqueeze(2).to(stream.device);
    const inputs = [
      stream.nodeFeatures(nodes),
      stream.eventFeatures(joined('events')),
      this.time.forward(times.unsqueeze(1).sub(joined('times'))).mul(present),
      this.encodeCounts(nodes.to(stream.device), present),
    ];
    const [pairs, patches] = [nodes.size(0), nodes.size(1) / this.params.patch_size];
    const tokens = inputs.map((input, i) =>
      this.channels[i]!.forward(input.reshape(pairs, patches, input.size(2) * this.params.patch_size)),
    );
    const x = this.layers.reduce((h, layer) => layer.forward(h), cat(tokens, 2));
    const embeddings = this.output.forward(x.reshape(pairs, 2, patches / 2, x.size(2)).mean(2));
    return this.head.forward({ sources: embeddings.select(1, 0), targets: embeddings.select(1, 1) });
  }

  /** The node itself, then its latest events oldest first, then padding up to whole patches. */
  private sequenceOf(nodes: Tensor, times: Tensor, { graph }: History): Neighbors {
    const { sequence_length: length, patch_size: patch } = this.params;
    const past = graph.sample(nodes, times, length - 1);
    const order = past.events
      .eq(PADDING)
      .sum(1, true)
      .add(arange(length - 1))
      .remainder(Math.max(length - 1, 1));
    const padding = [nodes.size(0), Math.ceil(length / patch) * patch - length];
    const line = (own: Tensor, events: Tensor): Tensor =>
      cat([own.unsqueeze(1), events.gather(1, order), full(padding, PADDING, own)], 1);
    return {
      nodes: line(nodes, past.nodes),
      events: line(full(nodes.shape, PADDING, nodes), past.events),
      times: line(times, past.times),
    };
  }

  /** f(c_u) + f(c_v), where c counts a place's node in each end's sequence. f runs once per possible count. */
  private encodeCounts(nodes: Tensor, present: Tensor): Tensor {
    const [pairs, length] = [nodes.size(0), nodes.size(1) / 2];
    const matches = nodes.unsqueeze(2).eq(nodes.unsqueeze(1)).mul(present);
    const counts = matches.reshape(pairs, 2 * length, 2, length).sum(3);
    const f = this.cooccurrence.forward(
      arange(length + 1, { dtype: 'float32', device: nodes.device }).unsqueeze(1),
    );
    return rowsAt(f, counts).sum(2);
  }
}

export const dygformer = defineModel({
  description: "A Transformer over both nodes' recent events and the neighbours they share (Yu et al., 2023)",
  params: Params,
  training: EVENT_TRAINING,
  build: (params, stream: EventStream): EventModel => new DyGFormer(params, stream),
});
