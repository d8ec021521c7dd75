export * from './distributed-events.ts';
export * from './distributed-features.ts';
export * from './distributed-graph.ts';
export * from './gradients.ts';
export * from './metis.ts';
export * from './ownership.ts';
export * from './process-group.ts';
export { Route } from './route.ts';
export * from './row-cache.ts';
