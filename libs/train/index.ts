export { ConfigError } from './errors.ts';
export { fit, type Problem, trainEpoch, type TrainingBatch } from './fit.ts';
export { inferLayerwise, type LayerwiseOptions } from './inference.ts';
export { classificationMetrics } from './metrics.ts';
export type { FitParams } from './params.ts';
export type {
  ClassPredictions,
  PartnerPredictions,
  PredictionRequest,
  Predictions,
  Recipe,
} from './recipe.ts';
export { recipes } from './recipes/registry.ts';
export type * from './run.ts';
export { loadNativeCore, predict, train, type TrainingTask } from './tasks.ts';
