import { asSampling, PADDING, rowsAt, sampleBlocks, type TemporalSample } from '#graph';
import { cat, Dropout, LayerNorm, Linear, Module, type Tensor } from '#tensor';
import { Mlp } from '../mlp.ts';
import type { History } from './event-model.ts';
import type { EventStream } from './event-stream.ts';
import { type LayerInputs, NeighborAttention, SkipLayer } from './neighbor-attention.ts';
import { type AttentionParams, samplingOf } from './params.ts';
import type { TimeEncoder } from './time-encoder.ts';

interface NetworkOptions {
  /** Whether layer 0 has memory. Without it and without node features, it is all zero and left out. */
  memory: boolean;
  /** DyGLib's layer normalizes a residual sum. TIGER's does not, and gives zero for a node without history. */
  residual: boolean;
}

/** h^l = MLP2([LN(q + attention), h^0]) */
class MergeLayer extends Module {
  readonly attention: NeighborAttention;
  readonly norm: LayerNorm | undefined;
  readonly merge: Mlp;
  private readonly dropout: Dropout;

  constructor(params: AttentionParams, widths: { key: number; first: number }, residual: boolean) {
    super();
    const { hidden, time_width: timeWidth } = params;
    this.attention = new NeighborAttention(params, widths.key);
    this.norm = residual ? new LayerNorm(hidden + timeWidth) : undefined;
    this.merge = new Mlp(
      { inputs: hidden + timeWidth + widths.first, outputs: hidden },
      { hidden, layers: 2 },
    );
    this.dropout = new Dropout(params.dropout);
  }

  forward(inputs: LayerInputs, h0: Tensor | undefined): Tensor {
    const { q, attended } = this.attention.forward(inputs);
    const o = this.norm
      ? this.norm.forward(q.add(this.dropout.forward(attended)))
      : attended.mul(inputs.block.neighbors.events.amax(1, true).gt(PADDING).to(q.device));
    return this.merge.forward(h0 ? cat([o, h0], 1) : o);
  }
}

/** Layers of temporal attention over h^0 = memory + x, where x is projected to the width of the embeddings. */
export class AttentionNetwork extends Module {
  readonly features: Linear | undefined;
  readonly layers: (MergeLayer | SkipLayer)[];

  constructor(
    private readonly params: AttentionParams,
    private readonly stream: EventStream,
    options: NetworkOptions,
  ) {
    super();
    this.features =
      stream.nodeWidth > 0 ? new Linear(stream.nodeWidth, params.hidden, { bias: false }) : undefined;
    const first = options.memory || this.features ? params.hidden : 0;
    this.layers = Array.from({ length: params.layers }, (_, layer) => {
      const key = (layer === 0 ? first : params.hidden) + stream.eventWidth + params.time_width;
      return params.attention_layer === 'skip'
        ? new SkipLayer(params, key)
        : new MergeLayer(params, { key, first }, options.residual);
    });
  }

  sample(queries: { nodes: Tensor; times: Tensor }, history: History): TemporalSample {
    const fanouts = this.layers.map(() => this.params.neighbors);
    return asSampling(() => sampleBlocks(history.graph, queries, fanouts, samplingOf(this.params, history)));
  }

  /** Adds the nodes' features to `rows`. */
  withFeatures(rows: Tensor, nodes: Tensor): Tensor {
    return this.features ? rows.add(this.features.forward(this.stream.nodeFeatures(nodes))) : rows;
  }

  /** An embedding per query. `memory` has a row for each of the sample's nodes. */
  forward({ nodes, blocks, rows }: TemporalSample, time: TimeEncoder, memory?: Tensor): Tensor {
    let h0 = memory
      ? this.withFeatures(memory, nodes)
      : this.features?.forward(this.stream.nodeFeatures(nodes));
    let h = h0;
    for (const [index, block] of blocks.entries()) {
      if (this.params.attention_layer === 'merge') h0 &&= rowsAt(h0, block.ownRows);
      h = this.layers[index]!.forward({ block, h, time, stream: this.stream }, h0);
    }
    return rowsAt(h!, rows);
  }
}

/** Where among a sample's nodes each query's own node is. */
export function ownNodeRows({ blocks, rows }: TemporalSample): Tensor {
  return blocks.reduceRight((above, block) => rowsAt(block.ownRows, above), rows);
}
