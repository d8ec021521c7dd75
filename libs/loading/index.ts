export { collate, type Collated, type ShapedArray } from './collate.ts';
export {
  type AnyDataset,
  chain,
  concatenate,
  fromItems,
  indexed,
  type IndexedDataset,
  iterable,
  type IterableDataset,
  mapItems,
  randomSplit,
  type Subset,
  subset,
} from './datasets.ts';
export { dataLoader, type Loader, type LoaderOptions } from './loader.ts';
export { type PrefetchLoader, prefetchLoader, type PrefetchOptions } from './prefetch/loader.ts';
export type { Random } from './random.ts';
export {
  balancingWeights,
  type BatchSampler,
  batchSampler,
  type DrawOptions,
  randomSampler,
  type Sampler,
  sequentialSampler,
  subsetSampler,
  weightedSampler,
} from './samplers.ts';
export { fromColumns, fromTable, type TableItem } from './sources.ts';
