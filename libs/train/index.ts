export * from './distributed/index.ts';
export * from './embedding/index.ts';
export { ConfigError } from './errors.ts';
export { fit, type Problem, trainEpoch, type TrainingBatch } from './fit.ts';
export { inferLayerwise, type LayerwiseOptions } from './inference.ts';
export { classificationMetrics } from './metrics.ts';
export type { FitParams } from './params.ts';
export type {
  ClassPredictions,
  Embeddings,
  PartnerPredictions,
  PredictionQuery,
  Predictions,
  Recipe,
} from './recipe.ts';
export { tableOf } from './predictions.ts';
export { recipes } from './recipes/registry.ts';
export type * from './run.ts';
export { embed, evaluate, loadModel, loadNativeCore, predict, train, type TrainingTask } from './tasks.ts';
