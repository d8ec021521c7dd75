/** Warps that are a 3 x 3 matrix per image. Neighbours are multiplied, so that the pixels are resampled once. */
import { z } from 'zod';
import { call, eye, full, type Tensor, tensor } from '#tensor';
import { between, define, type Definition, oneOf, Probability, spread, WARP_OPTIONS } from './definition.ts';
import { like, type Range, sometimes, uniform } from './draws.ts';
import { shapeOf, type Transform } from './transform.ts';
import { type Extent, Geometric, type Sampling, type Warp, warpBy } from './warp.ts';

/** [count, 3, 3], which take a point to its new place. Both are measured from the image's centre, with y downwards. */
type DrawMatrices = (count: number, extent: Extent) => Tensor;

const FLOAT64 = { dtype: 'float64' } as const;
const inverse = (matrices: Tensor): Tensor => call('aten::linalg_inv', matrices);
const radians = (count: number, degrees: Range): Tensor => uniform([count], degrees).mul(Math.PI / 180);
const tan = (angles: Tensor): Tensor => call('aten::sin', angles).div(call('aten::cos', angles));

/** From the first two rows. */
function affine(count: number, ...entries: (Tensor | number)[]): Tensor {
  const all = [...entries, 0, 0, 1].map((entry) =>
    typeof entry === 'number' ? full([count], entry, FLOAT64) : entry,
  );
  return call('aten::stack', all, 1).reshape(count, 3, 3);
}

function project(matrices: Tensor, points: Tensor, isAffine: boolean): Tensor {
  const [linear, offset] = like(matrices, points)
    .narrow(1, 0, isAffine ? 2 : 3)
    .split([2, 1], 2);
  // With the points along the last dimension, the arithmetic runs on whole vectors.
  const moved = linear.matmul(points.transpose(1, 2)).add(offset);
  return (isAffine ? moved : moved.narrow(1, 0, 2).div(moved.narrow(1, 2, 1))).transpose(1, 2);
}

interface Factor extends Sampling {
  draw: DrawMatrices;
  p: number;
  /** `whole` pixels land on pixels, and need no interpolation. */
  kind: 'whole' | 'affine' | 'projective';
}

class MatrixWarp extends Geometric {
  readonly isRandom = true;
  readonly sampling: Sampling;

  constructor(readonly factors: readonly Factor[]) {
    super();
    const stated = <Key extends keyof Sampling>(key: Key): Sampling[Key] =>
      factors.find((factor) => factor[key] !== undefined)?.[key];
    const isWhole = factors.every(({ kind }) => kind === 'whole');
    this.sampling = { fill: stated('fill'), interpolation: isWhole ? 'nearest' : stated('interpolation') };
  }

  protected draw(images: Tensor): Warp | undefined {
    if (!this.training) return undefined;
    const extent = shapeOf(images);
    const fromCentre = (sign: number): Tensor =>
      tensor(
        Float64Array.of(1, 0, (sign * extent.width) / 2, 0, 1, (sign * extent.height) / 2, 0, 0, 1),
        [3, 3],
      );
    const product = this.factors.reduce(
      (earlier, { draw, p }) => sometimes(p, draw(images.size(0), extent), eye(3, FLOAT64)).matmul(earlier),
      fromCentre(-1),
    );
    const matrices = fromCentre(1).matmul(product);
    const isAffine = this.factors.every(({ kind }) => kind !== 'projective');
    return warpBy(
      extent,
      (points) => project(inverse(matrices), points, isAffine),
      (points) => project(matrices, points, isAffine),
    );
  }
}

/** Makes one warp of neighbouring ones, unless they ask for different fills or interpolations. */
export function joinWarps(steps: readonly Transform[]): Transform[] {
  const joined: Transform[] = [];
  for (const step of steps) {
    const last = joined.at(-1);
    const factors = last instanceof MatrixWarp &&
      step instanceof MatrixWarp && [...last.factors, ...step.factors];
    if (factors && agree(factors, 'fill') && agree(factors, 'interpolation'))
      joined[joined.length - 1] = new MatrixWarp(factors);
    else joined.push(step);
  }
  return joined;
}

