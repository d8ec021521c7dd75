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

export interface EmbeddingQuery extends Pick<PredictionQuery, 'time' | 'signal'> {
  /** In a heterogeneous graph: whose embeddings. By default, the type that the model predicts for. */
  nodeType?: string;
}

/** A vector for each node of the dataset, or of one of its node types. */
export interface Embeddings {
  /** Set for a heterogeneous graph. */
  nodeType?: string;
  ids: string[];
  width: number;
  /** Row-major, in the order of the dataset's rows. */
  values: Float32Array;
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
  /** In a heterogeneous graph: the type that `rows` are numbered in. */
  nodeType?: string;
  rows: Int32Array;
  ids: string[];
  labels: string[];
  /** The probability that the model gives its label. */
  confidences: Float32Array;
}

/** One entry per node and rank in each. */
export interface PartnerPredictions {
  kind: 'partners';
  /** Absent for a static graph. */
  time?: string;
  rows: Int32Array;
  ids: string[];
  /** From 1. */
  ranks: number[];
  partnerRows: Int32Array;
  partners: string[];
  /** The probability that the pair is a true event and not a random negative. */
  scores: Float32Array;
}

/** One entry per predicted row in each. */
interface ValuePredictions {
  kind: 'values';
  time?: string;
  rows: Int32Array;
  ids: string[];
  values: Float32Array;
}

/** One entry per link in each, which goes from `ids` to `partners`. */
export interface EdgeClassPredictions extends Omit<ClassPredictions, 'kind' | 'nodeType'> {
  kind: 'edge-classes';
  time?: string;
  partnerRows: Int32Array;
  partners: string[];
}

export type Predictions = ClassPredictions | PartnerPredictions | ValuePredictions | EdgeClassPredictions;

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
  /** What the model's head is given for each node. Every model of a graph has it. */
  embed?(query: EmbeddingQuery): Promise<Embeddings>;
}

export interface Recipe extends RecipeDescription {
  /** `params` have passed their model's schema. `inputModel` is one to fine-tune, or one of `startsFrom` or `borrowsFrom`. */
  train(params: Record<string, unknown>, dataset: Dataset, run: Run, inputModel?: StoredModel): Promise<void>;
  /** Made by `checkNeeds`. The dataset and each query have passed it before `train` or `load` sees them. */
  modelProblem: NonNullable<RecipeDescription['modelProblem']>;
  load(model: StoredModel, placement: Placement): LoadedModel;
}
