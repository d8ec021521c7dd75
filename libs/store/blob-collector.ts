import { batchesOf } from './batches.ts';
import type { BlobContent } from './blob-content.ts';
import { clockMs, clockTime, secondsFromNow } from './clock.ts';
import type { Collections } from './database.ts';
import type { BlobDoc } from './documents.ts';

/** A blob that is in use is looked at again this often, in case its last reference went unnoticed. */
const RECHECK_SECONDS = 24 * 3600;
const BLOBS_PER_PASS = 500;

/** In the order in which references are copied: from a sweep to its tasks, and from a task to its model. */
export const REFERENCES = [
  [['sweeps', 'script.snapshot.sha256']],
  [
    ['tasks', 'files.sha256'],
    ['tasks', 'stagedModel.weights.sha256'],
    ['tasks', 'stagedModel.files.sha256'],
    ['tasks', 'script.snapshot.sha256'],
  ],
  [
    ['models', 'weights.sha256'],
    ['models', 'files.sha256'],
    ['datasets', 'files.sha256'],
    ['checkpoints', 'sha256'],
  ],
] as const;

export function heldUntil({ holds }: BlobDoc): number {
  return Math.max(0, ...holds.map(({ until }) => until.getTime()));
}

/** Frees the disk of blobs that nothing refers to or holds. */
export class BlobCollector {
  constructor(
    private readonly db: Collections,
    private readonly content: BlobContent,
  ) {}

  /** Call after removing references to these blobs. */
  async release(hashes: readonly string[]): Promise<void> {
    for (const batch of batchesOf([...new Set(hashes)])) {
      await this.#examine(await this.db.blobs.find({ sha256: { $in: batch } }).toArray());
    }
  }

  async collectDue(): Promise<void> {
    const due = this.db.blobs.find({ checkAt: { $lte: clockTime() } }).limit(BLOBS_PER_PASS);
    await this.#examine(await due.toArray());
  }

  /** Leaves a blob that has changed since it was read, and gives the others. */
  async discard(blobs: readonly BlobDoc[]): Promise<BlobDoc[]> {
    if (blobs.length === 0) return [];
    const unchanged = {
      $or: blobs.map(({ _id, revision }) => ({ _id, revision })),
      _id: { $in: blobs.map(({ _id }) => _id) },
    };
    await this.db.blobs.updateMany(unchanged, {
      $set: { state: 'discarded', checkAt: clockTime() },
      $unset: { sha256: true },
    });
    const discarded = { ...unchanged, state: 'discarded' } as const;
    const ids = await this.db.blobs.distinct('_id', discarded);
    await this.content.erase(ids);
    await this.db.blobs.deleteMany(discarded);
    const erased = new Set(ids.map(String));
    return blobs.filter(({ _id }) => erased.has(String(_id)));
  }

  async #examine(blobs: readonly BlobDoc[]): Promise<void> {
    const now = clockMs();
    const isHeld = (blob: BlobDoc): boolean => heldUntil(blob) > now;
    const referenced = await this.referenced(
      blobs.flatMap((blob) => (isHeld(blob) ? [] : (blob.sha256 ?? []))),
    );
    const stays = (blob: BlobDoc): boolean => isHeld(blob) || referenced.has(blob.sha256 ?? '');
    await this.discard(blobs.filter((blob) => !stays(blob)));
    const rechecks = blobs.filter(stays).map((blob) => {
      const checkAt = isHeld(blob) ? new Date(heldUntil(blob)) : secondsFromNow(RECHECK_SECONDS);
      return {
        updateOne: { filter: { _id: blob._id, revision: blob.revision }, update: { $set: { checkAt } } },
      };
    });
    if (rechecks.length > 0) await this.db.blobs.bulkWrite(rechecks, { ordered: false });
  }

  async referenced(hashes: readonly string[]): Promise<Set<string>> {
    const referenced = new Set<string>();
    for (const places of REFERENCES) {
      const open = { $in: hashes.filter((sha256) => !referenced.has(sha256)) };
      if (open.$in.length === 0) break;
      const found = await Promise.all(
        places.map(([collection, path]) =>
          this.db[collection]
            .aggregate<{ _id: string }>([
              { $match: { [path]: open } },
              { $project: { sha256: `$${path}` } },
              { $unwind: '$sha256' },
              { $match: { sha256: open } },
              { $group: { _id: '$sha256' } },
            ])
            .toArray(),
        ),
      );
      for (const { _id } of found.flat()) referenced.add(_id);
    }
    return referenced;
  }
}
