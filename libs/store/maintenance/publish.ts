/** Moves staged records into the store. It only adds what is not there, so it is safe to repeat. */
import type { Collection, Document } from 'mongodb';
import { quote, RunyardError, type RestoreReport } from '#protocol';
import { unlessDuplicate, type Collections } from '../database.ts';
import type { ProjectDoc, TaskDoc } from '../documents.ts';
import type { ModelVersionDoc, RegisteredModelDoc } from '../mlflow/documents.ts';
import { toWaitingTask } from '../observer.ts';
import { BACKED_UP, type BackedUp, type RestoreMark } from './collections.ts';
import type { Context } from './context.ts';
import type { Staging } from './staging.ts';
import { withVoidTokens } from './tasks.ts';

interface Plan {
  backup: string;
  /** Whether no project was named, so that registry entries of no project are wanted too. */
  isWhole: boolean;
  report: RestoreReport;
}

const marked = (db: Collections): Collection<ProjectDoc & { restore?: RestoreMark }> => db.projects as never;

function taken(problem: string, fix: string): RunyardError {
  return new RunyardError('conflict', `${problem}, and a restore replaces nothing. ${fix}`);
}

/** Those that this backup has not yet given in full. Throws if one of them exists in another way. */
export async function projectsToRestore(db: Collections, backup: string, names: string[]): Promise<string[]> {
  const existing = await marked(db)
    .find({ _id: { $in: names } }, { projection: { restore: 1 } })
    .toArray();
  const others = existing.filter(({ restore }) => restore?.backup !== backup).map(({ _id }) => quote(_id));
  if (others.length > 0) {
    const fix = "Restore into another hub, or name the backup's other projects with --project.";
    throw taken(`The hub already has project ${others.join(', ')}`, fix);
  }
  const finished = new Set(existing.filter(({ restore }) => restore!.finished).map(({ _id }) => _id));
  return names.filter((name) => !finished.has(name));
}

export async function publish(context: Context, staging: Staging, plan: Plan): Promise<void> {
  const { db, database, observer } = context;
  const { backup, report } = plan;
  await narrowRegistry(staging, plan);
  await refuseTakenNames(db, staging);
  await projectsToRestore(db, backup, report.projects);
  await staging.confirm();

  const add = async (name: BackedUp, docs: Document[]): Promise<void> => {
    await unlessDuplicate(database.collection(name).insertMany(docs, { ordered: false }));
  };
  const special: Partial<Record<BackedUp, (docs: Document[]) => Promise<void>>> = {
    async projects(docs) {
      const restore = { backup, finished: false };
      await add(
        'projects',
        docs.map((doc) => ({ ...doc, restore })),
      );
      // Someone may have taken a name since the check.
      const names = docs.map(({ _id }) => _id);
      if ((await marked(db).countDocuments({ _id: { $in: names }, 'restore.backup': backup })) < names.length)
        throw taken("A project's name was taken during the restore", 'Run it again to see which.');
    },
    aliases: async (docs) => add('aliases', await withoutLostModels(db, docs)),
    async tasks(docs) {
      const tasks = (await withoutLostModels(db, docs as TaskDoc[])).map(withVoidTokens);
      await add('tasks', tasks);
      const queued = tasks.filter(({ status }) => status === 'queued');
      report.queued += queued.length;
      if (queued.length > 0) await observer.queued(queued.map(toWaitingTask));
    },
    async registeredModels(docs) {
      // An entry that spans projects may have come with another of them.
      for (const { _id, lastVersion, projects, ...rest } of docs as RegisteredModelDoc[]) {
        await db.registeredModels.updateOne(
          { _id },
          { $setOnInsert: rest, $max: { lastVersion }, $addToSet: { projects: { $each: projects } } },
          { upsert: true },
        );
      }
    },
  };
  for (const name of BACKED_UP) {
    for await (const docs of staging.pages(name)) {
      await (special[name]?.(docs) ?? add(name, docs));
      report.records[name] = (report.records[name] ?? 0) + docs.length;
    }
    await staging.confirm();
  }
  await marked(db).updateMany({ _id: { $in: report.projects } }, { $set: { 'restore.finished': true } });
}

/** A model that was deleted while the backup ran is forgotten, as its delete would have seen to. */
async function withoutLostModels<Doc extends Document>(db: Collections, docs: Doc[]): Promise<Doc[]> {
  const ids: string[] = docs.flatMap(({ modelId }) => modelId ?? []);
  const found = new Set(await db.models.distinct('_id', { _id: { $in: ids } }));
  return docs.map((doc) => (found.has(doc.modelId) ? doc : { ...doc, modelId: null }));
}

/** The registry spans projects. What belongs to those that are not being restored is dropped. */
async function narrowRegistry(staging: Staging, { isWhole, report: { projects } }: Plan): Promise<void> {
  const entries = staging.collection('registeredModels');
  const versions = staging.collection('modelVersions');
  const foreign = { projects: { $nin: projects, ...(isWhole && { $ne: [] }) } };
  await versions.deleteMany({ project: { $nin: [...projects, null] } });
  await versions.deleteMany({ registeredId: { $in: await entries.distinct('_id', foreign) } });
  await entries.deleteMany(foreign);
  await entries.updateMany({}, { $pull: { projects: { $nin: projects } } } as Document);
}

async function refuseTakenNames(db: Collections, staging: Staging): Promise<void> {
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
