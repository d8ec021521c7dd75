/** MLflow's view of the store: projects as experiments, tasks as runs and models as logged models. */
import type { Collections } from '../database.ts';
import type { Models } from '../models.ts';
import type { Points } from '../points.ts';
import type { Projects } from '../projects.ts';
import type { Aliases } from '../ranking/aliases.ts';
import type { Tracking } from '../tracking.ts';
import { Experiments } from './experiments.ts';
import { LoggedModels } from './logged-models.ts';
import { Registry } from './registry.ts';
import { RegistryAliases } from './registry-aliases.ts';
import { Runs } from './runs.ts';
import { Series } from './series.ts';

export type { ModelDoc, ProjectDoc, TaskDoc } from '../documents.ts';
export type { DatasetInput, Measurement, ModelVersionDoc, RegisteredModelDoc, Text } from './documents.ts';
export { experimentIdOf, experimentNameOf } from './experiments.ts';
export { isDeleted } from './lifecycle.ts';
export { modelNotesOf } from './logged-models.ts';
export type { NewVersion } from './registry.ts';
export { headsOf, notesOf } from './run-notes.ts';
export { RUN_NAME_TAG, STARTED_BY_TAG } from './runs.ts';
export { byRecency } from './series.ts';
export { lastOfEach, tagTexts, toText } from './texts.ts';

export interface Mlflow {
  experiments: Experiments;
  runs: Runs;
  series: Series;
  models: LoggedModels;
  registry: Registry;
}

interface Needs {
  projects: Projects;
  tracking: Tracking;
  points: Points;
  models: Models;
  aliases: Aliases;
}

export function mlflowParts(db: Collections, { projects, tracking, points, models, aliases }: Needs): Mlflow {
  return {
    experiments: new Experiments(db, projects),
    runs: new Runs(db, tracking),
    series: new Series(db, points),
    models: new LoggedModels(db, models),
    registry: new Registry(db, new RegistryAliases(db, aliases)),
  };
}
