/** Finds lost and damaged content. What is deleted meanwhile is no fault. */
import type { Collection, Document } from 'mongodb';
import { hasErrorCode, type BlobFault, type DataCheckStep } from '#protocol';
import { REFERENCES } from './blob-collector.ts';
import type { BlobContent } from './blob-content.ts';
import type { Collections } from './database.ts';
import type { BlobDoc } from './documents.ts';

const BATCH_SIZE = 500;

const KINDS = {
  datasets: 'dataset',
  models: 'model',
  tasks: 'task',
  checkpoints: 'checkpoint',
  sweeps: 'sweep',
} as const;

type Tally = Omit<DataCheckStep, 'faults' | 'done'>;

interface Reference {
  _id: string;
  sha256: string;
  project: string;
  reference: string;
}

export class DataCheck {
  constructor(
    private readonly db: Collections,
    private readonly content: BlobContent,
  ) {}

  /** A step follows each batch and each chunk hashed, so that the caller can show life, or stop. */
  async *run(deep: boolean): AsyncGenerator<DataCheckStep> {
    const tally: Tally = { blobs: 0, hashedBytes: 0, references: 0 };
    const step = (faults: BlobFault[] = [], done = false): DataCheckStep => ({ ...tally, faults, done });

    const damaged = new Set<string>();
    for await (const blobs of this.#storedBlobs()) {
      const whole = await this.#withAllChunks(blobs);
      for (const blob of blobs) {
        const { _id, size, sha256 = '' } = blob;
        try {
          if (blob.damaged) damaged.add(sha256);
          else if (deep || !whole.has(blob)) {
            for await (const chunk of this.content.read(_id, { sha256, size })) {
              tally.hashedBytes += chunk.length;
              yield step();
            }
          }
        } catch (error) {
          if (!hasErrorCode(error, 'damaged-blob')) throw error;
          if (await this.#markDamaged(blob)) damaged.add(sha256);
        }
        tally.blobs++;
      }
      yield step();
    }

    const unneeded = new Set(damaged);
    for (const [name, path] of REFERENCES.flat()) {
      for await (const references of this.#references(name, path)) {
        const faults = await this.#follow(name, path, references, damaged);
        for (const { sha256 } of faults) unneeded.delete(sha256);
        tally.references += references.length;
        yield step(faults);
      }
    }
    yield step(
      [...unneeded].map((sha256) => ({ sha256, damage: 'damaged', record: null })),
      true,
    );
  }

  /** Unmarked, it would make the hub drop a sound copy as a duplicate. False if it is being collected. */
  async #markDamaged({ _id }: BlobDoc): Promise<boolean> {
    const marked = await this.db.blobs.updateOne({ _id, state: 'stored' }, { $set: { damaged: true } });
    return marked.matchedCount > 0;
  }

  /** A query for each batch, since a cursor would time out while large blobs are hashed. */
  async *#storedBlobs(): AsyncGenerator<BlobDoc[]> {
    for (let after = {}; ;) {
      const options = { sort: { _id: 1 }, limit: BATCH_SIZE } as const;
      const blobs = await this.db.blobs.find({ ...after, state: 'stored' }, options).toArray();
      if (blobs.length === 0) return;
      yield blobs;
      after = { _id: { $gt: blobs.at(-1)!._id } };
    }
  }

  /** Counts in the chunks' index, and so reads no content. */
  async #withAllChunks(blobs: readonly BlobDoc[]): Promise<Set<BlobDoc>> {
    const ids = { $in: blobs.map(({ _id }) => _id) };
    const [files, counts] = await Promise.all([
      this.db.files.find({ _id: ids }).toArray(),
      this.db.chunks
        .aggregate([{ $match: { files_id: ids } }, { $group: { _id: '$files_id', count: { $sum: 1 } } }])
        .toArray(),
    ]);
    const [fileOf, chunksOf] = [byId(files), byId(counts)];
    return new Set(
      blobs.filter(({ _id, size }) => {
        const file = fileOf.get(String(_id));
        const count = chunksOf.get(String(_id))?.count ?? 0;
        return file?.length === size && count === Math.ceil(size / file.chunkSize);
      }),
    );
  }

  async *#references(name: keyof typeof KINDS, path: string): AsyncGenerator<Reference[]> {
    const sha256 = `$${path}`;
    const ofTask = { from: 'tasks', localField: 'taskId', foreignField: '_id', as: 'task' };
    const reference = name === 'datasets' ? { $concat: ['$name', '@', { $toString: '$version' }] } : '$_id';
    const naming =
      name === 'checkpoints'
        ? [
            { $lookup: ofTask },
            // Drops the checkpoints of a task that is being deleted.
            { $unwind: '$task' },
            { $project: { sha256, project: '$task.project', reference: '$taskId' } },
          ]
        : [{ $project: { sha256, project: 1, reference } }];
    const stages = [{ $match: { [path]: { $exists: true } } }, ...naming, { $unwind: '$sha256' }];
    let batch: Reference[] = [];
    for await (const found of this.db[name].aggregate<Reference>(stages, { batchSize: BATCH_SIZE })) {
      if (batch.push(found) < BATCH_SIZE) continue;
      yield batch;
      batch = [];
    }
    yield batch;
  }

  async #follow(
    name: keyof typeof KINDS,
    path: string,
    references: readonly Reference[],
    damaged: ReadonlySet<string>,
  ): Promise<BlobFault[]> {
    const named = { sha256: { $in: references.map(({ sha256 }) => sha256) } };
    const blobs = await this.db.blobs.find(named, { projection: { sha256: 1, projects: 1 } }).toArray();
    const projectsOf = new Map(blobs.map(({ sha256, projects }) => [sha256, projects]));
    const records = this.db[name] as unknown as Collection<{ _id: string }>;
    const faults: BlobFault[] = [];
    for (const { _id, sha256, project, reference } of references) {
      const isThere = projectsOf.get(sha256)?.includes(project);
      if (isThere && !damaged.has(sha256)) continue;
      const damage = isThere ? 'damaged' : 'missing';
      // A record goes before its blobs do, so one that is still there has truly lost this.
      if (await records.countDocuments({ _id, [path]: sha256 }))
        faults.push({ sha256, damage, record: { kind: KINDS[name], project, reference } });
    }
    return faults;
  }
}

function byId(docs: readonly Document[]): Map<string, Document> {
  return new Map(docs.map((doc) => [String(doc._id), doc]));
}
