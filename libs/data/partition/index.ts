export { takePart } from './divide.ts';
export { featureRowsOf, type Part, partOf } from './part.ts';
export { openDataset, writePartitioned } from './stored.ts';
export * from './summary.ts';
