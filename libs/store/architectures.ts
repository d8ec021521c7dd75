import { quote, RunyardError, suggest } from '#protocol';
import type { ArchitectureRecord, ListQuery, NewArchitecture, Page, TagChange } from '#protocol';
import { clockTime } from './clock.ts';
import type { ArchitectureDoc } from './architecture-document.ts';
import { newId, type Collections } from './database.ts';
import { toEntries } from './entries.ts';
import type { Projects } from './projects.ts';
import { OWNED_FIELDS, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';
import { stampOf } from './records.ts';
import { changeTags } from './tags.ts';

export const ARCHITECTURE_FIELDS: Fields = { plain: OWNED_FIELDS, lists: ['tags'] };

function toArchitectureRecord(doc: ArchitectureDoc): ArchitectureRecord {
  const { _id: id, project, name } = doc;
  return { id, project, name, definition: JSON.parse(doc.definitionJson), ...stampOf(doc) };
}

/** One record for each name. Models and tasks keep what the name meant when they were made. */
export class Architectures {
  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
  ) {}

  /** Without `tags`, a stored architecture keeps those that it has. */
  async put(
    project: string,
    name: string,
    { definition, tags }: NewArchitecture,
  ): Promise<ArchitectureRecord> {
    await this.projects.ensure(project);
    const doc = await this.db.architectures.findOneAndUpdate(
      { project, name },
      {
        // Not canonical: the order of keys may be the order of layers.
        $set: { definitionJson: JSON.stringify(definition), ...(tags && { tags: toEntries(tags) }) },
        $setOnInsert: { _id: newId(), createdAt: clockTime(), ...(!tags && { tags: [] }) },
      },
      { upsert: true, returnDocument: 'after' },
    );
    return toArchitectureRecord(doc!);
  }

  list(project: string, query: ListQuery): Promise<Page<ArchitectureRecord>> {
    const listing = { collection: this.db.architectures, fields: ARCHITECTURE_FIELDS, scope: { project } };
    return findPage(listing, query, toArchitectureRecord);
  }

  async get(project: string, name: string): Promise<ArchitectureRecord> {
    const doc = await this.db.architectures.findOne({ project, name });
    if (doc) return toArchitectureRecord(doc);
    const names = await this.db.architectures.distinct('name', { project });
    const hint = names.length > 0 ? suggest(name, names) : 'Store it first.';
    throw new RunyardError(
      'not-found',
      `Project ${quote(project)} has no architecture ${quote(name)}. ${hint}`,
    );
  }

  async tag(project: string, name: string, change: TagChange): Promise<ArchitectureRecord> {
    await changeTags(this.db.architectures, (await this.get(project, name)).id, change);
    return this.get(project, name);
  }

  async delete(project: string, name: string): Promise<void> {
    await this.db.architectures.deleteOne({ _id: (await this.get(project, name)).id });
  }
}
