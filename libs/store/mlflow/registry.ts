import { quote, RunyardError } from '#protocol';
import { clockTime } from '../clock.ts';
import { newId, unlessDuplicate, type Collections } from '../database.ts';
import type { Described, ModelVersionDoc, RegisteredModelDoc } from './documents.ts';
import type { RegistryAliases } from './registry-aliases.ts';
import { revise } from './revise.ts';
import { editTags, type TagEdit } from './texts.ts';

type Given = Pick<Described, 'description' | 'tags'>;
type Edit = TagEdit & Pick<Described, 'description'>;

export type NewVersion = Given &
  Omit<ModelVersionDoc, keyof Described | 'registeredId' | 'version' | 'stage'>;

/** Names, each with numbered versions that point at models. A name may span projects, as in MLflow. */
export class Registry {
  constructor(
    private readonly db: Collections,
    readonly aliases: RegistryAliases,
  ) {}

  all(): Promise<RegisteredModelDoc[]> {
    return this.db.registeredModels.find().toArray();
  }

  async get(name: string): Promise<RegisteredModelDoc> {
    const doc = await this.db.registeredModels.findOne({ name });
    if (doc) return doc;
    throw new RunyardError('not-found', `There is no registered model ${quote(name)}. Register it first.`);
  }

  async create(name: string, given: Given, projects: string[]): Promise<RegisteredModelDoc> {
    const doc = { ...described(given), name, lastVersion: 0, projects, aliases: [] };
    if (await unlessDuplicate(this.db.registeredModels.insertOne(doc))) return doc;
    throw nameTaken(name);
  }

  edit(name: string, edit: Edit): Promise<RegisteredModelDoc> {
    return revise(this.db.registeredModels, () => this.get(name), edited(edit));
  }

  async rename(registered: RegisteredModelDoc, name: string): Promise<RegisteredModelDoc> {
    const renamed = { ...registered, name, updatedAt: clockTime() };
    const update = { $set: { name, updatedAt: renamed.updatedAt } };
    if (!(await unlessDuplicate(this.db.registeredModels.updateOne({ _id: registered._id }, update))))
      throw nameTaken(name);
    const touched = { $set: { updatedAt: renamed.updatedAt } };
    await this.db.modelVersions.updateMany({ registeredId: registered._id }, touched);
    if (name !== registered.name) await this.aliases.leaveScope(registered, name);
    return renamed;
  }

  /** Its models stay. */
  async delete(registered: RegisteredModelDoc): Promise<void> {
    await this.aliases.leaveScope(registered);
    await this.db.modelVersions.deleteMany({ registeredId: registered._id });
    await this.db.registeredModels.deleteOne({ _id: registered._id });
  }

  /** Oldest first. */
  versions({ _id }: RegisteredModelDoc): Promise<ModelVersionDoc[]> {
    return this.db.modelVersions.find({ registeredId: _id }).sort({ version: 1 }).toArray();
  }

  async addVersion(name: string, given: NewVersion): Promise<ModelVersionDoc> {
    const content = { ...given, ...described(given), stage: 'None' as const };
    const registered = await this.db.registeredModels.findOneAndUpdate(
      { name },
      {
        $inc: { lastVersion: 1 },
        $set: { updatedAt: content.createdAt },
        $addToSet: { projects: { $each: given.project === undefined ? [] : [given.project] } },
      },
      { returnDocument: 'after' },
    );
    if (!registered) return this.get(name).then(() => this.addVersion(name, given));
    const doc = { ...content, registeredId: registered._id, version: registered.lastVersion };
    await this.db.modelVersions.insertOne(doc);
    return doc;
  }

  async editVersion({ _id, version }: ModelVersionDoc, edit: Edit): Promise<void> {
    const read = async (): Promise<ModelVersionDoc> => {
      const doc = await this.db.modelVersions.findOne({ _id });
      if (!doc) throw new RunyardError('not-found', `Version ${version} has just been deleted.`);
      return doc;
    };
    await revise(this.db.modelVersions, read, edited(edit));
  }

  async setStage(
    version: ModelVersionDoc,
    stage: ModelVersionDoc['stage'],
    archiveOthers: boolean,
  ): Promise<void> {
    const { _id, registeredId } = version;
    const updatedAt = clockTime();
    await this.db.modelVersions.updateOne({ _id }, { $set: { stage, updatedAt } });
    if (archiveOthers) {
      const others = { registeredId, stage, _id: { $ne: _id } };
      await this.db.modelVersions.updateMany(others, { $set: { stage: 'Archived', updatedAt } });
    }
    await this.db.registeredModels.updateOne({ _id: registeredId }, { $set: { updatedAt } });
  }

  async deleteVersion(registered: RegisteredModelDoc, { _id, version }: ModelVersionDoc): Promise<void> {
    for (const each of await this.aliases.list(registered, await this.versions(registered)))
      if (each.version === version) await this.aliases.remove(registered, each.alias);
    await this.db.modelVersions.deleteOne({ _id });
    await this.db.registeredModels.updateOne({ _id: registered._id }, { $set: { updatedAt: clockTime() } });
  }
}

function described({ description, tags }: Given): Described {
  const now = clockTime();
  return { _id: newId(), description, tags: editTags([], tags), createdAt: now, updatedAt: now };
}

function edited<Doc extends Described>({ description, set, remove }: Edit): (doc: Doc) => Partial<Doc> {
  return (doc) => {
    // Unlike a run's, a tag that is not there is deleted without complaint.
    const tags = editTags(doc.tags, set).filter(({ key }) => key !== remove);
    return (description === undefined ? { tags } : { description, updatedAt: clockTime() }) as Partial<Doc>;
  };
}

function nameTaken(name: string): RunyardError {
  const message = `Registered model ${quote(name)} already exists. Add a version to it, or choose another name.`;
  return new RunyardError('conflict', message);
}