function agree(factors: readonly Factor[], key: keyof Sampling): boolean {
  return new Set(factors.flatMap((factor) => factor[key] ?? [])).size <= 1;
}

function matrixWarp<Options extends Sampling & { p: number }>(
  kind: Factor['kind'],
  short: string,
  options: Definition<Options>['options'],
  draw: (options: Options, count: number, extent: Extent) => Tensor,
): Definition {
  return define<Options>({
    options,
    short,
    build: (given) =>
      new MatrixWarp([{ ...given, kind, draw: (count, extent) => draw(given, count, extent) }]),
  });
}

/** The matrices that take the projective basis to four corners, which are [N, 4, 2]. */
function fromBasis(corners: Tensor): Tensor {
  const columns = call('aten::cat', [corners, full([corners.size(0), 4, 1], 1, FLOAT64)], 2).transpose(1, 2);
  const [three, fourth] = columns.split([3, 1], 2);
  return three.mul(inverse(three).matmul(fourth).transpose(1, 2));
}

const Shift = spread("a share of the image's side", 0, [-1, 1]);
const Slant = spread('degrees', 0, [-80, 80]);

export const MATRIX_WARPS = {
  flip: matrixWarp(
    'whole',
    'direction',
    z.strictObject({
      direction: oneOf('horizontal', 'vertical').default('horizontal'),
      p: Probability.default(0.5),
    }),
    ({ direction }, count) => {
      const sign = direction === 'horizontal' ? -1 : 1;
      return affine(count, sign, 0, 0, 0, -sign, 0);
    },
  ),
  rotate: matrixWarp(
    'affine',
    'degrees',
    z.strictObject({ degrees: spread('degrees', 0, [-360, 360]), ...WARP_OPTIONS }),
    ({ degrees }, count) => {
      const angles = radians(count, degrees);
      const [cos, sin] = [call('aten::cos', angles), call('aten::sin', angles)];
      return affine(count, cos, sin, 0, sin.mul(-1), cos, 0);
    },
  ),
  shift: matrixWarp(
    'affine',
    'by',
    z
      .strictObject({ by: Shift.optional(), x: Shift.optional(), y: Shift.optional(), ...WARP_OPTIONS })
      .refine(({ by, x, y }) => by ?? x ?? y, 'Give by, x or y, as in { shift: 0.1 }'),
    ({ by = [0, 0] as const, x = by, y = by }, count, { height, width }) =>
      affine(count, 1, 0, uniform([count], x).mul(width), 0, 1, uniform([count], y).mul(height)),
  ),
  shear: matrixWarp(
    'affine',
    'x',
    z
      .strictObject({ x: Slant.optional(), y: Slant.optional(), ...WARP_OPTIONS })
      .refine(({ x, y }) => x ?? y, 'Give x or y, as in { shear: 10 }'),
    ({ x = [0, 0] as const, y = [0, 0] as const }, count) => {
      const alongX = affine(count, 1, tan(radians(count, x)).mul(-1), 0, 0, 1, 0);
      return affine(count, 1, 0, 0, tan(radians(count, y)).mul(-1), 1, 0).matmul(alongX);
    },
  ),
  zoom: matrixWarp(
    'affine',
    'factor',
    z.strictObject({ factor: spread('a factor', 1, [0.05, 20]), ...WARP_OPTIONS }),
    ({ factor }, count) => {
      const factors = uniform([count], factor);
      return affine(count, factors, 0, 0, 0, factors, 0);
    },
  ),
  projective: matrixWarp(
    'projective',
    'distortion',
    // From a quarter on, three corners could fall on one line.
    z.strictObject({ distortion: between(0, 0.2, "a share of the image's side"), ...WARP_OPTIONS }),
    ({ distortion }, count, { height, width }) => {
      const sides = tensor(Float64Array.of(width, height));
      const corners = tensor(Float64Array.of(-1, -1, 1, -1, 1, 1, -1, 1), [1, 4, 2])
        .mul(sides)
        .div(2);
      const moved = corners.add(uniform([count, 4, 2], [-distortion, distortion]).mul(sides));
      return fromBasis(moved).matmul(inverse(fromBasis(corners)));
    },
  ),
};
