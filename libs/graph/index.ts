export * from './block.ts';
export * from './features.ts';
export * from './graph.ts';
export * from './neighbor-loader.ts';
export * from './pipeline.ts';
