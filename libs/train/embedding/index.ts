export { type DerivedDataset, embeddingsAsDataset, predictionsAsDataset } from './derived.ts';
export { prepareHgsl } from './hgsl-vectors.ts';
