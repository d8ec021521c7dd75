/** What MLflow says that Runyard's records have no field for. Part of the stored format. */

/** A parameter or a tag as MLflow has it: always text. */
export interface Text {
  key: string;
  value: string;
}

export interface Measurement {
  key: string;
  value: number;
  timestamp: number;
  step: number;
}

export interface ModelMeasurement extends Measurement {
  runId: string;
  datasetName?: string;
  datasetDigest?: string;
}

interface Notes {
  /** The whole text of the tags that the record holds only the start of. */
  longTags: Text[];
}

export interface ExperimentNotes extends Notes {
  /** Absent while the experiment goes by its project's name. */
  name?: string;
  deleted: boolean;
  updatedAt: Date;
}

export interface DatasetInput {
  dataset: {
    name: string;
    digest: string;
    source_type: string;
    source: string;
    schema?: string;
    profile?: string;
  };
  tags: Text[];
}

/** A metric's latest value by MLflow's rule, and the highest step that its points take in Runyard. */
export interface SeriesHead extends Measurement {
  topStep: number;
}

export interface RunNotes extends Notes {
  /** The attempt that wrote these. The next one starts anew. */
  attempt: number;
  /** Whether the script has been given its task as its first run. */
  adopted: boolean;
  userId: string;
  /** As they were spelled. */
  params: Text[];
  heads: SeriesHead[];
  /** The batch that has chosen its steps. It is written once the task's `recentBatchIds` has it. */
  writing: { batchId: string; until: Date } | null;
  datasets: DatasetInput[];
  inputModelIds: string[];
  outputs: { modelId: string; step: number }[];
}

export interface ModelNotes extends Notes {
  status: 'LOGGED_MODEL_PENDING' | 'LOGGED_MODEL_READY' | 'LOGGED_MODEL_UPLOAD_FAILED';
  modelType?: string;
  /** As they were spelled, and without those that the model has from its task. */
  params: Text[];
  /** The keys of the tags that it has from its task, which MLflow does not show. */
  inheritedTags: string[];
  /** The latest of each metric on each dataset. */
  metrics: ModelMeasurement[];
  updatedAt: Date;
}

export interface Described {
  _id: string;
  description?: string;
  tags: Text[];
  createdAt: Date;
  updatedAt: Date;
}

export interface RegisteredModelDoc extends Described {
  name: string;
  /** Never lowered, so that `name/version` never means two things. */
  lastVersion: number;
  /** Those that its versions have come from. */
  projects: string[];
  /** The version that each alias was given. Where that has a model, Runyard's alias decides. */
  aliases: { alias: string; version: number }[];
}

export interface ModelVersionDoc extends Described {
  registeredId: string;
  version: number;
  stage: 'None' | 'Staging' | 'Production' | 'Archived';
  source: string;
  /** Where a client downloads it from. */
  location: string;
  project?: string;
  modelId?: string;
  runId?: string;
  runLink?: string;
  /** The task whose script registered it. */
  registeredBy?: string;
}
