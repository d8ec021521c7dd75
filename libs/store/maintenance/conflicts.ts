/** What in a hub stands in the way of a restore, which replaces nothing. */
import { quote, RunyardError } from '#protocol';
import type { Collections } from '../database.ts';
import type { ProjectDoc } from '../documents.ts';
import type { ModelVersionDoc, RegisteredModelDoc } from '../mlflow/documents.ts';
import { marked } from './collections.ts';
import type { Staging } from './staging.ts';

export function taken(problem: string, fix: string): RunyardError {
  return new RunyardError('conflict', `${problem}, and a restore replaces nothing. ${fix}`);
}

/** A project cannot be deleted, and naming it in a token makes it. So an empty one must not be in the way. */
async function isEmpty(db: Collections, project: string): Promise<boolean> {
  const owned = [db.datasets, db.tasks, db.sweeps, db.models, db.architectures, db.logRecords];
  const counts = await Promise.all(owned.map((each) => each.countDocuments({ project }, { limit: 1 })));
  return counts.every((count) => count === 0);
}

/** Those that this backup has not yet given in full. Throws if one of them has other content. */
export async function projectsToRestore(db: Collections, backup: string, names: string[]): Promise<string[]> {
  const finished: string[] = [];
  const occupied: string[] = [];
  for (const { _id: project, restore } of await marked(db)
    .find({ _id: { $in: names } })
    .toArray()) {
    if (restore?.finished === false) {
      if (restore.backup !== backup) throw partlyRestored(project);
    } else if (!(await isEmpty(db, project))) {
      (restore?.backup === backup ? finished : occupied).push(project);
    } else if (await db.deletions.countDocuments({ project })) {
      // The reconciler repeats each delete, and would take the restored records too.
      const message = `A delete in project ${quote(project)} is still being completed. Restore in a minute.`;
      throw new RunyardError('conflict', message);
    }
  }
  if (occupied.length === 0) return names.filter((name) => !finished.includes(name));
  throw taken(
    `The hub already has records in project ${occupied.map((name) => quote(name)).join(', ')}`,
    "Restore into another hub, name the backup's other projects with --project, or delete those records first.",
  );
}

export function partlyRestored(project: string): RunyardError {
  const problem = `Project ${quote(project)} is partly restored from another backup`;
  return taken(problem, 'Finish that restore by running it again, or use another hub.');
}

export async function refuseTakenNames(db: Collections, staging: Staging): Promise<void> {
  const fix = 'Nothing was restored. Rename or delete that one with MLflow, and restore again.';
  for await (const page of staging.pages<ProjectDoc>('projects')) {
    const $or = page.flatMap(({ _id, mlflow }) =>
      mlflow?.name === undefined ? [] : { _id: { $ne: _id }, 'mlflow.name': mlflow.name },
    );
    const other = $or.length > 0 && (await db.projects.findOne({ $or }));
    if (other) {
      const rename = 'Nothing was restored. Rename that one with MLflow, and restore again.';
      throw taken(`The hub has another experiment ${quote(other.mlflow!.name)}`, rename);
    }
  }
  for await (const page of staging.pages<RegisteredModelDoc>('registeredModels')) {
    const $or = page.map(({ _id, name }) => ({ _id: { $ne: _id }, name }));
    const other = await db.registeredModels.findOne({ $or });
    if (other) throw taken(`The hub has another registered model ${quote(other.name)}`, fix);
  }
  for await (const page of staging.pages<ModelVersionDoc>('modelVersions')) {
    const $or = page.map(({ _id, registeredId, version }) => ({ _id: { $ne: _id }, registeredId, version }));
    const other = await db.modelVersions.findOne({ $or });
    if (!other) continue;
    const entry = await db.registeredModels.findOne({ _id: other.registeredId });
    const problem = `The hub has another version ${other.version} of registered model ${quote(entry?.name)}`;
    throw taken(problem, 'Nothing was restored. Delete that version with MLflow, or use another hub.');
  }
}
