/** Warps that bend straight lines. */
import { z } from 'zod';
import { arange, call, scope, type Tensor, zeros } from '#tensor';
import { between, define, MAX_SIDE, spread, WARP_OPTIONS } from './definition.ts';
import { like, sometimes, uniform } from './draws.ts';
import { shapeOf } from './transform.ts';
import { type Extent, point, valuesAt, type Warp, warpBy, Warping } from './warp.ts';

/** Turns points about the centre, by an angle that fades with their distance. `strengths` is [N, 1]. */
function twist(points: Tensor, strengths: Tensor, radius: number, { height, width }: Extent): Tensor {
  const centre = point(width / 2, height / 2, points);
  const offsets = points.sub(centre);
  const [x, y] = [offsets.select(2, 0), offsets.select(2, 1)];
  const fading = call(
    'aten::exp',
    offsets
      .pow(2)
      .sum(2)
      .sqrt()
      .mul(-5 / (radius * Math.LN2)),
  );
  const angles = like(strengths, points).mul(fading);
  const [cos, sin] = [call('aten::cos', angles), call('aten::sin', angles)];
  return call('aten::stack', [x.mul(cos).sub(y.mul(sin)), x.mul(sin).add(y.mul(cos))], 2).add(centre);
}

/** [size, size]: a Gaussian filter that ends at four deviations, and sees zeros outside. */
function smoothing(size: number, sigma: number): Tensor {
  const reach = Math.round(4 * sigma);
  const bell = (offsets: Tensor): Tensor =>
    call('aten::exp', offsets.div(sigma).pow(2).div(-2)).maskedFill(offsets.abs().gt(reach), 0);
  const places = arange(size, { dtype: 'float64' });
  return bell(places.unsqueeze(1).sub(places)).div(
    bell(arange(2 * reach + 1, { dtype: 'float64' }).sub(reach)).sum(),
  );
}

const INVERSION_STEPS = 60;

/** `field` is [N, 2, H, W]: how far from each pixel its value is fetched. */
function displacing(field: Tensor): Warp {
  const displacement = (points: Tensor): Tensor =>
    like(valuesAt(field, points, { fill: 'edge' }), points).transpose(1, 2);
  return warpBy(
    shapeOf(field),
    (centres) => centres.add(field.flatten(2).transpose(1, 2)),
    (points) => {
      // The inverse has no formula. Half steps towards it converge wherever the field does not fold the image.
      const moved = points.clone();
      for (let step = 0; step < INVERSION_STEPS; step++)
        scope(() => void moved.add_(points.sub(moved).sub(displacement(moved)), 0.5));
      return moved;
    },
  );
}

const orZero = (p: number, values: Tensor): Tensor => sometimes(p, values, zeros([], values));

export const DISTORTIONS = {
  swirl: define({
    options: z.strictObject({
      strength: spread('radians', 0, [-100, 100]),
      radius: between(1, 10 * MAX_SIDE, 'pixels').optional(),
      ...WARP_OPTIONS,
    }),
    short: 'strength',
    build: ({ strength, radius, p, ...sampling }) =>
      new Warping(true, sampling, (images, training) => {
        if (!training) return undefined;
        const extent = shapeOf(images);
        const reach = radius ?? Math.min(extent.height, extent.width);
        const strengths = orZero(p, uniform([images.size(0), 1], strength));
        return warpBy(
          extent,
          (points) => twist(points, strengths, reach, extent),
          (points) => twist(points, strengths.mul(-1), reach, extent),
        );
      }),
  }),
  elastic: define({
    options: z.strictObject({
      alpha: between(0, 100_000).default(34),
      sigma: between(0.1, MAX_SIDE, 'pixels').default(4),
      ...WARP_OPTIONS,
    }),
    short: 'alpha',
    build: ({ alpha, sigma, p, ...sampling }) =>
      new Warping(true, sampling, (images, training) => {
        if (!training) return undefined;
        const { height, width } = shapeOf(images);
        const noise = zeros([images.size(0), 2, height, width], images).uniform_(-alpha, alpha);
        const along = (size: number): Tensor => like(smoothing(size, sigma), images);
        return displacing(orZero(p, along(height).matmul(noise.matmul(along(width)))));
      }),
  }),
};
