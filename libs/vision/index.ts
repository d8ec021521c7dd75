export { firstClipping, shapeAfter, transformFrom, TransformSpec } from './spec.ts';
export { type Batches, Compose, type ImageShape, type Sample, shapeOf, Transform } from './transform.ts';
