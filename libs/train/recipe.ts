import type { Dataset } from '#data';
import type { RecipeDescription } from '#protocol';
import type { Arena } from '#tensor';
import type { Metrics, Run, StoredModel } from './run.ts';

export interface PredictionQuery {
  /** The user's own ids of the rows to predict. All rows unless given. */
  ids?: readonly string[];
  /** For a table's model, in place of `ids`: rows of features, as a dataset's files would have them. */
  rows?: readonly (readonly number[])[];
  /** For models of events: a number or a date, as the dataset's files write times. */
  time?: string;
  /** For link models: how many partners to give each node. */
  topK?: number;
  /** Stops the work for this query, but not what is kept for later ones. */
  signal?: AbortSignal;
}

export interface EvaluationQuery {
  part: 'val' | 'test';
  /** Those that the model was trained with, some of which say how it is measured. */
  params: Record<string, unknown>;
  /** For a dataset that stores its splits: which one, or every labelled row. */
  split?: number | 'all';
}

/** One entry per predicted row in each. */
export interface ClassPredictions {
  kind: 'classes';
  rows: Int32Array;
  ids: string[];
  labels: string[];
  /** The probability that the model gives its label. */
  confidences: Float32Array;
}

/** One entry per node and rank in each. */
export interface PartnerPredictions {
  kind: 'partners';
  time: string;
  rows: Int32Array;
  ids: string[];
  /** From 1. */
  ranks: number[];
  partnerRows: Int32Array;
  partners: string[];
  /** The probability that the pair is a true event and not a random negative. */
  scores: Float32Array;
}

export type Predictions = ClassPredictions | PartnerPredictions;

/** Where a stored model is put to work. */
export interface Placement {
  dataset: Dataset;
  /** `cpu` or `cuda:N`. */
  device: string;
  /** Owns what must last as long as the loaded model. */
  arena: Arena;
  signal?: AbortSignal;
}

/** A stored model on a dataset. It takes one call at a time, and no call changes a later one's answer. */
export interface LoadedModel {
  /** The part's metrics, named and measured as in training. */
  evaluate(query: EvaluationQuery): Promise<Metrics>;
  predict(query: PredictionQuery): Promise<Predictions>;
}

export interface Recipe extends RecipeDescription {
  /** `params` have passed their model's schema. `inputModel` is one to fine-tune, or one of `startsFrom`. */
  train(params: Record<string, unknown>, dataset: Dataset, run: Run, inputModel?: StoredModel): Promise<void>;
  /** Made by `checkNeeds`. The dataset and each query have passed it before `train` or `load` sees them. */
  modelProblem: NonNullable<RecipeDescription['modelProblem']>;
  load(model: StoredModel, placement: Placement): LoadedModel;
}
