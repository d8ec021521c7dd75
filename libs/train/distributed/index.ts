export { partitionDataset, type PartitionOptions } from './partition.ts';
export { partsProblem, withWorkers, WorkerParams } from './workers.ts';
