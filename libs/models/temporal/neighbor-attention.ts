import { PADDING, rowsAt, type TemporalBlock } from '#graph';
import { call, cat, Dropout, Linear, linear, Module, projectHeads, stack, type Tensor, zeros } from '#tensor';
import type { EventStream } from './event-stream.ts';
import { type AttentionParams, attentionWidth } from './params.ts';
import type { TimeEncoder } from './time-encoder.ts';

/** What an attention layer reads. `h` has a row per source of the block, and is absent where it would be all zero. */
export interface LayerInputs {
  block: TemporalBlock;
  h: Tensor | undefined;
  time: TimeEncoder;
  stream: EventStream;
}

/**
 * Attention from q = [h_u, phi(0)] to k_j = [h_j, e_j, phi(t - t_j)]. As (Wq q) . (Wk k) = (Wk' Wq q) . k and
 * sum att Wv k = Wv sum att k, it projects once per query, and never per neighbour.
 */
export class NeighborAttention extends Module {
  readonly query: Linear;
  readonly key: Linear;
  readonly value: Linear;
  readonly output: Linear;
  private readonly dropout: Dropout;

  constructor(
    private readonly params: AttentionParams,
    keyWidth: number,
  ) {
    super();
    const [queryWidth, width] = [params.hidden + params.time_width, attentionWidth(params)];
    this.query = new Linear(queryWidth, width, { bias: false });
    this.key = new Linear(keyWidth, width, { bias: false });
    this.value = new Linear(keyWidth, width, { bias: false });
    this.output = new Linear(width, queryWidth);
    this.dropout = new Dropout(params.dropout);
  }

  /** Without `h`, all targets share one row of `q`. A target without neighbours attends to nothing. */
  forward({ block, h, time, stream }: LayerInputs): { q: Tensor; attended: Tensor } {
    const { heads, hidden, time_width: timeWidth } = this.params;
    const { device } = stream;
    const [targets, places] = [block.ages.size(0), block.ages.size(1)];
    const own = h ? rowsAt(h, block.ownRows) : zeros([1, hidden], { device });
    const q = cat([own, time.forward(zeros([1], { dtype: 'float64' })).expand(own.size(0), timeWidth)], 1);

    const headWidths = Array<number>(heads).fill(attentionWidth(this.params) / heads);
    const keyWeights = this.key.weight.mul(headWidths[0]! ** -0.5).split(headWidths);
    const perHead = this.query.forward(q).split(headWidths, 1);
    const queries = stack(
      perHead.map((part, head) => linear(part, keyWeights[head]!.transpose(0, 1))),
      1,
    );
    const pooled = call(
      'runyard::attend_neighbors',
      queries.expand(targets, heads, queries.size(2)),
      h ? rowsAt(h, block.neighborRows) : zeros([targets, places, 0], q),
      stream.eventFeatures(block.neighbors.events),
      block.ages.to(device),
      block.neighbors.events.gt(PADDING).to(device),
      time.frequencies,
      time.phases,
      this.dropout.mask([targets, heads, places], q),
    ); // [targets, heads, key width]
    return { q, attended: this.output.forward(projectHeads(pooled, this.value.weight)) };
  }
}
