import { z } from 'zod';
import type { TypedBlock } from '#graph';
import { cat, Linear, Module, type Tensor } from '#tensor';
import { GatLayer } from '../gat.ts';
import { defineModel, dropoutRate, layerCount, requireEvenHeads, type Sizes, width } from '../model.ts';
import {
  metapathsParam,
  type RowsByType,
  type TypedLayer,
  TypedNetwork,
  type TypedSizes,
} from './typed-network.ts';

interface HanOptions {
  metapaths: number;
  heads: number;
  semanticWidth: number;
  attentionDropout?: number;
}

/**
 * z^P = ELU(GAT_P(h)) for each of P metapaths, then h' = sum_P beta_P z^P with beta = softmax_P(mean over nodes i of
 * q . tanh(W z_i^P + b)) (Wang et al., 2019). Its blocks have one node type, and an edge type per metapath.
 */
export class HanLayer extends Module implements TypedLayer {
  readonly attention: GatLayer[];
  readonly key: Linear;
  readonly query: Linear;

  constructor(sizes: Sizes, { metapaths, heads, semanticWidth, attentionDropout }: HanOptions) {
    super();
    this.attention = Array.from({ length: metapaths }, () => new GatLayer(sizes, heads, attentionDropout));
    this.key = new Linear(sizes.outputs, semanticWidth);
    this.query = new Linear(semanticWidth, 1, { bias: false });
  }

  forward(block: TypedBlock, x: RowsByType, type: number): Tensor {
    const { ids, targetCount } = block.nodeTypes[type]!;
    const counts = { sourceCount: ids.size(0), targetCount };
    const z = this.attention.map((gat, path) =>
      gat.forward({ ...block.edgeTypes[path]!, ...counts }, x(type)),
    );
    return cat(z, 1).elu(); // [N, P * C]
  }

  combine(rows: Tensor): Tensor {
    const z = rows.reshape(rows.size(0), this.attention.length, this.key.weight.size(1)); // [N, P, C]
    const beta = this.query.forward(this.key.forward(z).tanh()).mean(0).softmax(0); // [P, 1]
    return z.mul(beta).sum(1); // [N, C]
  }
}

export const han = defineModel({
  description: 'Attention within and between metapaths, for heterogeneous graphs (Wang et al., 2019)',
  params: z
    .object({
      metapaths: metapathsParam,
      hidden: width(64, 'Width of each layer, shared between its heads'),
      heads: width(8, 'Attention heads for each metapath'),
      semantic_width: width(128, 'Width of the attention between metapaths'),
      layers: layerCount(1, 'Graph layers'),
      dropout: dropoutRate(0.6, 'Dropout between layers'),
      input_dropout: dropoutRate(0.6, 'Dropout on the input features'),
      attention_dropout: dropoutRate(0.6, 'Dropout on the attention weights'),
    })
    .superRefine(({ heads, hidden }, context) => requireEvenHeads(heads, 'hidden', hidden, context)),
  training: { epochs: 200, patience: 50, lr: 0.005, weight_decay: 1e-3, batch_size: 512 },
  build(params, { nodeTypes, target, metapaths, outputs }: TypedSizes) {
    const { hidden, heads, semantic_width: semanticWidth, attention_dropout: attentionDropout } = params;
    const { inputs } = nodeTypes.find((type) => type.name === target)!;
    const options = { metapaths: metapaths.length, heads, semanticWidth, attentionDropout };
    return new TypedNetwork(
      Array.from(
        { length: params.layers },
        (_, index) => new HanLayer({ inputs: index === 0 ? inputs : hidden, outputs: hidden }, options),
      ),
      { dropout: params.dropout, inputDropout: params.input_dropout, head: new Linear(hidden, outputs) },
    );
  },
});
