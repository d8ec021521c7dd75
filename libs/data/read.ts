import type { Dataset, DatasetSummary, HeteroDataset, NodeType } from './dataset.ts';
import { DataError, listOf, printable } from './errors.ts';
import { heteroDataset, mainType } from './hetero.ts';
import { imageOf } from './images/shape.ts';
import { type CheckedOptions, checkOptions, flagOf, type OptionName, type ReadOptions } from './options.ts';
import { READERS } from './readers/index.ts';
import type { Reading } from './readers/reader.ts';
import { isTable, openSource, type Source } from './source.ts';
import { completeSplits, completeSplitsIfAble } from './splits.ts';
import { countsOf } from './summary.ts';
import { NONE } from './tables/roles.ts';

/** A summary travels with every listing of its dataset. */
const MAX_NAMES_CHARS = 20_000;

async function firstReading(source: Source, path: string): Promise<Reading> {
  for (const reader of READERS) {
    const reading = await reader.read(source);
    if (reading) return reading;
  }
  const contents = listOf([...source.files.map(({ name }) => name), ...source.subfolders]) || 'nothing';
  const hint =
    source.files.filter(isTable).length > 1
      ? ' If one of its tables lists edges, name it with --edges-file.'
      : '';
  throw new DataError(
    `${printable(path)} is not a dataset in a known form: it holds ${contents}.${hint} ` +
      `Give one of these: ${READERS.map(({ form }) => form).join('; ')}.`,
  );
}

/** Only events have times. */
const withKind = (options: CheckedOptions): CheckedOptions =>
  options.kind === 'graph' || options.kind === 'table' ? { timeColumn: NONE, ...options } : options;

const KIND_FIXES = {
  graph: 'Name the ends of its edges with --source-column and --target-column',
  events: 'Name its times with --time-column',
  table: 'Give one table, and name its labels with --label-column',
  images: 'Give a folder of images for each class, or arrays of rank 3 or 4',
  text: 'Give text files, or name a column with --text-column',
};

function requireKind({ kind: found, features }: Dataset, { name, options: { kind } }: Source): void {
  if (
    !kind ||
    kind === found ||
    (kind === 'graph' && found === 'hetero') ||
    (kind === 'images' && imageOf(features))
  )
    return;
  throw new DataError(`--kind is ${kind}, but ${name} reads as ${found}. ${KIND_FIXES[kind]}.`);
}

function noteLeftovers(source: Source, { files, options, notes, dataset }: Reading): void {
  const used = new Set(files.map(({ name }) => name.replace(/\/.*/, '/')));
  const ignored = [...source.files.map(({ name }) => name), ...source.subfolders].filter(
    (name) => !used.has(name),
  );
  if (ignored.length > 0) notes.push(`Ignored in the folder: ${listOf(ignored)}.`);
  const applies = (option: OptionName): boolean =>
    option === 'kind' ||
    (option === 'splitSeed' && dataset.kind !== 'events' && dataset.kind !== 'snapshots') ||
    (option === 'timeColumn' && source.options.timeColumn === NONE);
  const idle = (Object.keys(source.options) as OptionName[]).filter(
    (option) => !options.includes(option) && !applies(option),
  );
  if (idle.length > 0) notes.push(`Without effect on this form of data: ${idle.map(flagOf).join(', ')}.`);
  if (!dataset.labels && dataset.splits.length > 0 && dataset.kind !== 'text')
    notes.push('The split is not kept, because there are no labels.');
}

/** `splits` are the main type's. Every other labelled type gets its own. */
function withTypeSplits(
  dataset: HeteroDataset,
  splits: readonly Uint8Array[],
  seed: number,
  notes: string[],
): HeteroDataset {
  const main = mainType(dataset.nodeTypes);
  const splitsOf = ({ name, labels, splits: given }: NodeType): readonly Uint8Array[] => {
    const own: string[] = [];
    const completed = labels && completeSplitsIfAble(given, labels, seed, own);
    notes.push(...own.map((note) => `For ${name}: ${note}`));
    return completed?.splits ?? [];
  };
  const nodeTypes = dataset.nodeTypes.map((type) => ({
    ...type,
    splits: type === main ? splits : splitsOf(type),
  }));
  return heteroDataset(nodeTypes, dataset.edgeTypes);
}

/** Reads a user's file or folder, and makes whatever its split lacks. Faults are thrown as DataError. */
export async function readDataset(
  path: string,
  options: ReadOptions = {},
): Promise<{ dataset: Dataset; summary: DatasetSummary }> {
  const source = await openSource(path, withKind(checkOptions(options)));
  const reading = await firstReading(source, path);
  requireKind(reading.dataset, source);
  noteLeftovers(source, reading);
  const { notes } = reading;
  const { featureNames, ...dataset } = reading.dataset;
  const keepsNames = featureNames && JSON.stringify(featureNames).length <= MAX_NAMES_CHARS;
  const seed = source.options.splitSeed ?? 0;
  const completed = dataset.labels && completeSplits(dataset.splits, dataset.labels, seed, notes);
  // Text keeps its parts without labels too, since words are learned from the training part.
  const splits = completed?.splits ?? (dataset.kind === 'text' ? dataset.splits : []);
  return {
    dataset:
      dataset.kind === 'hetero' ? withTypeSplits(dataset, splits, seed, notes) : { ...dataset, splits },
    summary: {
      ...countsOf(dataset),
      ...(keepsNames && { featureNames }),
      ...(completed && { split: completed.summary }),
      notes,
    },
  };
}
