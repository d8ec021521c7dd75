import { type Block, edgeTargets, withSelfLoops } from '#graph';
import { type Edges, initializers, Linear, type Matrix, Module, type Tensor, zeros } from '#tensor';
import { type GraphLayer, reluNetwork } from './graph-network.ts';
import { defineModel, type Sizes } from './model.ts';
import { propagate } from './propagate.ts';

/**
 * The entries of D^-1/2 (A + I) D^-1/2, with degrees from the whole graph. A sampled edge also stands for
 * those left out, so that training sees sums of the size that inference over all neighbours will.
 */
function normalizedWeights(block: Block, edges: Edges): Tensor {
  const targets = edgeTargets(edges);
  const degrees = block.graphDegrees().cast('float32');
  const sampled = edges.offsets.diff().sub(1).clamp(1);
  const standsFor = degrees.narrow(0, 0, block.targetCount).div(sampled).indexSelect(0, targets);
  const norms = degrees.add(1).rsqrt();
  return standsFor
    .maskedFill(targets.eq(edges.sources), 1)
    .mul(norms.indexSelect(0, targets))
    .mul(norms.indexSelect(0, edges.sources));
}

/** H' = D^-1/2 (A + I) D^-1/2 H W + b (Kipf and Welling, 2017). */
export class GcnLayer extends Module implements GraphLayer {
  readonly linear: Linear;
  readonly bias: Tensor;

  constructor({ inputs, outputs }: Sizes) {
    super();
    this.linear = new Linear(inputs, outputs, { bias: false, initializer: initializers.xavier_uniform });
    this.bias = zeros([outputs]).requiresGrad_();
  }

  forward(block: Block, x: Matrix): Tensor {
    const edges = withSelfLoops(block);
    return propagate(x, this.linear, edges, { weights: normalizedWeights(block, edges) }).add(this.bias);
  }
}

export const gcn = defineModel({
  description: 'Graph convolutional network (Kipf and Welling, 2017)',
  ...reluNetwork(GcnLayer),
});
