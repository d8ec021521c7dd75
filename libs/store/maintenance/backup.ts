/**
 * A standalone MongoDB has no snapshot to read from, so the order of reading keeps a backup sound: a record
 * is read before those that it needs, and its blobs are held from then until they are copied.
 */
import { randomUUID } from 'node:crypto';
import { BSON, type Collection, type Document } from 'mongodb';
import { hasErrorCode, quote, RunyardError, suggest, type BackupSummary } from '#protocol';
import type { Frame } from '#protocol/backup';
import { REFERENCES } from '../blob-collector.ts';
import { clockTime } from '../clock.ts';
import type { Collections } from '../database.ts';
import type { TaskDoc } from '../documents.ts';
import { CURRENT_FORMAT } from '../format.ts';
import type { SweepDoc } from '../sweep-document.ts';
import { marked, valuesAt, type BackedUp } from './collections.ts';
import type { Context } from './context.ts';
import { Holds } from './holds.ts';
import { PAGE, pageOptionsOf, pagesBy, pagesOf } from './pages.ts';
import { atRest, lastWriterOf, WITHOUT_LATER_ATTEMPTS } from './tasks.ts';

const FRAME_BYTES = 2 ** 20;
const MOST_WARNINGS = 100;
const BY_AGE = ['createdAt', '_id'] as const;

type Frames = AsyncGenerator<Frame>;

/** Of the named projects, or of all. */
export async function* backupFrames(context: Context, named?: readonly string[]): Frames {
  const { db, graceSeconds } = context;
  const all = (await db.projects.find({}, { projection: { _id: 1 } }).toArray()).map(({ _id }) => _id).sort();
  const unknown = named?.find((name) => !all.includes(name));
  if (unknown !== undefined)
    throw new RunyardError('not-found', `There is no project ${quote(unknown)}. ${suggest(unknown, all)}`);
  const projects = all.filter((name) => named?.includes(name) ?? true);
  const createdAt = clockTime().toISOString();
  yield { kind: 'header', value: { id: randomUUID(), storeFormat: CURRENT_FORMAT, createdAt, projects } };

  const summary: BackupSummary = { projects, records: {}, blobs: 0, blobBytes: 0, warnings: [] };
  yield* registryFrames(db, summary, named);
  for (const project of projects) {
    const holds = new Holds(db, graceSeconds);
    try {
      yield* new ProjectBackup(context, project, holds, summary).frames();
    } finally {
      await holds.release();
    }
  }
  yield { kind: 'end', value: summary };
}

function* documentFrames(summary: BackupSummary, name: BackedUp, docs: Document[]): Generator<Frame> {
  if (docs.length === 0) return;
  summary.records[name] = (summary.records[name] ?? 0) + docs.length;
  yield { kind: 'collection', value: name };
  const parts: Uint8Array[] = [];
  let size = 0;
  for (const [index, doc] of docs.entries()) {
    parts.push(BSON.serialize(doc));
    size += parts.at(-1)!.length;
    if (size < FRAME_BYTES && index < docs.length - 1) continue;
    yield { kind: 'documents', value: Buffer.concat(parts.splice(0)) };
    size = 0;
  }
}

async function* registryFrames(db: Collections, summary: BackupSummary, named?: readonly string[]): Frames {
  for await (const page of pagesBy(db.registeredModels, named ? { projects: { $in: named } } : {}, ['_id'])) {
    const entries = page.map((entry) => ({
      ...entry,
      projects: entry.projects.filter((project) => summary.projects.includes(project)),
    }));
    yield* documentFrames(summary, 'registeredModels', entries);
    const versions: Document = {
      $or: page.map(({ _id, lastVersion }) => ({ registeredId: _id, version: { $lte: lastVersion } })),
      project: { $in: [...summary.projects, null] },
    };
    for await (const docs of pagesOf(db.modelVersions.find(versions, PAGE)))
      yield* documentFrames(summary, 'modelVersions', docs);
  }
}

function blobsOf(name: BackedUp, doc: Document): string[] {
  return REFERENCES.flat().flatMap(([collection, path]) => (collection === name ? valuesAt(doc, path) : []));
}

class ProjectBackup {
  /** By sweep, how many trials it had decided on when it was read. */
  readonly #trials = new Map<string, number>();

  constructor(
    private readonly context: Context,
    private readonly project: string,
    private readonly holds: Holds,
    private readonly summary: BackupSummary,
  ) {}

