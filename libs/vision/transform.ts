import { Module, noGrad, scope, Tensor } from '#tensor';

export interface ImageShape {
  channels: number;
  height: number;
  width: number;
}

/** A batch of images with what is marked on them. Coordinates are in pixels from the top left corner. */
export interface Sample {
  /** [N, C, H, W], as floats from 0 to 1 or as bytes. */
  images: Tensor;
  /** [N, H, W] or [N, K, H, W], of any type. */
  masks?: Tensor;
  /** [N, K, 4]: left, top, right and bottom. */
  boxes?: Tensor;
  /** [N, K, 2]: x and y. The centre of the first pixel is (0.5, 0.5). */
  keypoints?: Tensor;
}

/** Gives the training images in batches, each time that it is called. */
export type Batches = () => Iterable<Tensor>;

const FITTED_AT_ONCE = 1024;

/** Fitting copies each batch into 64 bits, which a whole training set may not have room for. */
function* inSlices(batches: readonly Tensor[]): Generator<Tensor> {
  for (const images of batches) {
    for (let start = 0; start < images.size(0); start += FITTED_AT_ONCE) {
      const slice = images.narrow(0, start, Math.min(FITTED_AT_ONCE, images.size(0) - start));
      try {
        yield slice;
      } finally {
        slice.dispose();
      }
    }
  }
}

export function shapeOf(images: Tensor): ImageShape {
  return { channels: images.size(1), height: images.size(2), width: images.size(3) };
}

export function describeShape({ channels, height, width }: ImageShape): string {
  return `${height} x ${width} with ${channels} ${channels === 1 ? 'channel' : 'channels'}`;
}

export function asPixels(images: Tensor): Tensor {
  if (images.shape.length !== 4) {
    throw new RangeError(
      `images has the shape [${images.shape}]. Give a batch as [images, channels, height, width].`,
    );
  }
  if (images.dtype === 'float32') return images;
  if (images.dtype === 'float64') return images.cast('float32');
  if (images.dtype === 'uint8') return images.cast('float32').div(255);
  throw new TypeError(`images has the type ${images.dtype}. Give floats from 0 to 1, or uint8.`);
}

function checkMarks({ images, masks, boxes, keypoints }: Sample): void {
  const [count, , height, width] = images.shape;
  const expected = {
    masks: masks?.shape.length === 4 ? [count, 'K', height, width] : [count, height, width],
    boxes: [count, 'K', 4],
    keypoints: [count, 'K', 2],
  };
  for (const [name, marks] of Object.entries({ masks, boxes, keypoints })) {
    const sizes = expected[name as keyof typeof expected];
    if (!marks || `${marks.shape}` === `${sizes.map((size, i) => (size === 'K' ? marks.shape[i] : size))}`)
      continue;
    throw new RangeError(
      `${name} has the shape [${marks.shape}], but images has [${images.shape}]. Give it as [${sizes}].`,
    );
  }
}

/** Changes whole batches of images. Random draws come from LibTorch's generator, one for each image. */
export abstract class Transform extends Module {
  /** A random transform draws only while `training`. */
  abstract readonly isRandom: boolean;

  /** What `apply` does, given float32 images and marks that fit them. */
  protected abstract change(sample: Sample): Sample;

  /** Gives float32 images. Masks, boxes and keypoints move with the pixels. */
  apply(sample: Sample): Sample {
    return scope(() => {
      const checked = { ...sample, images: asPixels(sample.images) };
      checkMarks(checked);
      return this.change(checked);
    });
  }

  forward(images: Tensor): Tensor {
    return this.apply({ images }).images;
  }

  /** Learns what the transform needs to know of the training images, if anything. */
  fit(images: Tensor | readonly Tensor[] | Batches): this {
    const given = images instanceof Tensor ? [images] : images;
    if (typeof given === 'function') this.learn(given);
    else if (Array.isArray(given)) this.learn(() => inSlices(given));
    else
      throw new TypeError(
        'fit may read its images more than once. Give a tensor, a list of batches, or a function that gives them anew.',
      );
    return this;
  }

  protected learn(_batches: Batches): void {}
}

/** Applies transforms in turn. */
export class Compose extends Transform {
  readonly isRandom: boolean;

  constructor(readonly steps: readonly Transform[]) {
    super();
    this.isRandom = steps.some((step) => step.isRandom);
  }

  protected change(sample: Sample): Sample {
    return this.steps.reduce((changed, step) => step.apply(changed), sample);
  }

  /** Each step sees the images as it will at evaluation: through the steps before it, with no random draw. */
  protected override learn(batches: Batches): void {
    const wasTraining = this.training;
    this.eval();
    try {
      for (const [position, step] of this.steps.entries()) {
        const earlier = new Compose(this.steps.slice(0, position));
        step.fit(function* () {
          for (const images of batches()) {
            const changed = noGrad(() => earlier.forward(images));
            try {
              yield changed;
            } finally {
              if (changed !== images) changed.dispose();
            }
          }
        });
      }
    } finally {
      this.train(wasTraining);
    }
  }
}
