export { takePart } from './divide.ts';
export { type Part, partOf } from './part.ts';
export { openDataset, writePartitioned } from './stored.ts';
export * from './summary.ts';
