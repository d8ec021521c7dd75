import { z } from 'zod';
import { call, cat, Module, type Tensor, zeros } from '#tensor';
import { metapathsParam } from './hetero/typed-network.ts';
import { defineModel, width } from './model.ts';

/** A gradient for some distinct rows of a table, as `Optimizer.stepRows` takes it. */
type RowGradient = [table: Tensor, rows: Tensor, grad: Tensor];

/** Skip-gram with negative sampling (Mikolov et al., 2013). */
export class SkipGram extends Module {
  /** U, which is the result. */
  readonly centers: Tensor;
  /** V */
  readonly contexts: Tensor;

  constructor(count: number, size: number) {
    super();
    this.centers = zeros([count, size])
      .uniform_(-1 / size, 1 / size)
      .requiresGrad_();
    this.contexts = zeros([count, size]).requiresGrad_();
  }

  /**
   * The mean of -log sigmoid(U_c . V_o) - sum over n of log sigmoid(-U_c . V_n), over each place c of `walks`
   * [B, L] and each o within `window` of it. `negatives` [B, L, K] has each place's n. Both are int32.
   */
  forward(walks: Tensor, negatives: Tensor, window: number): { loss: Tensor; gradients: RowGradient[] } {
    const { centers, contexts } = this;
    const [loss, centerRows, centerGrad, contextRows, contextGrad] = call<
      [Tensor, Tensor, Tensor, Tensor, Tensor]
    >(
      'runyard::skip_gram',
      centers,
      contexts,
      walks.to(centers.device),
      negatives.to(centers.device),
      window,
    );
    return {
      loss,
      gradients: [
        [centers, centerRows, centerGrad],
        [contexts, contextRows, contextGrad],
      ],
    };
  }
}

/** metapath2vec (Dong et al., 2017): a skip-gram model for each kind of walk, over the nodes of all types. */
export class Metapath2vec extends Module {
  constructor(readonly tables: readonly SkipGram[]) {
    super();
  }

  /** For `count` nodes from `first` on, their vectors of all tables side by side. */
  vectors({ first, count }: { first: number; count: number }): Tensor {
    return cat(
      this.tables.map(({ centers }) => centers.detach().narrow(0, first, count)),
      1,
    );
  }
}

export const metapath2vec = defineModel({
  description: 'A vector for each node, close to those of the nodes that random walks visit with it',
  params: z.object({
    width: width(128, "Width of a node's vector for each metapath"),
    metapaths: metapathsParam.describe(
      'For a heterogeneous graph: round trips such as paper-author-paper, each with its own vectors. If none is given, one tour of the shortest',
    ),
  }),
  training: { epochs: 20, patience: 3, lr: 0.01, weight_decay: 0, batch_size: 256 },
  build: (params, { nodeCount }: { nodeCount: number }) =>
    new Metapath2vec(
      Array.from({ length: params.metapaths.length || 1 }, () => new SkipGram(nodeCount, params.width)),
    ),
});
