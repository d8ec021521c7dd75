export { Cnn, type CnnOptions } from './cnn.ts';
export { GatLayer } from './gat.ts';
export { GcnLayer } from './gcn.ts';
export * from './graph-network.ts';
export { SageLayer } from './graphsage.ts';
export { hgsl, Hgsl } from './hetero/hgsl.ts';
export { metapath2vec, Metapath2vec } from './metapath2vec.ts';
export { Mlp } from './mlp.ts';
export {
  defineModel,
  dropoutRate,
  layerCount,
  MAX_LAYERS,
  type ModelDefinition,
  type Sizes,
  type TrainingDefaults,
  width,
} from './model.ts';
export * from './registry.ts';
export { SkipGram } from './skipgram.ts';
export { EventModel, type Encoding, type History } from './temporal/event-model.ts';
export { EventStream } from './temporal/event-stream.ts';
export * from './hetero/index.ts';
export * from './snapshots/index.ts';
