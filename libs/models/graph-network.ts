import { z } from 'zod';
import type { Block } from '#graph';
import { Dropout, type Matrix, Module, type Tensor } from '#tensor';
import { dropoutRate, layerCount, layerSizes, type Sizes, type TrainingDefaults, width } from './model.ts';

/** Maps a row per source of a block to a row per target. */
export interface GraphLayer extends Module {
  forward(block: Block, x: Matrix): Tensor;
}

export interface GraphNetworkOptions {
  activation: (x: Tensor) => Tensor;
  dropout: number;
  inputDropout: number;
  activatesOutput?: boolean;
}

/** Graph layers in a row, with dropout before each and an activation after all but the last. */
export class GraphNetwork extends Module {
  private readonly dropout: Dropout;
  private readonly inputDropout: Dropout;

  constructor(
    readonly layers: readonly GraphLayer[],
    private readonly options: GraphNetworkOptions,
  ) {
    super();
    this.dropout = new Dropout(options.dropout);
    this.inputDropout = new Dropout(options.inputDropout);
  }

  /** `blocks` has one entry per layer, and `x` a row per source of the first. */
  forward(blocks: readonly Block[], x: Matrix): Tensor {
    const [first, ...rest] = blocks;
    if (!first || blocks.length !== this.layers.length) {
      throw new RangeError(
        `There are ${blocks.length} blocks for ${this.layers.length} layers. Sample a hop per layer.`,
      );
    }
    return rest.reduce((h, block, i) => this.forwardLayer(i + 1, block, h), this.forwardLayer(0, first, x));
  }

  /** The same weights without the last layer, whose input is a node's embedding. One layer is kept as it is. */
  encoder(): GraphNetwork {
    return this.layers.length === 1
      ? this
      : new GraphNetwork(this.layers.slice(0, -1), { ...this.options, activatesOutput: true }).eval();
  }

  /** One layer alone, for layer-wise inference. */
  forwardLayer(index: number, block: Block, x: Matrix): Tensor {
    const layer = this.layers[index];
    if (!layer) throw new RangeError(`There is no layer ${index} among ${this.layers.length}.`);
    const h = layer.forward(block, (index === 0 ? this.inputDropout : this.dropout).forward(x));
    const { activation, activatesOutput } = this.options;
    return index < this.layers.length - 1 || activatesOutput ? activation(h) : h;
  }
}

const ReluParams = z.object({
  hidden: width(64, 'Width of each hidden layer'),
  layers: layerCount(2, 'Graph layers'),
  dropout: dropoutRate(0.5, 'Dropout between layers'),
  input_dropout: dropoutRate(0.5, 'Dropout on the input features'),
});

/** Most of a model's definition, where it is one kind of layer repeated with ReLU between. */
export function reluNetwork(Layer: new (sizes: Sizes) => GraphLayer): {
  params: typeof ReluParams;
  training: TrainingDefaults;
  build(params: z.infer<typeof ReluParams>, sizes: Sizes): GraphNetwork;
} {
  return {
    params: ReluParams,
    training: { epochs: 200, patience: 50, lr: 0.01, weight_decay: 5e-4, batch_size: 512 },
    build: (params, sizes) =>
      new GraphNetwork(
        layerSizes(sizes, params.hidden, params.layers).map((layer) => new Layer(layer)),
        { activation: (x) => x.relu(), dropout: params.dropout, inputDropout: params.input_dropout },
      ),
  };
}
