import { z } from 'zod';
import { Dropout, type Initializer, Linear, type Matrix, Module, type Tensor } from '#tensor';
import { defineModel, dropoutRate, layerCount, layerSizes, type Sizes, width } from './model.ts';

/** Linear layers with ReLU and dropout between them. */
export class Mlp extends Module {
  readonly layers: readonly [Linear, ...Linear[]];
  private readonly dropout: Dropout;
  private readonly inputDropout: Dropout;

  constructor(
    sizes: Sizes,
    options: {
      hidden: number;
      layers: number;
      dropout?: number;
      inputDropout?: number;
      initializer?: Initializer;
    },
  ) {
    super();
    const [first, ...rest] = layerSizes(sizes, options.hidden, options.layers).map(
      ({ inputs, outputs }) => new Linear(inputs, outputs, { initializer: options.initializer }),
    );
    if (!first) throw new RangeError(`layers is ${options.layers}. Give at least 1.`);
    this.layers = [first, ...rest];
    this.dropout = new Dropout(options.dropout ?? 0);
    this.inputDropout = new Dropout(options.inputDropout ?? 0);
  }

  forward(x: Matrix): Tensor {
    const [first, ...rest] = this.layers;
    return rest.reduce(
      (h, layer) => layer.forward(this.dropout.forward(h.relu())),
      first.forward(this.inputDropout.forward(x)),
    );
  }
}

export const mlp = defineModel({
  description: 'Multilayer perceptron with ReLU',
  params: z.object({
    hidden: width(800, 'Width of each hidden layer'),
    layers: layerCount(3, 'Linear layers, the output layer included'),
    dropout: dropoutRate(0.5, 'Dropout between layers'),
    input_dropout: dropoutRate(0, 'Dropout on the input features'),
  }),
  training: { epochs: 30, patience: 8, lr: 1e-3, weight_decay: 0, batch_size: 256 },
  build: (params, sizes) => new Mlp(sizes, { ...params, inputDropout: params.input_dropout }),
});
