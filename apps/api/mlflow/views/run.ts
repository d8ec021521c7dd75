import type { TaskStatus } from '#protocol';
import {
  experimentIdOf,
  headsOf,
  isDeleted,
  lastOfEach,
  notesOf,
  RUN_NAME_TAG,
  tagTexts,
  toText,
} from '#store';
import type { DatasetInput, Measurement, TaskDoc, Text } from '#store';
import { attributeOf, keysOf, valueIn, type Vocabulary } from '../search/search.ts';
import { artifactRootOf } from './experiment.ts';

export interface Run {
  info: {
    run_id: string;
    run_uuid: string;
    run_name: string;
    experiment_id: string;
    user_id: string;
    status: string;
    start_time: number;
    end_time?: number;
    artifact_uri: string;
    lifecycle_stage: string;
  };
  data: { metrics: Measurement[]; params: Text[]; tags: Text[] };
  inputs: { dataset_inputs: DatasetInput[]; model_inputs: { model_id: string }[] };
  outputs: { model_outputs: { model_id: string; step: number }[] };
}

const STATUSES: Record<TaskStatus, string> = {
  queued: 'SCHEDULED',
  running: 'RUNNING',
  succeeded: 'FINISHED',
  failed: 'FAILED',
  cancelled: 'KILLED',
  pruned: 'KILLED',
};

export function runArtifactsOf({ project, _id }: TaskDoc): string {
  return `${artifactRootOf(project)}/${_id}/artifacts`;
}

export function toRun(task: TaskDoc): Run {
  const { _id, modelId, inputModelId } = task;
  const notes = notesOf(task);
  const tags = tagTexts(task.tags, notes.longTags);
  const name = valueIn(tags, RUN_NAME_TAG) ?? task.name;
  const startTime = (task.startedAt ?? task.createdAt).getTime();
  const endTime = task.finishedAt?.getTime();
  const inputIds = new Set([...(inputModelId ? [inputModelId] : []), ...notes.inputModelIds]);
  const outputs = notes.outputs.length === 0 && modelId ? [{ modelId, step: 0 }] : notes.outputs;
  return {
    info: {
      run_id: _id,
      run_uuid: _id,
      run_name: name,
      experiment_id: experimentIdOf(task.project),
      user_id: notes.userId,
      status: STATUSES[task.status],
      start_time: startTime,
      end_time: endTime,
      artifact_uri: runArtifactsOf(task),
      lifecycle_stage: isDeleted(task, 'run') ? 'deleted' : 'active',
    },
    data: {
      metrics: latestValues(task, endTime ?? startTime),
      params: lastOfEach(task.params.map(toText), notes.params),
      tags: lastOfEach(tags, [{ key: RUN_NAME_TAG, value: name }]),
    },
    inputs: {
      dataset_inputs: [...storedDataset(task), ...notes.datasets],
      model_inputs: [...inputIds].map((id) => ({ model_id: `m-${id}` })),
    },
    outputs: { model_outputs: outputs.map(({ modelId: id, step }) => ({ model_id: `m-${id}`, step })) },
  };
}

function latestValues(task: TaskDoc, timestamp: number): Measurement[] {
  const heads = headsOf(task);
  const steps = new Map(task.summaries.map(({ key, lastStep }) => [key, lastStep]));
  return (task.metrics as { key: string; value: number }[]).map(({ key, value }) => {
    const latest = heads.get(key) ?? { value, timestamp, step: steps.get(key) ?? 0 };
    return { key, value: latest.value, timestamp: latest.timestamp, step: latest.step };
  });
}

function storedDataset({ dataset }: TaskDoc): DatasetInput[] {
  if (!dataset) return [];
  const { name, version } = dataset;
  const source = JSON.stringify(dataset);
  return [{ dataset: { name, digest: `v${version}`, source_type: 'runyard', source }, tags: [] }];
}

const DATASET_FIELDS: Record<string, (input: DatasetInput) => string | undefined> = {
  name: ({ dataset }) => dataset.name,
  digest: ({ dataset }) => dataset.digest,
  context: ({ tags }) => valueIn(tags, 'mlflow.data.context'),
};

export const RUN_FIELDS: Vocabulary<Run> = {
  attributes: {
    run_id: ['text', ({ info }) => info.run_id],
    run_name: ['text', ({ info }) => info.run_name],
    user_id: ['text', ({ info }) => info.user_id],
    status: ['text', ({ info }) => info.status],
    artifact_uri: ['text', ({ info }) => info.artifact_uri],
    start_time: ['number', ({ info }) => info.start_time],
    created: ['number', ({ info }) => info.start_time],
    end_time: ['number', ({ info }) => info.end_time],
  },
  keyed: {
    metrics: keysOf(({ data }) => data.metrics),
    params: keysOf(({ data }) => data.params),
    tags: keysOf(({ data }) => data.tags),
    datasets({ key }) {
      const read = attributeOf(DATASET_FIELDS, key);
      return ({ inputs }) => inputs.dataset_inputs.map(read);
    },
  },
  lastOrder: ['start_time DESC', 'run_id'],
};
