import type { Block } from '#graph';
import { Dropout, type Matrix, Module, type Tensor } from '#tensor';

/** Maps a row per source of a block to a row per target. */
export interface GraphLayer extends Module {
  forward(block: Block, x: Matrix): Tensor;
}

export interface GraphNetworkOptions {
  activation: (x: Tensor) => Tensor;
  dropout: number;
  inputDropout: number;
}

/** Graph layers in a row, with dropout before each and an activation after all but the last. */
export class GraphNetwork extends Module {
  private readonly activation: (x: Tensor) => Tensor;
  private readonly dropout: Dropout;
  private readonly inputDropout: Dropout;

  constructor(
    readonly layers: readonly GraphLayer[],
    options: GraphNetworkOptions,
  ) {
    super();
    this.activation = options.activation;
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

  /** One layer alone, for layer-wise inference. */
  forwardLayer(index: number, block: Block, x: Matrix): Tensor {
    const layer = this.layers[index];
    if (!layer) throw new RangeError(`There is no layer ${index} among ${this.layers.length}.`);
    const h = layer.forward(block, (index === 0 ? this.inputDropout : this.dropout).forward(x));
    return index === this.layers.length - 1 ? h : this.activation(h);
  }
}
