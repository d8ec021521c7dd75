import { type ImageShape, pixelCount, type Rows } from '#data';
import { withFeatures } from '#graph';
import type { Sizes } from '#models';
import { scope, type Tensor } from '#tensor';
import { firstClipping, shapeAfter, type Transform, transformFrom, type TransformSpec } from '#vision';
import { ConfigError } from './errors.ts';
import { type InputDescription, InputEncoder, toDense } from './features.ts';
import { inBatches } from './row-batches.ts';

const FITTED_AT_ONCE = 1024;

const asImages = (rows: Tensor, { channels, height, width }: ImageShape): Tensor =>
  rows.reshape(rows.size(0), channels, height, width);

/** Images with their transforms. What those learn of the training images is stored with the weights. */
export class ImageInputs extends InputEncoder {
  readonly transform: Transform;
  readonly sizes: Omit<Sizes, 'outputs'>;
  readonly #image: ImageShape;
  readonly #device: string;
  readonly #clipping: string | undefined;

  private constructor(description: InputDescription, image: ImageShape, spec: TransformSpec, device: string) {
    super(description);
    [this.#image, this.#device] = [image, device];
    this.transform = transformFrom(spec, image).to(device);
    this.#clipping = firstClipping(spec, image);
    const changed = shapeAfter(spec, image);
    this.sizes = { inputs: pixelCount(changed), image: changed };
  }

  /** Undefined if there are no transforms. */
  static for(description: InputDescription, transforms: unknown, device: string): ImageInputs | undefined {
    if (!Array.isArray(transforms) || transforms.length === 0) return undefined;
    const { image, scaling } = description;
    if (!image)
      throw new ConfigError(
        'transforms are for images, and the rows of this dataset are not. Leave them out.',
      );
    if (scaling !== 'none')
      throw new ConfigError(
        `feature_scaling is ${scaling}, but transforms need the pixels as they are. Leave it out, and end the transforms with normalize.`,
      );
    return new ImageInputs(description, image, transforms, device);
  }

  /** Takes and gives a row for each image. */
  prepare(rows: Tensor, training: boolean): Tensor {
    return this.transform.train(training).forward(asImages(rows, this.#image)).flatten(1);
  }

  override calibrate(rows: Rows, trainingRows: Int32Array): void {
    const [image, device] = [this.#image, this.#device];
    const values = rows.features?.values;
    const outlier =
      this.#clipping && values instanceof Float32Array
        ? values.find((value) => value < 0 || value > 1)
        : undefined;
    if (outlier !== undefined)
      throw new ConfigError(
        `${this.#clipping} needs pixels from 0 to 1, and the dataset has ${outlier}. Leave it out, or add the images as bytes.`,
      );
    scope(() => {
      const batches = inBatches(trainingRows, FITTED_AT_ONCE)
        .pipe(withFeatures(this.encode(rows), device))
        .pipe(({ features }) => ({ images: asImages(toDense(features), image) }));
      this.transform.fit(function* () {
        for (const { images } of batches) yield images;
      });
    });
  }
}
