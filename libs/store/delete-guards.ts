/** What keeps a dataset or a model from being deleted. */
import { quote, RunyardError, type DatasetVersion } from '#protocol';
import { batchesOf } from './batches.ts';
import type { Collections } from './database.ts';
import { refuseIfAliased } from './ranking/alias-document.ts';
import { MAY_ADD_TRIALS } from './sweep-document.ts';
import { UNFINISHED } from './usage.ts';

/** A task that has not ended, or a sweep that may yet make one. */
interface User {
  _id: string;
  status?: string;
  sweepId?: string | null;
  dataset: DatasetVersion | null;
  inputModelId: string | null;
}

export async function refuseIfDatasetsInUse(db: Collections, project: string, ids: string[]): Promise<void> {
  const users = await usersIn(db, project);
  const referenceOf = ({ name, version }: DatasetVersion): string => `${name}@${version}`;
  const userOf = new Map(users.map((user) => [user.dataset && referenceOf(user.dataset), user]));
  for (const batch of batchesOf(ids)) {
    const datasets = await db.datasets
      .find({ _id: { $in: batch } }, { projection: { name: 1, version: 1 } })
      .toArray();
    const used = datasets.map(referenceOf).find((reference) => userOf.has(reference));
    if (used) throw inUse(`Dataset ${used}`, userOf.get(used)!);
  }
}

/** `leaving` has the ids of the tasks or sweeps that are deleted along with the models. */
export async function refuseIfModelsInUse(
  db: Collections,
  project: string,
  ids: string[],
  leaving: string[] = [],
): Promise<void> {
  const doomed = new Set<unknown>([...ids, ...leaving]);
  const user = (await usersIn(db, project)).find(
    ({ _id, sweepId, inputModelId }) => doomed.has(inputModelId) && !doomed.has(_id) && !doomed.has(sweepId),
  );
  if (user) throw inUse(`Model ${user.inputModelId}`, user);
  for (const batch of batchesOf(ids)) {
    await refuseIfAliased(db.aliases, batch);
    await refuseIfRegistered(db, batch);
  }
}

/** A version in MLflow's registry has no copy of its model's files. */
async function refuseIfRegistered(db: Collections, ids: string[]): Promise<void> {
  const named = await db.modelVersions.findOne({ modelId: { $in: ids } });
  const registered = named && (await db.registeredModels.findOne({ _id: named.registeredId }));
  if (!registered) return;
  const name = quote(registered.name);
  throw new RunyardError(
    'conflict',
    `Model ${named.modelId} is version ${named.version} of ${name} in MLflow's registry. ` +
      `Call MlflowClient().delete_model_version(${name}, "${named.version}"), and delete again.`,
  );
}

async function usersIn(db: Collections, project: string): Promise<User[]> {
  const projection = { status: 1, sweepId: 1, dataset: 1, inputModelId: 1 };
  const sweeps = await db.sweeps.find({ project, ...MAY_ADD_TRIALS }, { projection }).toArray();
  // No runner fetches anything for a tracked run, and one that was killed never ends.
  const tasks = await db.tasks
    .find({ project, ...UNFINISHED, kind: { $ne: 'tracked' } }, { projection })
    .toArray();
  return [...sweeps, ...tasks];
}

function inUse(subject: string, { _id, status }: User): RunyardError {
  const user = status ? `task ${_id}, which is ${status}` : `sweep ${_id}, which has trials to come`;
  return new RunyardError('conflict', `${subject} is needed by ${user}. Cancel it or let it end.`);
}
