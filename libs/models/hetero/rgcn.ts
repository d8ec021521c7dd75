import { z } from 'zod';
import type { TypedBlock } from '#graph';
import { firstRows, initializers, Linear, linear, Module, type Tensor } from '#tensor';
import { defineModel, dropoutRate, layerCount, layerSizes, type Sizes, width } from '../model.ts';
import { propagate } from '../propagate.ts';
import {
  incomingTypes,
  type RowsByType,
  type TypedLayer,
  TypedNetwork,
  type TypedSizes,
} from './typed-network.ts';

/**
 * h'_i = W_0 h_i + b + sum over edge types r of W_r mean of h_j over i's neighbours by r (Schlichtkrull et al., 2018).
 * With bases, W_r = sum_b c_rb V_b. All node types are equally wide, and an empty mean is 0.
 */
export class RgcnLayer extends Module implements TypedLayer {
  readonly self: Linear;
  /** W or V: [edge types or bases, outputs, inputs]. */
  readonly weights: Tensor;
  /** c: [edge types, bases]. */
  readonly coefficients: Tensor | undefined;
  readonly #incoming: ReturnType<typeof incomingTypes>;

  constructor(types: Pick<TypedSizes, 'nodeTypes' | 'edgeTypes'>, { inputs, outputs }: Sizes, bases = 0) {
    super();
    const { xavier_uniform: initializer } = initializers;
    const relations = types.edgeTypes.length;
    this.self = new Linear(inputs, outputs, { initializer });
    this.weights = initializer([bases || relations, outputs, inputs], {
      fanIn: inputs,
      fanOut: outputs,
    }).requiresGrad_();
    if (bases > 0)
      this.coefficients = initializer([relations, bases], {
        fanIn: relations,
        fanOut: bases,
      }).requiresGrad_();
    this.#incoming = incomingTypes(types);
  }

  forward(block: TypedBlock, x: RowsByType, type: number): Tensor {
    let h = this.self.forward(firstRows(x(type), block.nodeTypes[type]!.targetCount));
    for (const { edgeType, sourceType } of this.#incoming[type]!) {
      const weight = this.weightOf(edgeType);
      const projection = { weight, forward: (rows: Tensor) => linear(rows, weight) };
      h = h.add(propagate(x(sourceType), projection, block.edgeTypes[edgeType]!, { reduce: 'mean' }));
    }
    return h;
  }

  private weightOf(edgeType: number): Tensor {
    const { weights, coefficients } = this;
    if (!coefficients) return weights.select(0, edgeType);
    return coefficients
      .select(0, edgeType)
      .matmul(weights.flatten(1))
      .reshape(weights.size(1), weights.size(2));
  }
}

export const rgcn = defineModel({
  description: 'Relational GCN, for heterogeneous graphs (Schlichtkrull et al., 2018)',
  params: z.object({
    hidden: width(64, 'Width of each hidden layer, and of what each node type is first projected to'),
    layers: layerCount(2, 'Graph layers'),
    bases: z
      .int()
      .min(0)
      .max(1024)
      .default(0)
      .describe('Matrices that all edge types mix theirs from. 0 gives each its own'),
    dropout: dropoutRate(0.5, 'Dropout between layers'),
    input_dropout: dropoutRate(0.5, 'Dropout on the input features'),
  }),
  training: { epochs: 200, patience: 50, lr: 0.01, weight_decay: 5e-4, batch_size: 512 },
  build: ({ hidden, layers, bases, dropout, input_dropout: inputDropout }, sizes: TypedSizes) =>
    new TypedNetwork(
      layerSizes({ inputs: hidden, outputs: sizes.outputs }, hidden, layers).map(
        (layer) => new RgcnLayer(sizes, layer, bases),
      ),
      { dropout, inputDropout, projections: sizes.nodeTypes.map(({ inputs }) => new Linear(inputs, hidden)) },
    ),
});
