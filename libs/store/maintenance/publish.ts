/** Moves staged records into the store. It only adds what is not there, so it is safe to repeat. */
import type { Collection, Document } from 'mongodb';
import { quote, type RestoreReport } from '#protocol';
import { unlessDuplicate, type Collections } from '../database.ts';
import { Disk } from '../disk.ts';
import type { ProjectDoc, TaskDoc } from '../documents.ts';
import { withMissing } from '../entries.ts';
import type { RegisteredModelDoc } from '../mlflow/documents.ts';
import { toWaitingTask } from '../observer.ts';
import { BACKED_UP, marked, type BackedUp } from './collections.ts';
import { partlyRestored, projectsToRestore, refuseTakenNames, taken } from './conflicts.ts';
import type { Context } from './context.ts';
import type { Staging } from './staging.ts';
import { withVoidTokens } from './tasks.ts';

interface Plan {
  backup: string;
  /** Whether no project was named, so that registry entries of no project are wanted too. */
  isWhole: boolean;
  report: RestoreReport;
}

export async function publish(context: Context, staging: Staging, plan: Plan): Promise<void> {
  const { db } = context;
  const { backup, report } = plan;
  await narrowRegistry(staging, plan);
  await refuseTakenNames(db, staging);
  // Again, since receiving the backup may have taken hours.
  await projectsToRestore(db, backup, report.projects);
  await staging.confirm();

  const disk = new Disk(context.database);
  const writers = specialWriters(context, plan);
  for (const name of BACKED_UP) {
    for await (const docs of staging.pages(name)) {
      await disk.requireRoom();
      await (writers[name]?.(docs) ?? add(db, name, docs));
      report.records[name] = (report.records[name] ?? 0) + docs.length;
    }
    await staging.confirm();
  }
  await marked(db).updateMany({ _id: { $in: report.projects } }, { $set: { 'restore.finished': true } });
}

/** A record that is there already came with an earlier try. One whose name another has must not pass for that. */
async function add(db: Collections, name: BackedUp, docs: Document[]): Promise<void> {
  const collection = db[name] as unknown as Collection;
  if (await unlessDuplicate(collection.insertMany(docs, { ordered: false }))) return;
  const present = await collection.distinct('_id', { _id: { $in: docs.map(({ _id }) => _id) } });
  const ids = new Set(present.map(String));
  // Only a user can take a name. What a restored task has written since takes the place of its older records.
  const blocked = docs.find((doc) => doc.name !== undefined && !ids.has(String(doc._id)));
  if (!blocked) return;
  const label = quote(blocked.version ? `${blocked.name}@${blocked.version}` : blocked.name);
  throw taken(
    `Since the restore began, ${label} was added to the ${name} of project ${quote(blocked.project)}`,
    'Delete that one, and run the restore again to finish it.',
  );
}

function specialWriters(
  { db, observer }: Context,
  { backup, report }: Plan,
): Partial<Record<BackedUp, (docs: Document[]) => Promise<void>>> {
  return {
    async projects(docs) {
      for (const doc of docs as ProjectDoc[]) await claimProject(db, doc, backup);
    },
    async versionCounters(docs) {
      await db.versionCounters.bulkWrite(
        docs.map(({ _id, version }) => ({
          updateOne: { filter: { _id }, update: { $max: { version } }, upsert: true },
        })),
      );
    },
    async aliases(docs) {
      // An alias that was removed still has its name.
      const $or = docs.map(({ project, scope, name }) => ({ project, scope, name }));
      await db.aliases.deleteMany({ $or, modelId: null });
      await add(db, 'aliases', await withoutLostModels(db, docs));
    },
    async tasks(docs) {
      const tasks = (await withoutLostModels(db, docs as TaskDoc[])).map(withVoidTokens);
      await add(db, 'tasks', tasks);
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
}

/** An empty project of the same name keeps its own tags and notes. */
async function claimProject(db: Collections, doc: ProjectDoc, backup: string): Promise<void> {
  const { _id, createdAt } = doc;
  const own = await db.projects.findOne({ _id });
  const tags = withMissing(own?.tags ?? [], doc.tags);
  const claim = marked(db).replaceOne(
    { _id, $or: [{ 'restore.finished': { $ne: false } }, { 'restore.backup': backup }] },
    { ...doc, ...own, createdAt, tags, restore: { backup, finished: false } },
    { upsert: true },
  );
  if (!(await unlessDuplicate(claim))) throw partlyRestored(_id);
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
