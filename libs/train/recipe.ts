import type { Dataset } from '#data';
import type { RecipeDescription } from '#protocol';
import type { Run, StoredModel } from './run.ts';

export interface PredictionRequest extends StoredModel {
  dataset: Dataset;
  /** `cpu` or `cuda:N`. */
  device: string;
  /** The user's own ids of the rows to predict. All rows unless given. */
  ids?: readonly string[];
  /** For models of events: a number or a date, as the dataset's files write times. */
  time?: string;
  /** For link models: how many partners to give each node. */
  topK?: number;
  signal?: AbortSignal;
}

/** One entry per predicted row in each. */
export interface ClassPredictions {
  kind: 'classes';
  ids: string[];
  labels: string[];
  /** The probability that the model gives its label. */
  confidences: Float32Array;
}

/** One entry per node and rank in each. */
export interface PartnerPredictions {
  kind: 'partners';
  time: string;
  ids: string[];
  /** From 1. */
  ranks: number[];
  partners: string[];
  /** The probability that the pair is a true event and not a random negative. */
  scores: Float32Array;
}

export type Predictions = ClassPredictions | PartnerPredictions;

export interface Recipe extends RecipeDescription {
  /** `params` have passed their model's schema. `inputModel` is given if the recipe has `startsFrom`. */
  train(params: Record<string, unknown>, dataset: Dataset, run: Run, inputModel?: StoredModel): Promise<void>;
  predict(request: PredictionRequest): Promise<Predictions>;
}
