import { DataError, grouped } from './errors.ts';

/** Each keeps an array, a Map or a string within what Node can hold. */
export const LIMITS = {
  fileBytes: {
    most: 2_000_000_000,
    unit: 'bytes, unpacked',
    fix: 'Use a part of the data. Only features in an uncompressed .npy file may be larger.',
  },
  tableBytes: { most: 20_000_000_000, unit: 'bytes of text, unpacked', fix: 'Use a part of the data.' },
  archiveBytes: { most: 4_000_000_000, unit: 'bytes, unpacked', fix: 'Unpack it, and give the folder.' },
  archiveDepth: { most: 2, unit: 'archives inside each other', fix: 'Unpack it, and give what it holds.' },
  files: { most: 1_000_000, unit: 'files and folders', fix: 'Use a part of the data.' },
  jsonBytes: { most: 200_000_000, unit: 'bytes of JSON or XML', fix: 'Save it as CSV or Parquet.' },
  lineBytes: { most: 4_000_000, unit: 'bytes', fix: 'Check that it is a table with one row a line.' },
  columns: { most: 100_000, unit: 'columns', fix: 'Save wide features as .npy or .npz.' },
  rows: { most: 16_000_000, unit: 'nodes or rows', fix: 'Use a part of the data.' },
  edges: { most: 250_000_000, unit: 'edges', fix: 'Use a part of the graph.' },
  featureWidth: { most: 16_000_000, unit: 'features', fix: 'Use fewer features.' },
  featureValues: { most: 490_000_000, unit: 'feature values', fix: 'Use fewer features or rows.' },
  imagePixels: { most: 100_000_000, unit: 'pixels', fix: 'Shrink or remove it.' },
  imageValues: {
    most: 490_000_000,
    unit: 'values over all images and channels',
    fix: 'Use fewer images, or smaller ones. For image files, pass --image-size.',
  },
  idCharacters: { most: 400_000_000, unit: 'characters of ids', fix: 'Use shorter ids.' },
  boxedCells: {
    most: 50_000_000,
    unit: 'cells',
    fix: 'Save features as .npy, and tables as CSV.',
  },
  distinctCells: {
    most: 50_000_000,
    unit: 'different cells',
    fix: 'Use a part of the data, or write times as numbers.',
  },
  depth: { most: 64, unit: 'levels of nesting', fix: 'Give rows as flat records.' },
  splits: { most: 100, unit: 'splits', fix: 'Keep fewer, and save each part as one row per split.' },
  classes: { most: 100_000, unit: 'classes', fix: 'Check that the labels are classes and not ids.' },
} as const;

export function checkLimit(limit: keyof typeof LIMITS, count: number, subject: string): void {
  const { most, unit, fix } = LIMITS[limit];
  if (count > most) {
    throw new DataError(`${subject} has ${grouped(count)} ${unit}; the limit is ${grouped(most)}. ${fix}`);
  }
}

/** Data seldom packs this well, and a file that does may unpack for minutes before it passes another limit. */
const GROWTH = { most: 500, fromBytes: 100_000_000 };

export function checkGrowth(packed: number, unpacked: number, subject: string): void {
  if (unpacked <= Math.max(GROWTH.fromBytes, GROWTH.most * packed)) return;
  throw new DataError(
    `${subject} unpacks to more than the limit of ${GROWTH.most} times its size. Unpack it, and give what it holds.`,
  );
}
