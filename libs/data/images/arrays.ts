/** Images that come as one array, whose first axis counts them. */
import type { DenseFeatures, ImageShape } from '../dataset.ts';
import { imageFeatures, pixelCount } from './shape.ts';

/** Reorders images whose pixels have their channels side by side. */
function channelsFirst(values: Uint8Array, image: ImageShape): Uint8Array {
  const { channels } = image;
  if (channels === 1) return values;
  const [size, area] = [pixelCount(image), image.height * image.width];
  const planes = new Uint8Array(values.length);
  for (let start = 0; start < values.length; start += size) {
    for (let channel = 0; channel < channels; channel++) {
      const plane = start + channel * area;
      for (let pixel = 0; pixel < area; pixel++)
        planes[plane + pixel] = values[start + pixel * channels + channel]!;
    }
  }
  return planes;
}

/** `axes` are one image's, with any channels last. */
export function imagesFromBytes(values: Uint8Array, axes: readonly number[]): DenseFeatures {
  const [height = 0, width, channels = 1] = axes;
  if (width === undefined) return { layout: 'dense', width: height, values, scale: 1 / 255 };
  const image = { height, width, channels };
  return imageFeatures(channelsFirst(values, image), image);
}
