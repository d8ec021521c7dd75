/** Turns image files into rows of one shape. */
import type { Sharp } from 'sharp';
import type { DenseFeatures, ImageShape } from '../dataset.ts';
import { counted, DataError, reasonOf } from '../errors.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import type { TreeFile } from '../source.ts';
import { channelsFirst } from './arrays.ts';
import { imageFeatures, pixelCount } from './shape.ts';

const SIDE_IF_MIXED = 64;
const FILES_AT_ONCE = 4;
const FORMATS = new Set(['png', 'jpeg', 'webp', 'gif', 'tiff']);
export const CONVERT = 'Convert it to PNG, JPEG, WebP, GIF or TIFF, or remove it.';

interface Header {
  height: number;
  width: number;
  isGrey: boolean;
  hasAlpha: boolean;
  hasFrames: boolean;
}

/** In order, so that of several damaged files the first is named. */
async function mapFiles<Result>(
  files: readonly TreeFile[],
  work: (picture: Sharp, file: TreeFile, index: number) => Promise<Result>,
): Promise<Result[]> {
  const { default: sharp } = await import('sharp');
  const one = async (file: TreeFile, index: number): Promise<Result> => {
    const bytes = await file.bytes();
    try {
      return await work(
        sharp(bytes, { autoOrient: true, failOn: 'error', limitInputPixels: false }),
        file,
        index,
      );
    } catch (error) {
      if (error instanceof DataError) throw error;
      const reason = reasonOf(error instanceof Error ? error.message.split('\n')[0] : error);
      throw new DataError(`${file.name} is damaged, or is not an image (${reason}). Replace or remove it.`);
    }
  };
  const results: Result[] = [];
  for (let start = 0; start < files.length; start += FILES_AT_ONCE) {
    const begun = files.slice(start, start + FILES_AT_ONCE).map((file, i) => one(file, start + i));
    for (const outcome of await Promise.allSettled(begun)) {
      if (outcome.status === 'rejected') throw outcome.reason;
      results.push(outcome.value);
    }
  }
  return results;
}

/** Decodes no pixel, so a huge image is refused at once. */
async function headerOf(picture: Sharp, { name }: TreeFile): Promise<Header> {
  const { format, autoOrient, channels, hasAlpha, depth, pages = 1 } = await picture.metadata();
  if (!FORMATS.has(format)) throw new DataError(`${name} holds an image in the format ${format}. ${CONVERT}`);
  // Such values have no agreed white, and would be cut off or rounded away.
  if (depth !== 'uchar' && depth !== 'ushort') {
    throw new DataError(
      `${name} has pixels of the type ${depth}, and only unsigned ones of up to 16 bits are read. ` +
        'Convert it, or save the images as one .npy array, which keeps their values.',
    );
  }
  const { height, width } = autoOrient;
  checkLimit('imagePixels', height * width, name);
  return { height, width, isGrey: channels <= 2, hasAlpha, hasFrames: pages > 1 };
}

function chooseShape(headers: readonly Header[], options: CheckedOptions, notes: string[]): ImageShape {
  const sizes = new Set(headers.map(({ height, width }) => `${height} x ${width}`));
  const own = sizes.size === 1 ? headers[0]! : { height: SIDE_IF_MIXED, width: SIDE_IF_MIXED };
  const { height, width } = options.imageSize ?? own;
  const howMany = (has: (header: Header) => boolean): number => headers.filter(has).length;
  const resized = howMany((header) => header.height !== height || header.width !== width);
  if (resized > 0) {
    const before = sizes.size === 1 ? [...sizes][0] : counted(sizes.size, 'size');
    const hint = options.imageSize ? '' : '; --image-size changes that';
    notes.push(`Images of ${before} are stretched to ${height} x ${width} (height x width)${hint}.`);
  }
  const grey = howMany(({ isGrey }) => isGrey);
  const channels = options.channels ?? (grey === headers.length ? 1 : 3);
  const note = (count: number, what: string): unknown =>
    count > 0 && notes.push(`${counted(count, 'image')} ${what}.`);
  if (!options.channels && channels === 3) note(grey, 'in grey became colour; --channels 1 makes all grey');
  if (channels < 4)
    note(
      howMany(({ hasAlpha }) => hasAlpha),
      'with alpha got a white background; --channels 4 keeps it',
    );
  note(
    howMany(({ hasFrames }) => hasFrames),
    'with several frames or pages gave only the first',
  );
  return { height, width, channels };
}

async function pixelsOf(picture: Sharp, image: ImageShape): Promise<Uint8Array> {
  const { height, width, channels } = image;
  const layered = channels === 4 ? picture.ensureAlpha() : picture.flatten({ background: 'white' });
  const pixels = await layered
    .resize({ height, width, fit: 'fill' })
    .toColourspace(channels === 1 ? 'b-w' : 'srgb')
    .raw({ depth: 'uchar' })
    .toBuffer();
  if (pixels.length !== pixelCount(image))
    throw new Error(`it has ${pixels.length / (height * width)} channels`);
  return channelsFirst(pixels, image);
}

/** Reads each file twice, so that only the result is ever held. */
export async function decodeImages(
  files: readonly TreeFile[],
  options: CheckedOptions,
  notes: string[],
): Promise<DenseFeatures> {
  const checkSize = (image: ImageShape): void =>
    checkLimit(
      'imageValues',
      files.length * pixelCount(image),
      `A set of ${counted(files.length, 'image')} of ${image.height} x ${image.width}`,
    );
  if (options.imageSize) checkSize({ ...options.imageSize, channels: options.channels ?? 1 });
  const image = chooseShape(await mapFiles(files, headerOf), options, notes);
  checkSize(image);
  const size = pixelCount(image);
  const values = new Uint8Array(files.length * size);
  await mapFiles(files, async (picture, _, row) => values.set(await pixelsOf(picture, image), row * size));
  return imageFeatures(values, image);
}
