import { experimentIdOf, experimentNameOf, tagTexts, type ProjectDoc, type Text } from '#store';
import { keysOf, type Vocabulary } from '../search/search.ts';

export interface Experiment {
  experiment_id: string;
  name: string;
  artifact_location: string;
  lifecycle_stage: string;
  creation_time: number;
  last_update_time: number;
  tags: Text[];
}

export const ARTIFACT_SCHEME = 'mlflow-artifacts:/';

export function artifactRootOf(project: string): string {
  return ARTIFACT_SCHEME + experimentIdOf(project);
}

export function toExperiment(project: ProjectDoc): Experiment {
  const { _id, tags, createdAt, mlflow } = project;
  return {
    experiment_id: experimentIdOf(_id),
    name: experimentNameOf(project),
    artifact_location: artifactRootOf(_id),
    lifecycle_stage: mlflow?.deleted ? 'deleted' : 'active',
    creation_time: createdAt.getTime(),
    last_update_time: (mlflow?.updatedAt ?? createdAt).getTime(),
    tags: tagTexts(tags, mlflow?.longTags),
  };
}

export const EXPERIMENT_FIELDS: Vocabulary<Experiment> = {
  attributes: {
    name: ['text', ({ name }) => name],
    experiment_id: ['text', ({ experiment_id }) => experiment_id],
    creation_time: ['number', ({ creation_time }) => creation_time],
    last_update_time: ['number', ({ last_update_time }) => last_update_time],
  },
  keyed: { tags: keysOf(({ tags }) => tags) },
  lastOrder: ['creation_time DESC', 'experiment_id'],
};
