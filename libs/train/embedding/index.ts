export { type DerivedDataset, embeddingsAsDataset, predictionsAsDataset } from './derived.ts';
