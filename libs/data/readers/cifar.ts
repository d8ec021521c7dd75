/** CIFAR-10's binary batches: each record is a label's byte, and then an image, channel by channel. */
import { SPLIT_CODES } from '../dataset.ts';
import { DataError, grouped } from '../errors.ts';
import { decodeText } from '../formats/text.ts';
import { withoutPackedCopies } from '../images/copies.ts';
import { imageFeatures, pixelCount } from '../images/shape.ts';
import { checkLimit } from '../limits.ts';
import { listFiles, type SourceFile } from '../source.ts';
import type { Reader } from './reader.ts';

const IMAGE = { height: 32, width: 32, channels: 3 };
const PIXELS = pixelCount(IMAGE);
const RECORD = 1 + PIXELS;
const CLASS_COUNT = 10;
const BATCH = /^(data_batch_\d+|test_batch)\.bin(\.gz)?$/i;
const PICKLED_BATCH = /^(data_batch_\d+|test_batch)$/i;
const NAMES_FILE = 'batches.meta.txt';

export const isBatch = ({ name }: SourceFile): boolean => BATCH.test(name);

async function classNames(file: SourceFile | undefined): Promise<string[]> {
  if (!file) return Array.from({ length: CLASS_COUNT }, (_, label) => String(label));
  const names = decodeText(await file.bytes(), file.name)
    .trim()
    .split(/\s*[\r\n]\s*/);
  if (names.length === CLASS_COUNT && new Set(names).size === CLASS_COUNT) return names;
  throw new DataError(
    `${file.name} should name ${CLASS_COUNT} different classes, one a line. Mend or remove it.`,
  );
}

async function readBatch(file: SourceFile): Promise<Buffer> {
  const bytes = await file.bytes();
  if (bytes.length > 0 && bytes.length % RECORD === 0) return bytes;
  throw new DataError(
    `${file.name} has ${grouped(bytes.length)} bytes, but each image with its label takes ${grouped(RECORD)}, ` +
      'so it is cut short or damaged. Copy or download it again.',
  );
}

export const cifar: Reader = {
  form: "CIFAR-10's binary batches",
  async read(source) {
    const files = withoutPackedCopies(source.files.filter(isBatch));
    const pickled = source.files.find(({ name }) => PICKLED_BATCH.test(name));
    if (files.length === 0 && pickled)
      throw new DataError(`${pickled.name} is from CIFAR-10's version for Python. Give its binary version.`);
    if (files.length === 0) return undefined;
    const namesFile = source.files.find(({ name }) => name === NAMES_FILE);
    const classes = await classNames(namesFile);
    const batches: Buffer[] = [];
    let rowCount = 0;
    for (const file of files) {
      batches.push(await readBatch(file));
      rowCount += batches.at(-1)!.length / RECORD;
      checkLimit('imageValues', rowCount * PIXELS, source.name);
    }
    const [pixels, values, split] = [
      new Uint8Array(rowCount * PIXELS),
      new Int32Array(rowCount),
      new Uint8Array(rowCount),
    ];
    let row = 0;
    batches.forEach((bytes, index) => {
      const { name } = files[index]!;
      for (let start = 0; start < bytes.length; start += RECORD, row++) {
        if (bytes[start]! >= CLASS_COUNT) {
          throw new DataError(
            `${name}, image ${start / RECORD} (counted from 0): the label ${bytes[start]} is not from 0 to 9, ` +
              'so the file is damaged. Copy or download it again.',
          );
        }
        values[row] = bytes[start]!;
        split[row] = /^test/i.test(name) ? SPLIT_CODES.test : SPLIT_CODES.train;
        pixels.set(bytes.subarray(start + 1, start + RECORD), row * PIXELS);
      }
    });
    return {
      dataset: {
        kind: 'table',
        rowCount,
        ids: 'row-numbers',
        features: imageFeatures(pixels, IMAGE),
        labels: { classes, values },
        splits: new Set(split).size > 1 ? [split] : [],
      },
      files: namesFile ? [...files, namesFile] : files,
      options: [],
      notes: [`Rows are numbered through ${listFiles(files)}.`],
    };
  },
};
