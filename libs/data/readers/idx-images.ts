/** MNIST and its relatives: a folder with an IDX file of images and one of labels for each part. */
import { SPLIT_CODES } from '../dataset.ts';
import { counted, DataError } from '../errors.ts';
import { parseIdx, type IdxArray } from '../formats/idx.ts';
import { imagesFromBytes } from '../images/arrays.ts';
import { withoutPackedCopies } from '../images/copies.ts';
import { checkLimit } from '../limits.ts';
import { listFiles, type SourceFile } from '../source.ts';
import { partNamed, PARTS, type Part } from '../splits.ts';
import { isBatch } from './cifar.ts';
import type { Reader } from './reader.ts';

interface Pair {
  part: Part;
  images: IdxArray;
  labels: IdxArray;
}

function partOf({ name }: SourceFile): Part {
  const words = name.toLowerCase().split(/[^a-z0-9]+/);
  return words.includes('t10k') ? 'test' : (words.map(partNamed).find(Boolean) ?? 'train');
}

async function readPair(part: Part, files: readonly SourceFile[]): Promise<Pair> {
  const arrays = await Promise.all(files.map(async (file) => parseIdx(await file.bytes(), file.name)));
  const images = arrays.find(({ shape }) => shape.length > 1);
  const labels = arrays.find(({ shape }) => shape.length === 1);
  if (!images || !labels || arrays.length > 2) {
    throw new DataError(
      `The ${part} part has ${listFiles(files)}, but needs one IDX file of images and one of labels. ` +
        `Give a folder with just those two for each part.`,
    );
  }
  if (images.shape[0] !== labels.shape[0] || images.values.length === 0) {
    throw new DataError(
      `${images.name} has ${counted(images.shape[0]!, 'image')} and ${labels.name} has ` +
        `${counted(labels.shape[0]!, 'label')}. Give at least one image, and one label for each.`,
    );
  }
  return { part, images, labels };
}

const imageSize = ({ images }: Pair): string => images.shape.slice(1).join(' x ');

export const idxImages: Reader = {
  form: "a folder with IDX files, like MNIST's",
  async read(source) {
    // A batch of CIFAR has no header, so its pixels may look like ours.
    const files = withoutPackedCopies(source.files.filter((file) => file.format === 'idx' && !isBatch(file)));
    if (files.length === 0) return undefined;
    const pairs: Pair[] = [];
    for (const part of PARTS) {
      const ofPart = files.filter((file) => partOf(file) === part);
      if (ofPart.length > 0) pairs.push(await readPair(part, ofPart));
    }
    const first = pairs[0]!;
    const odd = pairs.find((pair) => imageSize(pair) !== imageSize(first));
    if (odd) {
      throw new DataError(
        `${odd.images.name} has images of ${imageSize(odd)}, but ${first.images.name} of ${imageSize(first)}. Give parts of one dataset.`,
      );
    }
    const digits = Buffer.concat(pairs.map(({ labels }) => labels.values));
    const rowCount = digits.length;
    const width = first.images.values.length / first.labels.values.length;
    checkLimit('rows', rowCount, first.images.name);
    checkLimit('imageValues', rowCount * width, first.images.name);
    const plain = (bytes: Buffer): Uint8Array => new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    const pixels = plain(Buffer.concat(pairs.map(({ images }) => images.values)));
    const split = plain(
      Buffer.concat(pairs.map(({ part, labels }) => Buffer.alloc(labels.values.length, SPLIT_CODES[part]))),
    );
    const classes = [...new Set(digits)].sort((a, b) => a - b);
    return {
      dataset: {
        kind: 'table',
        rowCount,
        ids: 'row-numbers',
        features: imagesFromBytes(pixels, first.images.shape.slice(1)),
        labels: {
          classes: classes.map(String),
          values: Int32Array.from(digits, (digit) => classes.indexOf(digit)),
        },
        splits: pairs.length > 1 ? [split] : [],
      },
      files,
      options: [],
      notes: [`Rows are numbered through ${pairs.map(({ images }) => images.name).join(', then ')}.`],
    };
  },
};
