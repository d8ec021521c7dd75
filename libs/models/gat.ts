import { z } from 'zod';
import { type Block, withSelfLoops } from '#graph';
import {
  attend,
  Dropout,
  type Edges,
  eye,
  initializers,
  Linear,
  linear,
  type Matrix,
  Module,
  type Tensor,
  zeros,
} from '#tensor';
import { type GraphLayer, GraphNetwork } from './graph-network.ts';
import {
  defineModel,
  dropoutRate,
  layerCount,
  layerSizes,
  requireEvenHeads,
  type Sizes,
  width,
} from './model.ts';

const NEGATIVE_SLOPE = 0.2;

/** Each head's vector dotted with its own columns of `y`. As one block-diagonal product, it reads `y` once. */
export function headScores(y: Tensor, vectors: Tensor): Tensor {
  const blockDiagonal = eye(vectors.size(0), vectors).unsqueeze(2).mul(vectors).flatten(1); // [H, H * C]
  return linear(y, blockDiagonal);
}

/**
 * Per head, y = W h and h'_i = sum over i and its neighbours j of softmax_j(LeakyReLU(a1 . y_i + a2 . y_j)) y_j
 * (Velickovic et al., 2018). The H heads, each C wide, are joined.
 */
export class GatLayer extends Module implements GraphLayer {
  readonly linear: Linear;
  readonly sourceAttention: Tensor;
  readonly targetAttention: Tensor;
  readonly bias: Tensor;
  private readonly attentionDropout: Dropout;

  constructor(
    { inputs, outputs }: Sizes,
    readonly heads: number,
    attentionDropout = 0,
  ) {
    super();
    const fans = { fanIn: heads, fanOut: outputs / heads };
    this.linear = new Linear(inputs, outputs, { bias: false, initializer: initializers.xavier_uniform });
    this.sourceAttention = initializers.xavier_uniform([heads, outputs / heads], fans).requiresGrad_();
    this.targetAttention = initializers.xavier_uniform([heads, outputs / heads], fans).requiresGrad_();
    this.bias = zeros([outputs]).requiresGrad_();
    this.attentionDropout = new Dropout(attentionDropout);
  }

  forward(block: Edges & Pick<Block, 'sourceCount' | 'targetCount'>, x: Matrix): Tensor {
    const { heads, attentionDropout } = this;
    const edges = withSelfLoops(block);
    const y = this.linear.forward(x); // [sources, H * C]
    const attended = attend(y.reshape(block.sourceCount, heads, y.size(1) / heads), edges, {
      sourceScores: headScores(y, this.sourceAttention),
      targetScores: headScores(y.narrow(0, 0, block.targetCount), this.targetAttention),
      negativeSlope: NEGATIVE_SLOPE,
      edgeScale: attentionDropout.mask([edges.sources.size(0), heads], y),
    }); // [targets, H, C]
    return attended.flatten(1).add(this.bias);
  }
}

export const gat = defineModel({
  description: 'Graph attention network (Velickovic et al., 2018)',
  params: z
    .object({
      hidden: width(64, 'Width of each hidden layer, shared between its heads'),
      heads: width(8, 'Attention heads in each hidden layer. The output layer has one'),
      layers: layerCount(2, 'Graph layers'),
      dropout: dropoutRate(0.6, 'Dropout between layers'),
      input_dropout: dropoutRate(0.6, 'Dropout on the input features'),
      attention_dropout: dropoutRate(0.6, 'Dropout on the attention weights'),
    })
    .superRefine(({ heads, hidden }, context) => requireEvenHeads(heads, 'hidden', hidden, context)),
  training: { epochs: 500, patience: 100, lr: 0.005, weight_decay: 5e-4, batch_size: 512 },
  build: (params, sizes) =>
    new GraphNetwork(
      layerSizes(sizes, params.hidden, params.layers).map(
        (layer, index) =>
          new GatLayer(layer, index < params.layers - 1 ? params.heads : 1, params.attention_dropout),
      ),
      { activation: (x) => x.elu(), dropout: params.dropout, inputDropout: params.input_dropout },
    ),
});
