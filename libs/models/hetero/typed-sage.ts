import type { TypedBlock } from '#graph';
import { firstRows, Linear, Module, type Tensor } from '#tensor';
import { graphsage, SageLayer } from '../graphsage.ts';
import { reluNetwork } from '../graph-network.ts';
import { defineModel } from '../model.ts';
import { propagate } from '../propagate.ts';
import {
  incomingTypes,
  type RowsByType,
  type TypedLayer,
  TypedNetwork,
  type TypedSizes,
} from './typed-network.ts';

/** h'_i = W_type(i) h_i + b_type(i) + sum over edge types r of W_r mean of h_j over i's neighbours by r. */
export class TypedSageLayer extends Module implements TypedLayer {
  readonly self: Linear[];
  readonly neighbors: Linear[];
  readonly #incoming: ReturnType<typeof incomingTypes>;

  constructor(sizes: Pick<TypedSizes, 'nodeTypes' | 'edgeTypes' | 'outputs'>) {
    super();
    const { nodeTypes, edgeTypes, outputs } = sizes;
    const widthOf = (name: string): number => nodeTypes.find((type) => type.name === name)!.inputs;
    this.self = nodeTypes.map(({ inputs }) => new Linear(inputs, outputs));
    this.neighbors = edgeTypes.map(({ source }) => new Linear(widthOf(source), outputs, { bias: false }));
    this.#incoming = incomingTypes(sizes);
  }

  forward(block: TypedBlock, x: RowsByType, type: number): Tensor {
    return this.#incoming[type]!.reduce(
      (h, { edgeType, sourceType }) =>
        h.add(
          propagate(x(sourceType), this.neighbors[edgeType]!, block.edgeTypes[edgeType]!, { reduce: 'mean' }),
        ),
      this.self[type]!.forward(firstRows(x(type), block.nodeTypes[type]!.targetCount)),
    );
  }
}

export const typedGraphsage = defineModel({
  ...reluNetwork(SageLayer),
  description: graphsage.description,
  build({ hidden, layers, dropout, input_dropout: inputDropout }, sizes: TypedSizes) {
    const hiddenTypes = sizes.nodeTypes.map((type) => ({ ...type, inputs: hidden }));
    const layer = (index: number): TypedSageLayer =>
      new TypedSageLayer({
        nodeTypes: index === 0 ? sizes.nodeTypes : hiddenTypes,
        edgeTypes: sizes.edgeTypes,
        outputs: index === layers - 1 ? sizes.outputs : hidden,
      });
    return new TypedNetwork(
      Array.from({ length: layers }, (_, index) => layer(index)),
      { dropout, inputDropout },
    );
  },
});
