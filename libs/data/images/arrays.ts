/** Images that come as one array, whose first axis counts them. */
import type { DenseFeatures, ImageShape } from '../dataset.ts';
import { DataError } from '../errors.ts';
import { notFinite } from '../features.ts';
import { type NdArray, type Numbers, numbersOf } from '../formats/npy.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { imageFeatures, pixelCount } from './shape.ts';

type ChannelAxis = NonNullable<CheckedOptions['channelAxis']>;
type Pixels = Uint8Array | Float32Array;

/** Grey, colour, and either with alpha. */
const USUAL_CHANNELS = 4;

/** Reorders images whose pixels have their channels side by side. */
export function channelsFirst<Values extends Pixels>(values: Values, image: ImageShape): Values {
  const { channels } = image;
  if (channels === 1) return values;
  const [size, area] = [pixelCount(image), image.height * image.width];
  const planes =
    values instanceof Uint8Array ? new Uint8Array(values.length) : new Float32Array(values.length);
  for (let start = 0; start < values.length; start += size) {
    for (let channel = 0; channel < channels; channel++) {
      const plane = start + channel * area;
      for (let pixel = 0; pixel < area; pixel++)
        planes[plane + pixel] = values[start + pixel * channels + channel]!;
    }
  }
  return planes as Values;
}

function guessAxis({ name, shape }: NdArray): ChannelAxis {
  const [, first = 0, middle, last = 0] = shape;
  const [firstIsFew, lastIsFew] = [first <= USUAL_CHANNELS, last <= USUAL_CHANNELS];
  if (firstIsFew !== lastIsFew) return firstIsFew ? 'first' : 'last';
  if ((first === middle) !== (last === middle)) return first === middle ? 'last' : 'first';
  throw new DataError(
    `${name} has shape (${shape.join(', ')}), so its images may have ${first} channels or ${last}. ` +
      'Pass --channel-axis first or --channel-axis last.',
  );
}

/** Whole numbers up to 255 are bytes, unless they are just 0 and 1. Likewise for 16 bits, which become 0 to 1. */
function pixelsOf(arrays: readonly NdArray[], notes: string[]): Pixels {
  const parts = arrays.map(numbersOf);
  let [least, most, areWhole] = [Infinity, -Infinity, true];
  parts.forEach((values: Numbers, part) => {
    for (let i = 0; i < values.length; i++) {
      const value = values[i]!;
      if (!Number.isFinite(Math.fround(value))) {
        const { name, shape } = arrays[part]!;
        throw notFinite(
          `${name}, image ${Math.floor((i * shape[0]!) / values.length)} (counted from 0)`,
          `${value}`,
        );
      }
      if (value < least) least = value;
      if (value > most) most = value;
      areWhole &&= Number.isInteger(value);
    }
  });
  const areBytes = areWhole && least >= 0 && most > 1 && most <= 255;
  const pixels = new (areBytes ? Uint8Array : Float32Array)(
    parts.reduce((sum, { length }) => sum + length, 0),
  );
  parts.reduce((start, values) => (pixels.set(values, start), start + values.length), 0);
  if (areBytes) return pixels;
  if (most > 255 && parts.every((values) => values instanceof Uint16Array)) {
    notes.push('Pixels of 16 bits are scaled to the range 0 to 1.');
    return pixels.map((value) => value / 0xffff);
  }
  const range = [least, most].map((value) => Number(value.toPrecision(4))).join(' to ');
  notes.push(`Pixels range from ${range}, and are stored as they are.`);
  return pixels;
}

/** Joins arrays of rank 3 or 4. `axis` says where those of rank 4 have their channels. */
export function imagesFromArrays(
  arrays: readonly NdArray[],
  axis: ChannelAxis | undefined,
  notes: string[],
): DenseFeatures {
  const first = arrays[0]!;
  const sizeOf = ({ shape }: NdArray): string => shape.slice(1).join(' x ');
  const odd = arrays.find((array) => sizeOf(array) !== sizeOf(first));
  if (odd) {
    throw new DataError(
      `${odd.name} has images of ${sizeOf(odd)}, but ${first.name} of ${sizeOf(first)}. Give parts of one dataset.`,
    );
  }
  const empty = arrays.find(({ values }) => values.length === 0);
  if (empty) throw new DataError(`${empty.name} is empty. Save at least one image.`);
  checkLimit(
    'rows',
    arrays.reduce((sum, { shape }) => sum + shape[0]!, 0),
    first.name,
  );
  checkLimit(
    'imageValues',
    arrays.reduce((sum, { values }) => sum + values.length, 0),
    first.name,
  );
  const [, a = 0, b = 0, c] = first.shape;
  if (c === undefined) return imageFeatures(pixelsOf(arrays, notes), { height: a, width: b, channels: 1 });
  const chosen = axis ?? guessAxis(first);
  notes.push(`In ${first.name}, the channels come ${chosen}; --channel-axis changes that.`);
  const pixels = pixelsOf(arrays, notes);
  if (chosen === 'first') return imageFeatures(pixels, { height: b, width: c, channels: a });
  const image = { height: a, width: b, channels: c };
  return imageFeatures(channelsFirst(pixels, image), image);
}

/** `axes` are one image's, with any channels last. */
export function imagesFromBytes(values: Uint8Array, axes: readonly number[]): DenseFeatures {
  const [height = 0, width, channels = 1] = axes;
  if (width === undefined) return { layout: 'dense', width: height, values, scale: 1 / 255 };
  const image = { height, width, channels };
  return imageFeatures(channelsFirst(values, image), image);
}
