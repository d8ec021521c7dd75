import type { WorkerGroup } from '#graph';
import type { ModelReport } from '#protocol';

export type { WorkerGroup };

export type Metrics = Record<string, number>;

export interface Checkpoint {
  /** The last finished epoch, counted from 1. */
  step: number;
  /** A safetensors file with all that training needs to go on. */
  bytes: Uint8Array;
}

export interface TrainedModel {
  /** JSON from which the network is rebuilt. */
  architecture: Record<string, unknown>;
  /** A safetensors file. */
  weights: Uint8Array;
  /** Measured on exactly these weights. */
  metrics: Metrics;
  /** From the same pass over the test part as its metrics. */
  report?: ModelReport;
  /** The epoch that the weights come from. */
  step: number;
  /** Facts that its scores depend on, such as the evaluation protocol. */
  tags?: Record<string, string | number | boolean>;
}

/** What a model's record holds for loading it again. */
export type StoredModel = Pick<TrainedModel, 'architecture' | 'weights'>;

/** All that a recipe knows of the platform. */
export interface Run {
  /** `cpu` or `cuda:N`. */
  readonly device: string;
  /** Absent when one worker trains alone. Only the points, checkpoints and model of rank 0 count. */
  readonly group?: WorkerGroup;
  /** The newest checkpoint of an earlier attempt. */
  readonly resumeFrom: Checkpoint | undefined;
  /** Training checks this between batches, and throws its reason. */
  readonly signal: AbortSignal;
  /** Records metric points. It never waits. */
  log(metrics: Metrics, step: number): void;
  /** Awaited between epochs, after the points are logged. It rejects if training is not to go on. */
  endStep?(step: number): Promise<void>;
  /** Adds a line to the task's console. */
  print(line: string): void;
  /** May resolve before the upload ends, but points logged earlier are stored first. `keep` counts the newest. */
  saveCheckpoint(checkpoint: Checkpoint, keep: number | 'all'): Promise<void>;
  saveModel(model: TrainedModel): Promise<void>;
}
