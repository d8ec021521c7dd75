import type { Block } from 'runyard/graph';
import { type GraphLayer, GraphNetwork, type Sizes } from 'runyard/models';
import { aggregate, Linear, type Matrix, Module, type Tensor, zeros } from 'runyard/tensor';

/** h'_i = MLP((1 + ε) h_i + sum of h_j over i's neighbours): the layer of GIN (Xu et al., 2019, eq. 4.1). */
class GinLayer extends Module implements GraphLayer {
  readonly epsilon = zeros([1]).requiresGrad_();
  readonly first: Linear;
  readonly second: Linear;

  constructor(inputs: number, hidden: number, outputs: number) {
    super();
    this.first = new Linear(inputs, hidden, { bias: false });
    this.second = new Linear(hidden, outputs);
  }

  forward(block: Block, x: Matrix): Tensor {
    // The MLP's first map is linear, so it can come before the sum, while the features are still sparse.
    const h = this.first.forward(x);
    const own = h.narrow(0, 0, block.targetCount).mul(this.epsilon.add(1));
    return this.second.forward(own.add(aggregate(h, block)).relu());
  }
}

export function gin({
  inputs,
  outputs,
  hidden,
  dropout,
}: Sizes & { hidden: number; dropout: number }): GraphNetwork {
  const layers = [new GinLayer(inputs, hidden, hidden), new GinLayer(hidden, hidden, outputs)];
  return new GraphNetwork(layers, { activation: (h) => h.relu(), dropout, inputDropout: dropout });
}
