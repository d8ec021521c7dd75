import { byRecency, experimentIdOf, modelNotesOf, tagTexts } from '#store';
import type { Measurement, ModelDoc, Text } from '#store';
import { keysOf, type Vocabulary } from '../search/search.ts';
import type { Field } from '../search/syntax.ts';
import { artifactRootOf } from './experiment.ts';

export interface DatasetChoice {
  dataset_name?: string;
  dataset_digest?: string;
}

export interface LoggedModel {
  info: {
    model_id: string;
    experiment_id: string;
    name: string;
    creation_timestamp_ms: number;
    last_updated_timestamp_ms: number;
    artifact_uri: string;
    status: string;
    model_type?: string;
    source_run_id?: string;
    tags: Text[];
  };
  data: { params: Text[]; metrics: (Measurement & DatasetChoice & { model_id: string; run_id: string })[] };
}

export function modelArtifactsOf({ project, _id }: ModelDoc): string {
  return `${artifactRootOf(project)}/models/m-${_id}/artifacts`;
}

export function toLoggedModel(model: ModelDoc): LoggedModel {
  const notes = modelNotesOf(model);
  const model_id = `m-${model._id}`;
  return {
    info: {
      model_id,
      experiment_id: experimentIdOf(model.project),
      name: model.name,
      creation_timestamp_ms: model.createdAt.getTime(),
      last_updated_timestamp_ms: notes.updatedAt.getTime(),
      artifact_uri: modelArtifactsOf(model),
      status: notes.status,
      model_type: notes.modelType,
      source_run_id: model.taskId ?? undefined,
      tags: tagTexts(model.tags, notes.longTags).filter(({ key }) => !notes.inheritedTags.includes(key)),
    },
    data: {
      params: notes.params,
      metrics: notes.metrics.map(({ runId, datasetName, datasetDigest, ...measured }) => ({
        ...measured,
        model_id,
        run_id: runId,
        dataset_name: datasetName,
        dataset_digest: datasetDigest,
      })),
    },
  };
}

/** With no choices, every dataset is meant. */
export function isAmong(measured: DatasetChoice, choices: DatasetChoice[]): boolean {
  const isChosen = ({ dataset_name, dataset_digest = measured.dataset_digest }: DatasetChoice): boolean =>
    dataset_name === measured.dataset_name && dataset_digest === measured.dataset_digest;
  return choices.length === 0 || choices.some(isChosen);
}

type Attribute = Vocabulary<LoggedModel>['attributes'][string];

const created: Attribute = ['number', ({ info }) => info.creation_timestamp_ms];
const updated: Attribute = ['number', ({ info }) => info.last_updated_timestamp_ms];

/** A metric is its latest value on the query's `datasets`, and on the one that an ordering names. */
export function loggedModelFields(datasets: DatasetChoice[]): Vocabulary<LoggedModel> {
  return {
    attributes: {
      name: ['text', ({ info }) => info.name],
      model_id: ['text', ({ info }) => info.model_id],
      model_type: ['text', ({ info }) => info.model_type],
      source_run_id: ['text', ({ info }) => info.source_run_id],
      status: ['text', ({ info }) => info.status.replace(/^LOGGED_MODEL_(UPLOAD_)?/, '')],
      creation_time: created,
      creation_timestamp: created,
      creation_timestamp_ms: created,
      last_updated_time: updated,
      last_updated_timestamp: updated,
      last_updated_timestamp_ms: updated,
    },
    keyed: {
      params: keysOf(({ data }) => data.params),
      tags: keysOf(({ info }) => info.tags),
      metrics(field: Field & DatasetChoice) {
        const own = field.dataset_name ? [field] : [];
        return ({ data }) =>
          data.metrics
            .filter((each) => each.key === field.key && isAmong(each, datasets) && isAmong(each, own))
            .sort(byRecency)
            .at(-1)?.value;
      },
    },
    lastOrder: ['creation_time DESC', 'model_id'],
  };
}
