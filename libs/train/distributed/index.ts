export { partitionDataset, type PartitionOptions, partitionProblem } from './partition.ts';
export { partsProblem, withWorkers, WorkerParams } from './workers.ts';
