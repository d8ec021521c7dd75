export * from './live-graph.ts';
export * from './whole-lines.ts';
