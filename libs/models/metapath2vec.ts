import { z } from 'zod';
import { cat, Module, type Tensor } from '#tensor';
import { metapathsParam } from './hetero/typed-network.ts';
import { defineModel, width } from './model.ts';
import { SkipGram } from './skipgram.ts';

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
