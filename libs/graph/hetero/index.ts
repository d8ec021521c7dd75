export * from './hetero-graph.ts';
export type { Metapath, MetapathStep } from './metapath.ts';
export { findRelation, fullName, type Relation, reversed, reverseOf } from './types.ts';
export type { TypedBlock } from './typed-block.ts';
export * from './typed-graph.ts';
