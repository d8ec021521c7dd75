export { shapeAfter, transformFrom, TransformSpec } from './spec.ts';
export { type Batches, Compose, type ImageShape, type Sample, Transform } from './transform.ts';
