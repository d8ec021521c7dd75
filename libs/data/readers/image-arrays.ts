/** Images as arrays of rank 3 or 4: in one .npz, as Keras and MedMNIST give them, or in .npy files. */
import { type Labels, SPLIT_CODES } from '../dataset.ts';
import { heightOf } from '../features.ts';
import { type NdArray, parseHeader } from '../formats/npy.ts';
import { type Arrays, arraysOf } from '../formats/npz.ts';
import { imagesFromArrays } from '../images/arrays.ts';
import { labelsFromTexts } from '../labels.ts';
import type { CheckedOptions } from '../options.ts';
import { isArray, isTable } from '../source.ts';
import { type Part, partNamed, PARTS } from '../splits.ts';
import { openArrays } from './arrays.ts';
import { noteUnusedArrays } from './feature-file.ts';
import { readIds, readLabels, readSplits } from './npz-rows.ts';
import type { Reader } from './reader.ts';

const IMAGES = /^(x|images?|imgs?|pixels|data|features|inputs?|arr0)$/;
const LABELS = /^(y|labels?|targets?|arr1)$/;
const OF_A_GRAPH = /adj|edge|^(A|src|sources?|senders)$/;

const isImages = ({ shape }: Pick<NdArray, 'shape'>): boolean => shape.length === 3 || shape.length === 4;

/** The key of this role and part, such as `x_train`, `trainX` or `mnist_test_labels`. */
function keyOf(keys: readonly string[], role: RegExp, part: Part | undefined): string | undefined {
  return keys.find((key) => {
    const words = key
      .replace('arr_', 'arr')
      .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
      .toLowerCase()
      .split(/[^a-z0-9]+/);
    const others = words.filter((word) => !partNamed(word));
    return words.map(partNamed).find(Boolean) === part && role.test(others.at(-1) ?? '');
  });
}

interface Block {
  part: Part | undefined;
  images: NdArray;
}

function findBlocks(arrays: Arrays): Block[] {
  const blocksOf = (parts: readonly (Part | undefined)[]): Block[] =>
    parts.flatMap((part) => {
      const key = keyOf(arrays.keys, IMAGES, part);
      return key === undefined ? [] : [{ part, images: arrays.get(key) }];
    });
  const inParts = blocksOf(PARTS);
  return inParts.length > 0 ? inParts : blocksOf([undefined]);
}

function labelsOf(
  arrays: Arrays,
  blocks: Block[],
  options: CheckedOptions,
  notes: string[],
): Labels | undefined {
  const read = blocks.map(({ part, images }) => {
    const key = keyOf(arrays.keys, LABELS, part);
    if (key === undefined) return undefined;
    const own = new Map([['labels', arrays.get(key)]]);
    if (arrays.find('class_names') && !arrays.isPickled('class_names'))
      own.set('class_names', arrays.get('class_names'));
    return readLabels(arraysOf(arrays.name, own), images.shape[0]!, options, notes);
  });
  if (read.length === 1 || !read.some(Boolean)) return read[0];
  const texts = blocks.flatMap(({ images }, i) =>
    Array.from({ length: images.shape[0]! }, (_, row) => read[i]?.classes[read[i].values[row]!] ?? ''),
  );
  return labelsFromTexts(texts, { name: arrays.name, place: (row) => `Row ${row}`, unlabelled: [], notes });
}

function splitOf(blocks: readonly Block[], rowCount: number): Uint8Array[] {
  const split = new Uint8Array(rowCount);
  let start = 0;
  for (const { part, images } of blocks)
    split.fill(SPLIT_CODES[part ?? 'none'], start, (start += images.shape[0]!));
  return [split];
}

export const imageArrays: Reader = {
  form: 'images and labels in one .npz file, or in .npy files',
  async read({ name, files: all, options }) {
    const files = all.filter(isArray);
    if (files.length === 0 || all.some(isTable) || options.edgesFile !== undefined) return undefined;
    const mayHoldImages = files.some(
      (file) => file.format !== 'npy' || isImages(parseHeader(file.start(), file.name)),
    );
    const arrays = mayHoldImages ? await openArrays(name, files, 'images') : undefined;
    if (!arrays || arrays.keys.some((key) => OF_A_GRAPH.test(key))) return undefined;
    const blocks = findBlocks(arrays);
    if (!blocks[0] || !isImages(blocks[0].images)) return undefined;

    const notes: string[] = [];
    const features = imagesFromArrays(
      blocks.map(({ images }) => images),
      options.channelAxis,
      notes,
    );
    const rowCount = heightOf(features);
    const labels = labelsOf(arrays, blocks, options, notes);
    if (blocks.length > 1)
      notes.push(`Rows are numbered through ${blocks.map(({ part }) => part).join(', then ')}.`);
    const ids = readIds(arrays, rowCount, notes);
    const splits = blocks.length > 1 ? splitOf(blocks, rowCount) : readSplits(arrays, rowCount);
    noteUnusedArrays(arrays, notes);
    return {
      dataset: { kind: 'table', rowCount, ids, features, ...(labels && { labels }), splits },
      files,
      options: ['channelAxis', 'unlabelled'],
      notes,
    };
  },
};
