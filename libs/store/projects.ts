import { quote, RunyardError, suggest } from '#protocol';
import type { ListQuery, Page, ProjectRecord, TagChange } from '#protocol';
import { clockTime } from './clock.ts';
import type { Collections } from './database.ts';
import type { ProjectDoc } from './documents.ts';
import { date, text, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';
import { within, type Reach } from './reach.ts';
import { stampOf } from './records.ts';
import { changeTags } from './tags.ts';

const FIELDS: Fields = { plain: { name: text('_id'), createdAt: date('createdAt') }, lists: ['tags'] };

function toProjectRecord(doc: ProjectDoc): ProjectRecord {
  return { name: doc._id, ...stampOf(doc) };
}

export class Projects {
  constructor(private readonly db: Collections) {}

  async ensure(name: string): Promise<void> {
    const fresh = { tags: [], createdAt: clockTime() };
    await this.db.projects.updateOne({ _id: name }, { $setOnInsert: fresh }, { upsert: true });
  }

  list(query: ListQuery, reach: Reach = null): Promise<Page<ProjectRecord>> {
    const listing = {
      collection: this.db.projects,
      fields: FIELDS,
      scope: within(reach, '_id'),
      defaultSort: 'name',
    };
    return findPage(listing, query, toProjectRecord);
  }

  async get(name: string): Promise<ProjectRecord> {
    const doc = await this.db.projects.findOne({ _id: name });
    if (!doc) throw new RunyardError('not-found', await this.absence(name));
    return toProjectRecord(doc);
  }

  async tag(name: string, change: TagChange): Promise<ProjectRecord> {
    await this.ensure(name);
    await changeTags(this.db.projects, name, change);
    return this.get(name);
  }

  /** Says that there is no such project, with the nearest name; or nothing, if there is one. */
  async absence(name: string): Promise<string> {
    const names = await this.db.projects.distinct('_id');
    return names.includes(name) ? '' : `There is no project ${quote(name)}. ${suggest(name, names)}`;
  }
}

export function notFound(kind: string, id: string, project: string): RunyardError {
  return new RunyardError('not-found', `Project ${quote(project)} has no ${kind} ${quote(id)}.`);
}
