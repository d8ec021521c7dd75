import type { Block } from '#graph';
import { firstRows, Linear, type Matrix, Module, type Tensor } from '#tensor';
import { type GraphLayer, reluNetwork } from './graph-network.ts';
import { defineModel, type Sizes } from './model.ts';
import { propagate } from './propagate.ts';

/** h'_i = W1 h_i + b + W2 mean of h_j over i's neighbours (Hamilton et al., 2017). An empty mean is 0. */
export class SageLayer extends Module implements GraphLayer {
  readonly self: Linear;
  readonly neighbors: Linear;

  constructor({ inputs, outputs }: Sizes) {
    super();
    this.self = new Linear(inputs, outputs);
    this.neighbors = new Linear(inputs, outputs, { bias: false });
  }

  forward(block: Block, x: Matrix): Tensor {
    const fromNeighbors = propagate(x, this.neighbors, block, { reduce: 'mean' });
    return this.self.forward(firstRows(x, block.targetCount)).add(fromNeighbors);
  }
}

export const graphsage = defineModel({
  description: 'GraphSAGE with mean aggregation (Hamilton et al., 2017)',
  ...reluNetwork(SageLayer),
});
