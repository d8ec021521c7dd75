import type { Dataset } from '#data';
import type { RecipeDescription } from '#protocol';
import type { Run } from './run.ts';

export interface PredictionRequest {
  /** As a training run saved them. */
  architecture: Record<string, unknown>;
  weights: Uint8Array;
  dataset: Dataset;
  /** `cpu` or `cuda:N`. */
  device: string;
  /** The user's own ids of the rows to predict. All rows unless given. */
  ids?: readonly string[];
  signal?: AbortSignal;
}

/** One entry per predicted row in each. */
export interface Predictions {
  ids: string[];
  labels: string[];
  /** The probability that the model gives its label. */
  confidences: Float32Array;
}

export interface Recipe extends RecipeDescription {
  /** `params` have passed their model's schema. */
  train(params: Record<string, unknown>, dataset: Dataset, run: Run): Promise<void>;
  predict(request: PredictionRequest): Promise<Predictions>;
}
