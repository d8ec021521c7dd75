import { z } from 'zod';
import type { ImageShape } from '#data';
import { BatchNorm2d, Conv2d, Dropout, Linear, Module, pool2d, type Tensor } from '#tensor';
import { defineModel, dropoutRate, type Sizes, width } from './model.ts';

const POOL = 2;
const MAX_BLOCKS = 12;
const MAX_FILTERS = 4096;

const CnnParams = z.object({
  filters: z
    .array(z.int().min(1).max(MAX_FILTERS))
    .min(1)
    .max(MAX_BLOCKS)
    .default([16, 32, 64])
    .describe('The output channels of each block. A block halves the height and width'),
  convs: z.int().min(1).max(8).default(1).describe('Convolutions in each block'),
  kernel: z.literal([1, 3, 5, 7, 9, 11]).default(3).describe("The side of each convolution's kernel"),
  pooling: z.enum(['max', 'mean']).default('max').describe('How a block joins each 2 x 2 pixels'),
  hidden: width(128, 'Width of the linear layer before the output'),
  dropout: dropoutRate(0.2, 'Dropout before the output layer'),
});
export type CnnOptions = z.output<typeof CnnParams>;

/** Convolutions, each with batch normalization and ReLU. */
class Block extends Module {
  readonly convs: Conv2d[];
  readonly norms: BatchNorm2d[];
  private readonly pooling: CnnOptions['pooling'];

  constructor(inputs: number, outputs: number, { convs, kernel, pooling }: CnnOptions) {
    super();
    const options = { kernel, padding: (kernel - 1) / 2, bias: false };
    this.convs = Array.from(
      { length: convs },
      (_, i) => new Conv2d(i === 0 ? inputs : outputs, outputs, options),
    );
    this.norms = this.convs.map(() => new BatchNorm2d(outputs));
    this.pooling = pooling;
  }

  forward(images: Tensor): Tensor {
    return this.convs.reduce((h, conv, i) => {
      const filtered = conv.forward(h);
      // Pooling comes before the last normalization, which then has a quarter of the pixels to do.
      const pooled = i === this.convs.length - 1 ? pool2d(filtered, POOL, this.pooling) : filtered;
      return this.norms[i]!.forward(pooled).relu();
    }, images);
  }
}

/** Blocks of convolutions, and then two linear layers. */
export class Cnn extends Module {
  readonly blocks: Block[];
  readonly layers: readonly [Linear, Linear];
  private readonly dropout: Dropout;

  constructor(
    private readonly image: ImageShape,
    outputs: number,
    options: CnnOptions,
  ) {
    super();
    const { filters, hidden } = options;
    this.blocks = filters.map((count, i) => new Block(filters[i - 1] ?? image.channels, count, options));
    const pooled = (side: number): number => Math.ceil(side / POOL ** filters.length);
    const flat = filters.at(-1)! * pooled(image.height) * pooled(image.width);
    this.layers = [new Linear(flat, hidden), new Linear(hidden, outputs)];
    this.dropout = new Dropout(options.dropout);
  }

  /** `x` holds images, channel first, either in their shape or as flat rows. */
  forward(x: Tensor): Tensor {
    const { channels, height, width: columns } = this.image;
    const images = x.reshape(x.size(0), channels, height, columns);
    const maps = this.blocks.reduce((h, block) => block.forward(h), images);
    const [hidden, output] = this.layers;
    return output.forward(this.dropout.forward(hidden.forward(maps.flatten(1)).relu()));
  }
}

export const cnn = defineModel({
  description: 'Convolutional network for images, with batch normalization',
  params: CnnParams,
  training: {
    epochs: 10,
    patience: 10,
    lr: 2e-3,
    weight_decay: 0,
    batch_size: 64,
    schedule: 'cosine',
    schedule_per: 'step',
  },
  build(params, { image, outputs }: Sizes) {
    if (image) return new Cnn(image, outputs, params);
    throw new RangeError('cnn needs images, and the rows of this dataset are not. Use the model mlp.');
  },
});
