/** The ids, labels and splits in a NumPy archive. */
import type { Labels, RowIds } from '../dataset.ts';
import { counted, DataError, quote } from '../errors.ts';
import { numbersOf, textsOf, type NdArray } from '../formats/npy.ts';
import type { Arrays } from '../formats/npz.ts';
import { indicesOf } from '../formats/scipy.ts';
import { compactIds } from '../ids.ts';
import { labelsFromTexts } from '../labels.ts';
import { checkLimit } from '../limits.ts';
import type { CheckedOptions } from '../options.ts';
import { partNamed, splitFromParts, type Part } from '../splits.ts';

export const LABEL_KEYS = ['labels', 'node_labels', 'node_label', 'label', 'y', 'Y'];

function checkLength(array: NdArray, length: number, rowCount: number): void {
  if (length === rowCount) return;
  throw new DataError(
    `${array.name} has shape (${array.shape.join(', ')}), but there are ${counted(rowCount, 'row')}. Give one value for each.`,
  );
}

/** Names are not needed to train, so pickled ones are skipped and not refused. */
function optionalNames(npz: Arrays, keys: readonly string[], notes: string[]): NdArray | undefined {
  const key = npz.find(...keys);
  if (key === undefined || !npz.isPickled(key)) return key === undefined ? undefined : npz.get(key);
  notes.push(
    `In ${npz.name}, ${key} is a pickle, which is never loaded. Save it with astype(str) to keep the names.`,
  );
  return undefined;
}

export function readIds(npz: Arrays, rowCount: number, notes: string[]): RowIds {
  const array = optionalNames(npz, ['node_names', 'node_ids', 'ids'], notes);
  if (!array) return 'row-numbers';
  checkLength(array, array.values.length, rowCount);
  const ids = textsOf(array);
  const seen = new Set<string>();
  const repeated = ids.find((id) => seen.size === seen.add(id).size);
  if (repeated === undefined) return compactIds(ids, array.name);
  notes.push(`${array.name} repeats ${quote(repeated)}, so row numbers are the ids.`);
  return 'row-numbers';
}

function fromOneHot(array: NdArray, rowCount: number): string[] {
  const width = array.shape[1]!;
  const flags = numbersOf(array);
  return Array.from({ length: rowCount }, (_, row) => {
    const cells = flags.subarray(row * width, (row + 1) * width);
    const label = cells.indexOf(1);
    if (cells.every((cell, i) => cell === 0 || i === label)) return label < 0 ? '' : String(label);
    throw new DataError(
      `${array.name}, row ${row}: it is not one-hot, and a row can have only one class. Save one class per row.`,
    );
  });
}

export function readLabels(
  npz: Arrays,
  rowCount: number,
  options: CheckedOptions,
  notes: string[],
): Labels | undefined {
  const key = npz.find(...LABEL_KEYS);
  if (key === undefined) return undefined;
  const array = npz.get(key);
  const isOneHot = array.shape.length === 2 && array.shape[0] === rowCount && array.shape[1]! > 1;
  const texts = isOneHot ? fromOneHot(array, rowCount) : textsOf(array);
  checkLength(array, texts.length, rowCount);
  const place = (row: number): string => `${array.name}, row ${row}`;
  const labels = labelsFromTexts(texts, { name: array.name, place, unlabelled: options.unlabelled, notes });
  const namesArray = optionalNames(npz, ['class_names'], notes);
  if (!labels || !namesArray) return labels;
  const names = textsOf(namesArray);
  const classes = labels.classes.map((label) => names[Number(label)]).filter((name) => name !== undefined);
  if (new Set(classes).size === labels.classes.length) return { ...labels, classes };
  notes.push(`${namesArray.name} does not give each label from 0 its own name, so it is not used.`);
  return labels;
}

/** The rows that each of an array's masks marks. Several masks may lie along either axis. */
function maskedRows(array: NdArray, rowCount: number): number[][] {
  const flags = numbersOf(array);
  const maskIsLastAxis = array.shape.at(-1) === rowCount;
  checkLength(array, maskIsLastAxis ? rowCount : (array.shape[0] ?? 0), rowCount);
  const bad = flags.findIndex((flag) => flag !== 0 && flag !== 1);
  if (bad >= 0)
    throw new DataError(
      `${array.name}, position ${bad}: ${flags[bad]} is not a flag. Save masks as booleans.`,
    );
  const count = flags.length / rowCount;
  checkLimit('splits', count, array.name);
  const rows = Array.from({ length: rowCount }, (_, row) => row);
  return Array.from({ length: count }, (_, mask) =>
    rows.filter((row) => flags[maskIsLastAxis ? mask * rowCount + row : row * count + mask] === 1),
  );
}

/** From train_mask(s), train_idx or idx_train, and likewise for the other parts. */
export function readSplits(npz: Arrays, rowCount: number): Uint8Array[] {
  const parts = npz.keys.flatMap((key): { part: Part; name: string; lists: Iterable<number>[] }[] => {
    const [, before, kind, after] = /^(?:([a-z]+)_(masks?|idx|index|indices)|idx_([a-z]+))$/.exec(key) ?? [];
    const part = partNamed(before ?? after ?? '');
    if (!part) return [];
    const array = npz.get(key);
    if (kind?.startsWith('mask')) return [{ part, name: key, lists: maskedRows(array, rowCount) }];
    const rows = indicesOf(array, rowCount);
    const [count, length] = array.shape.length === 2 && array.shape[1] !== 1 ? array.shape : [1, rows.length];
    checkLimit('splits', count!, array.name);
    return [
      {
        part,
        name: key,
        lists: Array.from({ length: count! }, (_, i) => rows.subarray(i * length!, (i + 1) * length!)),
      },
    ];
  });
  const count = Math.max(0, ...parts.map(({ lists }) => lists.length));
  // One test mask may serve many training masks.
  const odd = parts.find(({ lists }) => lists.length !== count && lists.length !== 1);
  if (odd)
    throw new DataError(
      `${npz.name} has ${count} splits, but ${odd.name} has ${odd.lists.length}. Give each part as many.`,
    );
  return Array.from({ length: count }, (_, i) =>
    splitFromParts(
      rowCount,
      parts.map(({ part, lists }) => [part, lists[i] ?? lists[0]!]),
      (row) => `${npz.name}, split ${i}: row ${row}`,
    ),
  );
}
