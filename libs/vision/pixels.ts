/** Transforms that change values and move nothing. */
import { z } from 'zod';
import { arange, call, type Tensor, tensor, zeros } from '#tensor';
import { between, define, type Definition, explained, Probability, spread } from './definition.ts';
import { like, type Range, sometimes, uniform } from './draws.ts';
import { describeShape, type ImageShape, type Sample, Transform } from './transform.ts';

/** With a probability `p` it is random, and without one it is fixed. */
export class Recolouring extends Transform {
  readonly isRandom: boolean;

  constructor(
    private readonly recolour: (images: Tensor) => Tensor,
    private readonly p?: number,
  ) {
    super();
    this.isRandom = p !== undefined;
  }

  protected change(sample: Sample): Sample {
    if (this.isRandom && !this.training) return sample;
    return { ...sample, images: sometimes(this.p ?? 1, this.recolour(sample.images), sample.images) };
  }
}

export const perChannel = (values: readonly number[], images: Tensor): Tensor =>
  like(tensor(values, [values.length, 1, 1]), images);

function grey(images: Tensor): Tensor {
  if (images.size(1) !== 3) return images.mean(1, true);
  return images.mul(perChannel([0.2989, 0.587, 0.114], images)).sum(1, true);
}

const awayFrom = (base: Tensor, images: Tensor, factors: Tensor): Tensor =>
  images.sub(base).mul(factors).add(base);

/** Keeps each pixel's largest and smallest channel, and so its value and saturation. */
function turnHue(images: Tensor, turns: Tensor): Tensor {
  const [red, green, blue] = images.split([1, 1, 1], 1);
  const value = images.amax(1, true);
  const chroma = value.sub(call('aten::amin', images, [1], true));
  const sixths = (rise: Tensor, start: number): Tensor => rise.div(chroma.clamp(1e-12)).add(start);
  const unlessRed = call(
    'aten::where.self',
    value.eq(green),
    sixths(blue.sub(red), 2),
    sixths(red.sub(green), 4),
  );
  const hue = call('aten::where.self', value.eq(red), sixths(green.sub(blue), 0), unlessRed);
  const phases = hue
    .add(turns.mul(6))
    .add(perChannel([5, 3, 1], images))
    .remainder(6);
  return value.sub(chroma.mul(call('aten::minimum', phases, phases.mul(-1).add(4)).clamp(0, 1)));
}

function needsColour(_options: unknown, input: ImageShape): ImageShape | string {
  if (input.channels === 3) return input;
  return `needs red, green and blue, but the images are ${describeShape(input)}. Leave it out`;
}

/** Draws an amount for each image, or for each of its channels, and keeps the result within 0 and 1. */
function adjustment(
  short: string,
  amount: z.ZodType<Range>,
  adjust: (images: Tensor, amounts: Tensor) => Tensor,
  { byChannel = false, shape }: { byChannel?: boolean; shape?: Definition['shape'] } = {},
): Definition {
  return define<Record<string, unknown>>({
    options: z.strictObject({ [short]: amount, p: Probability.default(1) }),
    short,
    range: 'needed',
    shape,
    build: (options) =>
      new Recolouring((images) => {
        const amounts = uniform(
          [images.size(0), byChannel ? images.size(1) : 1, 1, 1],
          options[short] as Range,
        );
        return adjust(images, like(amounts, images)).clamp(0, 1);
      }, options.p as number),
  });
}

/** The extreme of each square of `size` pixels, taken along the columns and then along the rows. */
function morphology(extreme: 'minimum' | 'maximum'): Definition {
  const odd = z
    .int()
    .min(1)
    .max(99)
    .refine((size) => size % 2 === 1);
  const along = (images: Tensor, dim: number, size: number): Tensor => {
    const length = images.size(dim);
    const places = arange(length + size - 1, { device: images.device })
      .sub((size - 1) / 2)
      .clamp(0, length - 1);
    const extended = images.indexSelect(dim, places);
    return Array.from({ length: size }, (_, start) => extended.narrow(dim, start, length)).reduce(
      (found, shifted) => {
        const next = call(`aten::${extreme}`, found, shifted);
        found.dispose();
        return next;
      },
    );
  };
  return define({
    options: z.strictObject({
      size: explained(odd, 'Give an odd number of pixels, up to 99').default(3),
      p: Probability.optional(),
    }),
    short: 'size',
    build: ({ size, p }) => new Recolouring((images) => along(along(images, 2, size), 3, size), p),
  });
}

const Factor = spread('a factor', 1, [0, 100]);

export const PIXEL_CHANGES = {
  brightness: adjustment('factor', Factor, (images, factors) => images.mul(factors)),
  contrast: adjustment('factor', Factor, (images, factors) =>
    awayFrom(grey(images).mean([2, 3], true), images, factors),
  ),
  saturation: adjustment('factor', Factor, (images, factors) => awayFrom(grey(images), images, factors), {
    shape: needsColour,
  }),
  hue: adjustment('by', spread('a share of the colour circle', 0, [-0.5, 0.5]), turnHue, {
    shape: needsColour,
  }),
  channel_shift: adjustment(
    'by',
    spread('a share of full brightness', 0, [-1, 1]),
    (images, shifts) => images.add(shifts),
    { byChannel: true },
  ),
  pixel_drop: define({
    options: z.strictObject({
      rate: between(0, 1, 'a share of the pixels'),
      fill: z.number('Give a pixel value').default(0),
      p: Probability.default(1),
    }),
    short: 'rate',
    build: ({ rate, fill, p }) =>
      new Recolouring(
        (images) => images.maskedFill(zeros(images.shape.with(1, 1), images).uniform_(0, 1).lt(rate), fill),
        p,
      ),
  }),
  erode: morphology('minimum'),
  dilate: morphology('maximum'),
};
