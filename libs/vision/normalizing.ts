/** Transforms that centre and scale values, mostly by what they learn from the training images. */
import { z } from 'zod';
import { call, noGrad, scope, type Tensor, zeros } from '#tensor';
import { between, define, explained, oneOf } from './definition.ts';
import { perChannel, Recolouring } from './pixels.ts';
import {
  asPixels,
  type Batches,
  describeShape,
  type ImageShape,
  type Sample,
  shapeOf,
  Transform,
} from './transform.ts';

/** ZCA's memory grows with the square of an image's values, and its time with their cube. */
const MAX_ZCA_VALUES = 4096;

const ALL_SIDES = ['channels', 'height', 'width'] as const;

const valuesIn = ({ channels, height, width }: ImageShape): number => channels * height * width;

/** How a transform is fitted from the first two moments of the training images. */
interface Fitting {
  name: string;
  /** Those in which all images must agree. */
  sides: readonly (keyof ImageShape)[];
  meanShape: number[];
  scaleShape: number[];
  /** The mean, over a batch, of the values or products that the moments are of. */
  first(images: Tensor): Tensor;
  second(images: Tensor): Tensor;
  scaleOf(first: Tensor, second: Tensor): Tensor;
  rescale(centred: Tensor, scale: Tensor): Tensor;
}

class Fitted extends Transform {
  readonly isRandom = false;
  readonly mean: Tensor;
  readonly scale: Tensor;
  /** How many images it was fitted on. */
  readonly count = zeros([], { dtype: 'int64' });
  /** Saves reading `count` from the device for every batch. */
  #isFitted = false;

  constructor(
    private readonly fitting: Fitting,
    private readonly input: ImageShape,
  ) {
    super();
    this.mean = zeros(fitting.meanShape);
    this.scale = zeros(fitting.scaleShape);
  }

  protected override learn(batches: Batches): void {
    const { name, first, second, scaleOf } = this.fitting;
    const { device } = this.mean;
    scope(() => {
      const [firsts, seconds] = [this.mean, this.scale].map(({ shape }) =>
        zeros(shape, { dtype: 'float64', device }),
      ) as [Tensor, Tensor];
      let count = 0;
      for (const batch of batches()) {
        if (batch.size(0) === 0) continue;
        scope(() => {
          const images = this.#checked(asPixels(batch.detach().to(device))).cast('float64');
          firsts.add_(first(images), images.size(0));
          seconds.add_(second(images), images.size(0));
          count += images.size(0);
        });
      }
      if (count === 0)
        throw new RangeError(`${name} was given no images to be fitted on. Give at least one.`);
      if (!Number.isFinite(seconds.sum().item()))
        throw new RangeError(
          `${name} cannot be fitted on images that hold NaN or infinity. Replace those values.`,
        );
      noGrad(() => {
        this.mean.copy_(firsts.div(count));
        this.scale.copy_(scaleOf(firsts.div(count), seconds.div(count)));
        this.count.fill_(count);
      });
    });
  }

  protected change(sample: Sample): Sample {
    this.#isFitted ||= this.count.item() > 0;
    if (!this.#isFitted)
      throw new Error(
        `${this.fitting.name} is not fitted yet. Call fit with the training images, or load a saved state.`,
      );
    return {
      ...sample,
      images: this.fitting.rescale(this.#checked(sample.images).sub(this.mean), this.scale),
    };
  }

  #checked(images: Tensor): Tensor {
    const given = shapeOf(images);
    if (this.fitting.sides.every((side) => given[side] === this.input[side])) return images;
    throw new RangeError(
      `${this.fitting.name} was made for images of ${describeShape(this.input)}, but these are ${describeShape(given)}. Resize them first.`,
    );
  }
}

function standardizing(
  per: 'channel' | 'feature',
  least: number,
  { channels, height, width }: ImageShape,
): Fitting {
  const shape = per === 'channel' ? [channels, 1, 1] : [channels, height, width];
  const first = (images: Tensor): Tensor => images.mean(per === 'channel' ? [0, 2, 3] : 0).reshape(...shape);
  return {
    name: 'normalize',
    sides: per === 'channel' ? ['channels'] : ALL_SIDES,
    meanShape: shape,
    scaleShape: shape,
    first,
    second: (images) => first(images.pow(2)),
    scaleOf: (mean, squares) =>
      squares
        .sub(mean.pow(2))
        .clamp(least ** 2)
        .rsqrt(),
    rescale: (centred, scale) => centred.mul(scale),
  };
}

function whitening(epsilon: number, input: ImageShape): Fitting {
  const products = (rows: Tensor): Tensor => rows.transpose(0, 1).matmul(rows.div(rows.size(0)));
  return {
    name: 'zca',
    sides: ALL_SIDES,
    meanShape: [input.channels, input.height, input.width],
    scaleShape: [valuesIn(input), valuesIn(input)],
    first: (images) => images.mean(0),
    second: (images) => products(images.flatten(1)),
    scaleOf(mean, second) {
      const [variances, axes] = call<[Tensor, Tensor]>(
        'aten::linalg_eigh',
        second.sub(products(mean.reshape(1, -1))),
      );
      return axes.mul(variances.clamp(0).add(epsilon).rsqrt()).matmul(axes.transpose(0, 1));
    },
    rescale: (centred, scale) =>
      centred
        .flatten(1)
        .matmul(scale)
        .reshape(...centred.shape),
  };
}

function standardizeEach(images: Tensor, least: number): Tensor {
  const centred = images.sub(images.mean([1, 2, 3], true));
  return centred.div(centred.pow(2).mean([1, 2, 3], true).sqrt().clamp(least));
}

const forChannels = (value: z.ZodNumber, what: string): z.ZodType<number[] | undefined> =>
  explained(z.union([value, z.array(value).min(1)]), `Give ${what}, or a list with one for each channel`)
    .transform((given) => [given].flat())
    .optional();

export const NORMALIZERS = {
  normalize: define({
    options: z
      .strictObject({
        per: oneOf('channel', 'feature', 'sample').default('channel'),
        min_std: between(1e-12, 1e12).default(0.01),
        mean: forChannels(z.number(), 'a number'),
        std: forChannels(z.number().positive(), 'a number above 0'),
      })
      .refine(({ mean, std }) => !mean === !std, 'Give both mean and std, or neither to have them fitted')
      .refine(({ per, mean }) => !mean || per === 'channel', 'mean and std are per channel. Leave out per'),
    short: 'per',
    range: 'lost',
    shape({ mean = [], std = [] }, input) {
      const odd = [mean, std].find(({ length }) => length > 1 && length !== input.channels);
      return odd
        ? `has [${odd.join(', ')}] for images of ${describeShape(input)}. Give one number, or one for each channel`
        : input;
    },
    build({ per, min_std: least, mean, std }, input) {
      if (mean && std)
        return new Recolouring((images) => images.sub(perChannel(mean, images)).div(perChannel(std, images)));
      if (per === 'sample') return new Recolouring((images) => standardizeEach(images, least));
      return new Fitted(standardizing(per, least, input), input);
    },
  }),
  zca: define({
    options: z.strictObject({ epsilon: between(1e-12, 1e12).default(0.01) }),
    short: 'epsilon',
    range: 'lost',
    shape: (_options, input) =>
      valuesIn(input) <= MAX_ZCA_VALUES
        ? input
        : `takes up to ${MAX_ZCA_VALUES} values an image, but images of ${describeShape(input)} have ${valuesIn(input)}. Resize or crop them first`,
    build: ({ epsilon }, input) => new Fitted(whitening(epsilon, input), input),
  }),
};
