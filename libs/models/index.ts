export { GatLayer } from './gat.ts';
export { GcnLayer } from './gcn.ts';
export * from './graph-network.ts';
export { SageLayer } from './graphsage.ts';
export { Mlp } from './mlp.ts';
export { defineModel, MAX_LAYERS, type ModelDefinition, type Sizes, type TrainingDefaults } from './model.ts';
export * from './registry.ts';
