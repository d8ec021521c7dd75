import { distinct, PADDING, rowsAt, type TemporalBlock } from '#graph';
import {
  call,
  cat,
  Dropout,
  Linear,
  linearByHead,
  Module,
  projectHeads,
  type Tensor,
  zeros,
  zerosLike,
} from '#tensor';
import type { EventStream, SharedRows } from './event-stream.ts';
import { type AttentionParams, attentionWidth } from './params.ts';
import type { TimeEncoder } from './time-encoder.ts';

/** What an attention layer reads. `h` has a row per source of the block, and is absent where it would be all zero. */
export interface LayerInputs {
  block: TemporalBlock;
  h: Tensor | undefined;
  time: TimeEncoder;
  stream: EventStream;
}

/** One row that everything reads. */
const sameRow = (row: Tensor, readers: Tensor): SharedRows => ({ table: row, index: zerosLike(readers) });

/**
 * Attention from q to k_j = [h_j, e_j, phi(t - t_j)]. As (Wq q) . (Wk k) = (Wk' Wq q) . k and
 * sum att Wv k = Wv sum att k, it projects once per target, and never per neighbour.
 */
abstract class AttentionHeads extends Module {
  readonly query: Linear;
  readonly key: Linear;
  readonly value: Linear;
  private readonly dropout: Dropout;

  protected constructor(
    protected readonly params: AttentionParams,
    query: { width: number; bias: boolean },
    keyWidth: number,
  ) {
    super();
    this.query = new Linear(query.width, attentionWidth(params), { bias: query.bias });
    this.key = new Linear(keyWidth, attentionWidth(params), { bias: false });
    this.value = new Linear(keyWidth, attentionWidth(params), { bias: false });
    this.dropout = new Dropout(params.dropout);
  }

  /** h_u, which in the first layer is the same for a node at all of its times. */
  protected own({ block, h, stream }: LayerInputs): SharedRows {
    if (!h) return sameRow(zeros([1, this.params.hidden], { device: stream.device }), block.ownRows);
    const { picks, rows } = distinct(block.ownRows);
    return { table: rowsAt(h, rowsAt(block.ownRows, picks)), index: rows };
  }

  /** The heads' outputs, joined. A target without neighbours attends to nothing. */
  protected attend({ table: q, index }: SharedRows, { block, h, time, stream }: LayerInputs): Tensor {
    const { heads } = this.params;
    const { device } = stream;
    const [targets, places] = [block.ages.size(0), block.ages.size(1)];
    const [headWidth, keyWidth] = [attentionWidth(this.params) / heads, this.key.weight.size(1)];
    const keyWeights = this.key.weight.mul(headWidth ** -0.5).reshape(heads, headWidth, keyWidth);
    const byHead = this.query.forward(q).reshape(q.size(0), heads, headWidth);
    const shared: SharedRows[] = [
      { table: linearByHead(byHead, keyWeights.transpose(1, 2)), index },
      h ? { table: h, index: block.neighborRows } : sameRow(zeros([1, 0], q), block.neighborRows),
      stream.sharedEventFeatures(block.neighbors.events),
    ];
    const pooled = call(
      'runyard::attend_neighbors',
      ...shared.flatMap((rows) => [rows.table, rows.index.to(device)]),
      block.ages.to(device),
      block.neighbors.events.gt(PADDING).to(device),
      time.frequencies,
      time.phases,
      this.dropout.mask([targets, heads, places], q),
    ); // [targets, heads, key width]
    return projectHeads(pooled, this.value.weight);
  }
}

/** DyGLib's: q = [h_u, phi(0)], and the heads are projected back to its width. */
export class NeighborAttention extends AttentionHeads {
  readonly output: Linear;

  constructor(params: AttentionParams, keyWidth: number) {
    const width = params.hidden + params.time_width;
    super(params, { width, bias: false }, keyWidth);
    this.output = new Linear(attentionWidth(params), width);
  }

  forward(inputs: LayerInputs): { q: Tensor; attended: Tensor } {
    const { table: own, index } = this.own(inputs);
    const now = inputs.time.forward(zeros([1], { dtype: 'float64' }));
    const q = cat([own, now.expand(own.size(0), this.params.time_width)], 1);
    const attended = this.output.forward(this.attend({ table: q, index }, inputs));
    return { q: inputs.h ? rowsAt(q, index) : q, attended };
  }
}

/** h^l = attention from q = h_u, plus Lin(h_u): a graph Transformer layer (Shi et al., 2021), as in PyG's TGN. */
export class SkipLayer extends AttentionHeads {
  readonly skip: Linear;

  constructor(params: AttentionParams, keyWidth: number) {
    super(params, { width: params.hidden, bias: true }, keyWidth);
    this.skip = new Linear(params.hidden, params.hidden);
  }

  forward(inputs: LayerInputs): Tensor {
    const own = this.own(inputs);
    return this.attend(own, inputs).add(rowsAt(this.skip.forward(own.table), own.index));
  }
}
