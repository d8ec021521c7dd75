export * from './degrees.ts';
export * from './keyed-draws.ts';
export { distinctPositions, NodeRows, NodeSet, pairKeys } from './node-set.ts';
export * from './peers.ts';
export * from './snapshot-graph.ts';
export * from './window.ts';
