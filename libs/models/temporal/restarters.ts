/** TIGER's restarters estimate a node's two memories as of its last event, so that they can be refilled at any time. */
import { type Neighbors, PADDING, rowsAt } from '#graph';
import { arange, cat, Linear, Module, randn, SelfAttention, type Tensor, zeros } from '#tensor';
import { Mlp } from '../mlp.ts';
import type { EventStream } from './event-stream.ts';
import type { AttentionParams } from './params.ts';
import { TimeEncoder } from './time-encoder.ts';

export interface Restarter extends Module {
  /** How many of a node's last events it reads. */
  readonly length: number;
  /** [left, right] side by side. */
  forward(nodes: Tensor, past: Neighbors): Tensor;
}

/** A learned row per node. */
export class StaticRestarter extends Module implements Restarter {
  readonly length = 1;
  readonly table: Tensor;

  constructor({ hidden }: AttentionParams, stream: EventStream) {
    super();
    this.table = zeros([stream.nodeCount, 2 * hidden]).requiresGrad_();
  }

  forward(nodes: Tensor): Tensor {
    return rowsAt(this.table, nodes);
  }
}

/** How many other partners each place's partner was followed by, counting from its last event. [N, K] */
function recencyRanks(partners: Tensor): Tensor {
  const places = arange(partners.size(1), { dtype: 'int64' });
  const lastPlaces = partners.unsqueeze(2).eq(partners.unsqueeze(1)).mul(places).amax(2);
  const lastsSoFar = lastPlaces.eq(places).cumsum(1);
  return lastsSoFar.amax(1, true).sub(lastsSoFar.gather(1, lastPlaces));
}

/** Attention over the node's last events, as tokens [x_u, x_j, the partner's rank, e_j, phi(t_last - t_j)]. */
export class SequenceRestarter extends Module implements Restarter {
  readonly time: TimeEncoder;
  readonly ranks: Tensor;
  readonly attention: SelfAttention;
  readonly left: Linear;
  readonly right: Mlp;

  constructor(
    params: AttentionParams,
    private readonly stream: EventStream,
    readonly length: number,
  ) {
    super();
    const { hidden, heads } = params;
    const fixedWidth = 2 * stream.nodeWidth + stream.eventWidth + params.time_width;
    // The ranks take up the slack, so that the heads divide a token evenly.
    const tokenWidth = Math.ceil((fixedWidth + hidden) / heads) * heads;
    this.time = new TimeEncoder(params);
    this.ranks = randn([length, tokenWidth - fixedWidth]).requiresGrad_();
    this.attention = new SelfAttention(tokenWidth, heads, params.dropout);
    this.left = new Linear(tokenWidth, hidden);
    this.right = new Mlp({ inputs: hidden, outputs: hidden }, { hidden, layers: 2 });
  }

  forward(nodes: Tensor, past: Neighbors): Tensor {
    const { stream, length } = this;
    const described = cat(
      [
        stream.nodeFeatures(nodes.unsqueeze(1).expand(...past.nodes.shape)),
        stream.nodeFeatures(past.nodes),
        rowsAt(this.ranks, recencyRanks(past.nodes)),
        stream.eventFeatures(past.events),
      ],
      2,
    );
    // The left memory is from just before the last event, so of that one only the time shows.
    const isLast = arange(length, { device: stream.device })
      .eq(length - 1)
      .unsqueeze(1);
    const ages = this.time.forward(
      past.times
        .narrow(1, length - 1, 1)
        .sub(past.times)
        .clamp(0),
    );
    const tokens = cat([described.maskedFill(isLast, 0), ages], 2);
    const left = this.left.forward(
      this.attention.mean(tokens, past.events.eq(PADDING).to(stream.device)).relu(),
    );
    return cat([left, this.right.forward(left)], 1);
  }
}
