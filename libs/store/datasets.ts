import { quote, RunyardError, suggest } from '#protocol';
import type {
  DatasetQuery,
  DatasetRecord,
  DatasetReference,
  ListQuery,
  NewDataset,
  Page,
  TagChange,
} from '#protocol';
import { clockTime } from './clock.ts';
import type { BlobCollector } from './blob-collector.ts';
import type { Blobs } from './blobs.ts';
import { newId, unlessDuplicate, type Collections } from './database.ts';
import { refuseIfDatasetsInUse } from './delete-guards.ts';
import type { DatasetDoc } from './documents.ts';
import { toEntries } from './entries.ts';
import type { Projects } from './projects.ts';
import { number, OWNED_FIELDS, text, type Fields } from './query/fields.ts';
import { MAX_SORT_KEYS } from './query/order.ts';
import { findPage } from './query/page.ts';
import { toDatasetRecord } from './records.ts';
import { changeTags } from './tags.ts';

export const DATASET_FIELDS: Fields = {
  plain: { ...OWNED_FIELDS, version: number('version'), kind: text('kind') },
  lists: ['tags', 'summary'],
};

/** A `reference` is `name` for the newest version, `name@version`, or an id. */
export class Datasets {
  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
    private readonly blobs: Blobs,
    private readonly collector: BlobCollector,
  ) {}

  async create(project: string, dataset: NewDataset, requestKey?: string): Promise<DatasetRecord> {
    const { name, kind, files } = dataset;
    const earlier = requestKey && (await this.db.datasets.findOne({ project, requestKey }));
    if (earlier) return toDatasetRecord(earlier);
    return this.blobs.referring(project, files, async () => {
      await this.projects.ensure(project);
      const counter = await this.db.versionCounters.findOneAndUpdate(
        { _id: { project, name } },
        { $inc: { version: 1 } },
        { upsert: true, returnDocument: 'after' },
      );
      const doc: DatasetDoc = {
        _id: newId(),
        project,
        name,
        version: counter!.version,
        kind,
        summary: toEntries(dataset.summary),
        files,
        tags: toEntries(dataset.tags),
        createdAt: clockTime(),
        requestKey,
      };
      const isNew = await unlessDuplicate(this.db.datasets.insertOne(doc));
      return isNew ? toDatasetRecord(doc) : this.create(project, dataset, requestKey);
    });
  }

  list(project: string, query: ListQuery): Promise<Page<DatasetRecord>> {
    return findPage(
      { collection: this.db.datasets, fields: DATASET_FIELDS, scope: { project } },
      query,
      toDatasetRecord,
    );
  }

  async get(project: string, reference: DatasetReference): Promise<DatasetRecord> {
    if (typeof reference !== 'string') return this.#top(project, reference);
    const [, name = reference, version] = /^(.*)@(.*)$/s.exec(reference) ?? [];
    const wanted =
      version === undefined ? { name } : { name, version: /^\d+$/.test(version) ? Number(version) : 0 };
    const doc =
      (await this.db.datasets.findOne({ project, ...wanted }, { sort: { version: -1 } })) ??
      (await this.db.datasets.findOne({ project, _id: reference }));
    if (!doc) throw new RunyardError('not-found', await this.#absence(project, name, version));
    return toDatasetRecord(doc);
  }

  async tag(project: string, reference: string, change: TagChange): Promise<DatasetRecord> {
    const { id } = await this.get(project, reference);
    await changeTags(this.db.datasets, id, change);
    return this.get(project, id);
  }

  /** Refused while an unfinished task needs the version. Finished tasks and models keep its name. */
  async delete(project: string, reference: string): Promise<void> {
    const { id, name, version, files } = await this.get(project, reference);
    if (reference === name) {
      // Repeated after a lost reply, "the newest" would delete one version after another.
      throw new RunyardError('invalid-request', `Name the version to delete, such as ${name}@${version}.`);
    }
    await refuseIfDatasetsInUse(this.db, project, [id]);
    await this.db.datasets.deleteOne({ _id: id });
    await this.collector.release(files.map(({ sha256 }) => sha256));
  }

  async #top(project: string, { where = {}, sort = [] }: DatasetQuery): Promise<DatasetRecord> {
    const terms = [sort].flat();
    const field = terms[0]?.replace(/^[-+ ]/, '') ?? 'createdAt';
    // Without a value to sort by, which one comes first would be chance. Among equals, the newest does.
    const ranked = { $and: [where, { [field]: { $ne: null } }] };
    const order = terms.length < MAX_SORT_KEYS ? [...terms, '-createdAt'] : terms;
    const [top] = (await this.list(project, { where: ranked, sort: order, limit: 1 })).items;
    if (top) return top;
    const [unranked] = (await this.list(project, { where, limit: 1 })).items;
    throw new RunyardError(
      'not-found',
      unranked
        ? `No matching dataset has a value for ${quote(field)}. Sort by another.`
        : `No dataset of project ${quote(project)} matches ${quote(where)}. Loosen where; \`runyard dataset list\` shows them.`,
    );
  }

  async #absence(project: string, name: string, version: string | undefined): Promise<string> {
    const versions = (await this.db.datasets.distinct('version', { project, name })).sort((a, b) => a - b);
    if (versions.length > 0) {
      const offBy = (candidate: number): number => Math.abs(candidate - (Number(version) || 0));
      const nearest = versions.reduce((best, each) => (offBy(each) <= offBy(best) ? each : best));
      const hint = `Did you mean ${quote(`${name}@${nearest}`)}? The newest version is ${versions.at(-1)}.`;
      return `Dataset ${quote(name)} has no version ${quote(version)}. ${hint}`;
    }
    const names = await this.db.datasets.distinct('name', { project });
    const hint =
      names.length > 0
        ? suggest(name, names)
        : `${await this.projects.absence(project)} Store one with \`runyard dataset add\`.`.trim();
    return `Project ${quote(project)} has no dataset ${quote(name)}. ${hint}`;
  }
}
