export * from './hetero-graph.ts';
export type { Metapath, MetapathStep } from './metapath.ts';
export { type EdgeType, findRelation, fullName, type NodeType, type Relation, reversed } from './types.ts';
