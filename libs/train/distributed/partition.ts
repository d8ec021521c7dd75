import {
  type Dataset,
  edgeListsOf,
  partitionProblem,
  type PartitionSummary,
  summarizePartition,
  writePartitioned,
} from '#data';
import { metisOwners } from '#graph';
import { manualSeed, randperm, scope } from '#tensor';
import { ConfigError } from '../errors.ts';
import { deriveSeed } from '../seeds.ts';

export interface PartitionOptions {
  parts: number;
  method: 'metis' | 'random';
  /** Decides a random partition. */
  seed?: number;
}

function joined(arrays: readonly Int32Array[]): Int32Array {
  const all = new Int32Array(arrays.reduce((sum, array) => sum + array.length, 0));
  let filled = 0;
  for (const array of arrays) {
    all.set(array, filled);
    filled += array.length;
  }
  return all;
}

function byMetis(dataset: Dataset, parts: number): Int32Array {
  const lists = edgeListsOf(dataset);
  const sources = joined(lists.map((list) => list.sources));
  const targets = joined(lists.map((list) => list.targets));
  // An event's features lie with its source, and a static edge with both of its ends.
  const loads = new Int32Array(dataset.rowCount);
  for (const ends of dataset.kind === 'events' ? [sources] : [sources, targets])
    for (const node of ends) loads[node]!++;
  try {
    return withNoEmptyPart(metisOwners({ sources, targets }, loads, parts), parts);
  } catch (error) {
    throw error instanceof RangeError ? new ConfigError(error.message, { cause: error }) : error;
  }
}

/** METIS can leave parts of a tiny graph empty. */
function withNoEmptyPart(owners: Int32Array, parts: number): Int32Array {
  const sizes = new Int32Array(parts);
  for (const owner of owners) sizes[owner]!++;
  for (let node = 0, empty = sizes.indexOf(0); empty >= 0; node++) {
    if (sizes[owners[node]!] === 1) continue;
    sizes[owners[node]!]!--;
    owners[node] = empty;
    sizes[empty] = 1;
    empty = sizes.indexOf(0);
  }
  return owners;
}

/** Each node's part. */
function assignOwners(dataset: Dataset, { parts, method, seed = 0 }: PartitionOptions): Int32Array {
  const problem = partitionProblem({ kind: dataset.kind, summary: { nodes: dataset.rowCount } }, parts);
  if (problem) throw new ConfigError(problem);
  if (method === 'metis') return byMetis(dataset, parts);
  manualSeed(deriveSeed(seed, 'partition'));
  return scope(() => randperm(dataset.rowCount).remainder(parts).toTypedArray('int32'));
}

/** Writes the parts and what they share into `folder`, and gives the paths of the files within it. */
export async function partitionDataset(
  dataset: Dataset,
  options: PartitionOptions,
  folder: string,
): Promise<{ files: string[]; partition: PartitionSummary }> {
  const owners = assignOwners(dataset, options);
  const files = await writePartitioned(dataset, owners, options.parts, folder);
  return { files, partition: summarizePartition(dataset, owners, options) };
}
