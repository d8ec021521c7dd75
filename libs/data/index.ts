export * from './dataset.ts';
export { DataError } from './errors.ts';
export { decodeText } from './formats/text.ts';
export { rowId } from './ids.ts';
export { READ_OPTIONS, type ReadOptionDescription, type ReadOptions } from './options.ts';
export { readDataset } from './read.ts';
export { openStoredDataset, writeStoredDataset } from './stored.ts';
export { describeSummary } from './summary.ts';
export { formatTime, parseTime } from './times.ts';
