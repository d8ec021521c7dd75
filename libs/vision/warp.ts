/** Moves pixels, and with them masks, boxes and keypoints. Points are [N, K, 2], as x and y. */
import { arange, call, type Tensor, tensor } from '#tensor';
import { like } from './draws.ts';
import { type ImageShape, type Sample, Transform } from './transform.ts';

export type Extent = Pick<ImageShape, 'height' | 'width'>;

export interface Sampling {
  /** What lies outside the image. 0 unless given. */
  fill?: number | 'edge' | 'reflect';
  /** bilinear unless given. */
  interpolation?: 'bilinear' | 'nearest';
}

/** One draw for a batch. */
export interface Warp {
  extent: Extent;
  resample(planes: Tensor, sampling: Sampling): Tensor;
  move(points: Tensor): Tensor;
}

/** The numbers by which grid_sampler knows them. */
const INTERPOLATIONS = { bilinear: 0, nearest: 1 };
const PADDINGS = { zeros: 0, edge: 1, reflect: 2 };

/** A warp may bend the sides of a box, so that its corners are not enough. */
const POINTS_PER_SIDE = 32;

export function point(x: number, y: number, other: Tensor): Tensor {
  return like(tensor(Float64Array.of(x, y)), other);
}

/** The centre of every pixel, row by row, as [1, H * W, 2]. */
function pixelCentres({ height, width }: Extent, device: string): Tensor {
  const along = (size: number): Tensor => arange(size, { dtype: 'float32', device }).add(0.5);
  const axes = [along(width), along(height).unsqueeze(1)].map((axis) => axis.expand(height, width));
  return call('aten::stack', axes, 2).reshape(1, height * width, 2);
}

/** The values of `planes` at `points`, as [N, C, K]. */
export function valuesAt(planes: Tensor, points: Tensor, sampling: Sampling): Tensor {
  const { fill = 0, interpolation = 'bilinear' } = sampling;
  if (typeof fill === 'number' && fill !== 0)
    return valuesAt(planes.sub(fill), points, { interpolation }).add(fill);
  const scale = point(2 / planes.size(3), 2 / planes.size(2), planes);
  const grid = like(points, planes).mul(scale).sub(1).unsqueeze(1).expand(planes.size(0), -1, -1, -1);
  const padding = PADDINGS[typeof fill === 'number' ? 'zeros' : fill];
  return call('aten::grid_sampler_2d', planes, grid, INTERPOLATIONS[interpolation], padding, false).select(
    2,
    0,
  );
}

/** `back` gives the place that a point of the result comes from, and `move` is its inverse. */
export function warpBy(extent: Extent, back: (points: Tensor) => Tensor, move: Warp['move']): Warp {
  let sources: Tensor | undefined;
  return {
    extent,
    move,
    resample(planes, sampling) {
      sources ??= back(pixelCentres(extent, planes.device));
      return valuesAt(planes, sources, sampling).reshape(
        planes.size(0),
        planes.size(1),
        extent.height,
        extent.width,
      );
    },
  };
}

function moveMasks(masks: Tensor, warp: Warp, { fill }: Sampling): Tensor {
  // float32 would merge large ids.
  const exact = masks.cast(['uint8', 'bool', 'float32'].includes(masks.dtype) ? 'float32' : 'float64');
  const isPlain = masks.shape.length === 3;
  const sampling: Sampling = { interpolation: 'nearest', fill: typeof fill === 'string' ? fill : 0 };
  const moved = warp.resample(isPlain ? exact.unsqueeze(1) : exact, sampling).cast(masks.dtype);
  return isPlain ? moved.select(1, 0) : moved;
}

/** The upright box around each moved outline, cut to the image. */
function moveBoxes(boxes: Tensor, warp: Warp): Tensor {
  const [count, each] = [boxes.size(0), boxes.size(1)];
  const steps = Array.from({ length: POINTS_PER_SIDE }, (_, step) => step / POINTS_PER_SIDE);
  const unit = tensor(
    steps.flatMap((t) => [t, 0, 1, t, 1 - t, 1, 0, 1 - t]),
    [4 * POINTS_PER_SIDE, 2],
  );
  const [first, last] = boxes.unsqueeze(2).split([2, 2], 3);
  const outlines = first.add(last.sub(first).mul(like(unit, boxes)));
  const moved = warp.move(outlines.flatten(1, 2)).reshape(count, each, unit.size(0), 2);
  const limit = point(warp.extent.width, warp.extent.height, boxes);
  const corners = [call('aten::amin', moved, [2]), moved.amax(2)];
  return call(
    'aten::cat',
    corners.map((corner) => call('aten::minimum', corner.clamp(0), limit)),
    2,
  );
}

const asFloats = (values: Tensor): Tensor => (values.dtype === 'float64' ? values : values.cast('float32'));

export abstract class Geometric extends Transform {
  abstract readonly sampling: Sampling;

  /** Undefined leaves the batch as it is. */
  protected abstract draw(images: Tensor): Warp | undefined;

  protected change(sample: Sample): Sample {
    const { images, masks, boxes, keypoints } = sample;
    const warp = this.draw(images);
    if (!warp) return sample;
    return {
      ...sample,
      images: warp.resample(images, this.sampling),
      ...(masks && { masks: moveMasks(masks, warp, this.sampling) }),
      ...(boxes && { boxes: moveBoxes(asFloats(boxes), warp) }),
      ...(keypoints && { keypoints: warp.move(asFloats(keypoints)) }),
    };
  }
}

export class Warping extends Geometric {
  constructor(
    readonly isRandom: boolean,
    readonly sampling: Sampling,
    private readonly warpOf: (images: Tensor, training: boolean) => Warp | undefined,
  ) {
    super();
  }

  protected draw(images: Tensor): Warp | undefined {
    return this.warpOf(images, this.training);
  }
}
