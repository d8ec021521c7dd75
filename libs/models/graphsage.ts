import { z } from 'zod';
import type { Block } from '#graph';
import { firstRows, Linear, type Matrix, Module, type Tensor } from '#tensor';
import { type GraphLayer, GraphNetwork } from './graph-network.ts';
import { defineModel, dropoutRate, layerCount, layerSizes, type Sizes, width } from './model.ts';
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
  params: z.object({
    hidden: width(64, 'Width of each hidden layer'),
    layers: layerCount(2, 'Graph layers'),
    dropout: dropoutRate(0.5, 'Dropout between layers'),
    input_dropout: dropoutRate(0.5, 'Dropout on the input features'),
  }),
  training: { epochs: 200, patience: 50, lr: 0.01, weight_decay: 5e-4, batch_size: 512 },
  build: (params, sizes) =>
    new GraphNetwork(
      layerSizes(sizes, params.hidden, params.layers).map((layer) => new SageLayer(layer)),
      { activation: (x) => x.relu(), dropout: params.dropout, inputDropout: params.input_dropout },
    ),
});
