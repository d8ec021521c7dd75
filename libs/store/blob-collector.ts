import type { Document } from 'mongodb';
import type { BlobContent } from './blob-content.ts';
import { secondsFromNow, type Collections } from './database.ts';
import type { BlobDoc } from './documents.ts';

/** A blob that is in use is looked at again this often, in case its last reference went unnoticed. */
const RECHECK_SECONDS = 24 * 3600;
const BLOBS_PER_PASS = 500;

/** Frees the disk of blobs that nothing refers to or holds. */
export class BlobCollector {
  constructor(
    private readonly db: Collections,
    private readonly content: BlobContent,
  ) {}

  /** Call after removing references to these blobs. */
  async release(hashes: readonly string[]): Promise<void> {
    if (hashes.length === 0) return;
    for await (const blob of this.db.blobs.find({ sha256: { $in: hashes } })) await this.#examine(blob);
  }

  async collectDue(): Promise<void> {
    const due = this.db.blobs.find({ checkAt: { $lte: new Date() } }).limit(BLOBS_PER_PASS);
    for (const blob of await due.toArray()) await this.#examine(blob);
  }

  /** Does nothing if the blob has changed since it was read. */
  async discard({ _id, revision }: BlobDoc): Promise<void> {
    const { matchedCount } = await this.db.blobs.updateOne(
      { _id, revision },
      { $set: { state: 'discarded', checkAt: new Date() }, $unset: { sha256: true } },
    );
    if (matchedCount === 0) return;
    await this.content.erase(_id);
    await this.db.blobs.deleteOne({ _id, revision });
  }

  async #examine(blob: BlobDoc): Promise<void> {
    const heldUntil = new Date(Math.max(0, ...blob.holds.map(({ until }) => until.getTime())));
    const isHeld = heldUntil > new Date();
    if (!isHeld && !(blob.sha256 && (await this.#isReferenced(blob.sha256)))) return this.discard(blob);
    const checkAt = isHeld ? heldUntil : secondsFromNow(RECHECK_SECONDS);
    await this.db.blobs.updateOne({ _id: blob._id, revision: blob.revision }, { $set: { checkAt } });
  }

  async #isReferenced(sha256: string): Promise<boolean> {
    const idOnly = { projection: { _id: 1 } };
    const inAny = (...fields: string[]): Document => ({
      $or: fields.map((field) => ({ [`${field}.sha256`]: sha256 })),
    });
    // In the order in which references are copied: from a sweep to its tasks, and from a task to its model.
    if (await this.db.sweeps.findOne(inAny('script.snapshot'), idOnly)) return true;
    const inTask = inAny('files', 'stagedModel.weights', 'script.snapshot');
    if (await this.db.tasks.findOne(inTask, idOnly)) return true;
    const others = await Promise.all([
      this.db.models.findOne(inAny('weights', 'files'), idOnly),
      this.db.datasets.findOne({ 'files.sha256': sha256 }, idOnly),
      this.db.checkpoints.findOne({ sha256 }, idOnly),
    ]);
    return others.some(Boolean);
  }
}