  async *frames(): Frames {
    const { project } = this;
    yield { kind: 'project', value: project };
    const { restore, ...doc } = (await marked(this.context.db).findOne({ _id: project }))!;
    if (restore?.finished === false)
      this.#warn(`Project ${quote(project)} is only partly restored. Run that restore again.`);
    yield* documentFrames(this.summary, 'projects', [doc]);
    yield* this.#matching('aliases', { project });
    for await (const sweeps of this.#byAge<SweepDoc>('sweeps')) {
      for (const { _id, made } of sweeps)
        this.#trials.set(
          _id,
          made.reduce((sum, count) => sum + count, 0),
        );
      yield* documentFrames(this.summary, 'sweeps', sweeps);
    }
    for await (const tasks of this.#byAge<TaskDoc>('tasks')) yield* this.#tasks(tasks);
    for (const name of ['logRecords', 'models', 'architectures', 'datasets'] as const)
      for await (const docs of this.#byAge(name)) yield* documentFrames(this.summary, name, docs);
    yield* this.#matching('versionCounters', { '_id.project': project });
    for (const sha256 of this.holds.hashes) yield* this.#blob(sha256);
  }

  async *#tasks(page: TaskDoc[]): Frames {
    // The restored sweep will make its later trials itself.
    const tasks = page.filter(
      ({ sweepId, trial }) => !sweepId || trial! <= (this.#trials.get(sweepId) ?? -1),
    );
    yield* documentFrames(this.summary, 'tasks', tasks.map(atRest));
    const lastWriters = new Map(tasks.map((task) => [task._id, lastWriterOf(task)]));
    for (const [name, trim] of Object.entries(WITHOUT_LATER_ATTEMPTS)) {
      yield* this.#matching(name as BackedUp, { taskId: { $in: [...lastWriters.keys()] } }, (doc) => {
        const last = lastWriters.get(doc.taskId)!;
        return doc.attempt > last ? trim(doc, last) : [doc];
      });
    }
  }

  async *#matching(name: BackedUp, filter: Document, change = (doc: Document) => [doc]): Frames {
    for await (const page of pagesOf(this.#collection(name).find(filter, pageOptionsOf(name))))
      yield* documentFrames(this.summary, name, (await this.#held(name, page)).flatMap(change));
  }

  async *#byAge<Doc extends Document>(name: BackedUp): AsyncGenerator<Doc[]> {
    for await (const page of pagesBy(this.#collection(name), { project: this.project }, BY_AGE))
      yield (await this.#held(name, page)) as Doc[];
  }

  /** Holds the documents' blobs. One that has lost a blob since it was read has changed or gone. */
  async #held(name: BackedUp, docs: Document[]): Promise<Document[]> {
    const missing = await this.holds.add(docs.flatMap((doc) => blobsOf(name, doc)));
    if (missing.size === 0) return docs;
    const kept: Document[] = [];
    for (const doc of docs) {
      const lost = blobsOf(name, doc).filter((sha256) => missing.has(sha256));
      const fresh = lost.length > 0 ? await this.#reread(name, doc) : doc;
      if (!fresh) continue;
      if (blobsOf(name, fresh).join() !== blobsOf(name, doc).join()) {
        kept.push(...(await this.#held(name, [fresh])));
      } else {
        for (const sha256 of lost) this.#warnOfBlob(sha256);
        kept.push(fresh);
      }
    }
    return kept;
  }

  /** A checkpoint that has gone was dropped for a newer one, from which the task can resume as well. */
  async #reread(name: BackedUp, { _id, taskId }: Document): Promise<Document | null> {
    const same = await this.#collection(name).findOne({ _id });
    if (same || name !== 'checkpoints') return same;
    return this.#collection(name).findOne({ taskId }, { sort: { step: -1 } });
  }

  async *#blob(sha256: string): Frames {
    const noteLoss = (error: unknown): undefined => {
      // A hub that has lost one file needs its backup all the more.
      if (!hasErrorCode(error, 'damaged-blob', 'not-found')) throw error;
      this.#warnOfBlob(sha256);
    };
    const blob = await this.context.blobs.open(this.project, sha256).catch(noteLoss);
    if (!blob) return;
    yield { kind: 'blob', value: { sha256, size: blob.size } };
    let intact = false;
    try {
      for await (const value of blob.read()) yield { kind: 'content', value };
      intact = true;
      this.summary.blobs++;
      this.summary.blobBytes += blob.size;
    } catch (error) {
      noteLoss(error);
    }
    yield { kind: 'blobEnd', value: { intact } };
  }

  #collection(name: BackedUp): Collection {
    return this.context.database.collection(name);
  }

  #warnOfBlob(sha256: string): void {
    const fix = 'Storing the same content again mends it.';
    this.#warn(`Blob ${sha256} of project ${quote(this.project)} was damaged or missing in the hub. ${fix}`);
  }

  #warn(text: string): void {
    const { warnings } = this.summary;
    if (warnings.includes(text) || warnings.length > MOST_WARNINGS) return;
    warnings.push(warnings.length < MOST_WARNINGS ? text : 'There is more damage. Run `runyard doctor`.');
  }
}
