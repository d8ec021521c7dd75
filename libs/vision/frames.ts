/** Transforms that change an image's size. */
import { z } from 'zod';
import { arange, call, type Tensor, tensor } from '#tensor';
import { define, explained, Fill, Interpolation, MAX_SIDE, Size } from './definition.ts';
import { like, uniform } from './draws.ts';
import { describeShape, type ImageShape, shapeOf } from './transform.ts';
import { type Extent, point, type Sampling, type Warp, warpBy, Warping } from './warp.ts';

/** Where the centres of `to` pixels lie among `from` pixels. */
function centres(from: number, to: number): Tensor {
  return arange(to, { dtype: 'float64' }).add(0.5).mul(from).div(to);
}

/** [to, from]. The triangle widens when shrinking, so that every pixel counts and fine patterns do not alias. */
function resizingWeights(from: number, to: number): Tensor {
  const distances = centres(from, to).unsqueeze(1).sub(centres(from, from)).abs();
  const weights = distances
    .div(-Math.max(1, from / to))
    .add(1)
    .clamp(0);
  return weights.div(weights.sum(1, true));
}

function resizing(from: Extent, to: Extent): Warp {
  return {
    extent: to,
    move: (points) => points.mul(point(to.width / from.width, to.height / from.height, points)),
    resample(planes, { interpolation }) {
      if (interpolation === 'nearest') {
        const nearest = (side: keyof Extent): Tensor =>
          centres(from[side], to[side]).cast('int64').to(planes.device);
        return planes.indexSelect(2, nearest('height')).indexSelect(3, nearest('width'));
      }
      const weights = (side: keyof Extent): Tensor => like(resizingWeights(from[side], to[side]), planes);
      return weights('height').matmul(planes.matmul(weights('width').transpose(0, 1)));
    },
  };
}

/** A window of whole pixels, which may reach past the image. `corners` is [N or 1, 1, 2]. */
function window(extent: Extent, corners: Tensor): Warp {
  return warpBy(
    extent,
    (points) => points.add(like(corners, points)),
    (points) => points.sub(like(corners, points)),
  );
}

const corner = (left: number, top: number): Tensor => tensor([left, top], [1, 1, 2]);
const copying = (fill: Sampling['fill']): Sampling => ({ fill, interpolation: 'nearest' });

function centred(from: Extent, to: Extent): Warp {
  // A half goes to the even side, as in torchvision.
  const half = (spare: number): number => (spare % 2 === 0 ? spare / 2 : 2 * Math.round(spare / 4));
  return window(to, corner(half(from.width - to.width), half(from.height - to.height)));
}

function cropped(input: ImageShape, size: Extent, padding = 0): ImageShape | string {
  if (size.height <= input.height + 2 * padding && size.width <= input.width + 2 * padding)
    return { ...input, ...size };
  return `cannot cut ${size.height} x ${size.width} from images of ${describeShape(input)}. Give a smaller size, or pad or resize them first`;
}

const margin = z.int().min(0).max(MAX_SIDE);
const Margins = explained(
  z.union([margin, z.tuple([margin, margin]), z.tuple([margin, margin, margin, margin])]),
  `Give whole pixels from 0 to ${MAX_SIDE}: one number, [x, y] or [left, top, right, bottom]`,
).transform((given) => {
  const [left = 0, top = left, right = left, bottom = top] = [given].flat();
  return { left, top, right, bottom };
});

function padded(input: ImageShape, { left, top, right, bottom }: z.infer<typeof Margins>): ImageShape {
  return { ...input, height: top + input.height + bottom, width: left + input.width + right };
}

export const FRAMES = {
  resize: define({
    options: z.strictObject({ size: Size, interpolation: Interpolation.optional() }),
    short: 'size',
    shape: ({ size }, input) => ({ ...input, ...size }),
    build: ({ size, interpolation }) =>
      new Warping(false, { interpolation }, (images) => resizing(shapeOf(images), size)),
  }),
  crop: define({
    options: z.strictObject({ size: Size }),
    short: 'size',
    shape: ({ size }, input) => cropped(input, size),
    build: ({ size }) => new Warping(false, copying(0), (images) => centred(shapeOf(images), size)),
  }),
  random_crop: define({
    options: z.strictObject({
      size: Size,
      padding: explained(margin, `Give whole pixels from 0 to ${MAX_SIDE}`).default(0),
      fill: Fill.optional(),
    }),
    short: 'size',
    shape: ({ size, padding }, input) => cropped(input, size, padding),
    build: ({ size, padding, fill }) =>
      new Warping(true, copying(fill), (images, training) => {
        const from = shapeOf(images);
        if (!training) return centred(from, size);
        const places = (side: keyof Extent): Tensor =>
          uniform([images.size(0), 1], [-padding, from[side] + padding - size[side] + 1]).floor();
        return window(size, call('aten::stack', [places('width'), places('height')], 2));
      }),
  }),
  pad: define({
    options: z.strictObject({ by: Margins, fill: Fill.optional() }),
    short: 'by',
    shape({ by }, input) {
      const shape = padded(input, by);
      if (Math.max(shape.height, shape.width) <= MAX_SIDE) return shape;
      return `would give images of ${describeShape(shape)}, and a side may have ${MAX_SIDE} pixels. Pad by less`;
    },
    build: ({ by, fill }) =>
      new Warping(false, copying(fill), (images) =>
        window(padded(shapeOf(images), by), corner(-by.left, -by.top)),
      ),
  }),
};
