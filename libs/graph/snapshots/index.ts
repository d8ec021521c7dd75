export * from './degrees.ts';
export * from './keyed-draws.ts';
export { distinctPositions, NodeRows, NodeSet, pairKeys } from './node-set.ts';
export { Peers } from './peers.ts';
export * from './snapshot-graph.ts';
export * from './window.ts';
