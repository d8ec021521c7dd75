import { z } from 'zod';
import type { DenseFeatures, Features, ImageShape } from '../dataset.ts';
import { counted } from '../errors.ts';

const side = z.int().positive();
export const ImageEntry = z.object({ height: side, width: side, channels: side });

/** The values in one image, over all channels. */
export const pixelCount = ({ height, width, channels }: ImageShape): number => height * width * channels;

export const imageOf = (features: Features | undefined): ImageShape | undefined =>
  features?.layout === 'dense' ? features.image : undefined;

export const describeImages = ({ height, width, channels }: ImageShape): string =>
  `images of ${height} x ${width} with ${counted(channels, 'channel')}`;

/** `values` are channel-first. Bytes stand for 0 to 1, and floats for themselves. */
export function imageFeatures(values: Uint8Array | Float32Array, image: ImageShape): DenseFeatures {
  const scale = values instanceof Uint8Array ? 1 / 255 : 1;
  return { layout: 'dense', width: pixelCount(image), values, scale, image };
}
