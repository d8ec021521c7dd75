import type { Document, UpdateFilter } from 'mongodb';
import { batchesOf } from '../batches.ts';
import { secondsFromNow } from '../clock.ts';
import { newId, type Collections } from '../database.ts';
import type { BlobDoc } from '../documents.ts';

/** Keeps blobs from the collector for as long as a backup or a restore lasts. If its API dies, they lapse. */
export class Holds {
  readonly hashes = new Set<string>();
  readonly #holder = newId();
  readonly #timer: NodeJS.Timeout;

  constructor(
    private readonly db: Collections,
    private readonly seconds: number,
  ) {
    const renew = (): Promise<void> =>
      this.#update({ $set: { 'holds.$.until': secondsFromNow(seconds) }, $inc: { revision: 1 } });
    this.#timer = setInterval(() => void renew().catch(() => {}), (seconds * 1000) / 4);
  }

  /** Gives the hashes that the store does not have. */
  async add(hashes: readonly string[]): Promise<Set<string>> {
    const missing = new Set(hashes.filter((sha256) => !this.hashes.has(sha256)));
    for (const batch of batchesOf([...missing])) {
      const hold = { holder: this.#holder, until: secondsFromNow(this.seconds) };
      await this.db.blobs.updateMany(
        { sha256: { $in: batch } },
        { $push: { holds: hold }, $inc: { revision: 1 } },
      );
      for (const sha256 of await this.db.blobs.distinct('sha256', this.#heldOf(batch))) {
        this.hashes.add(sha256!);
        missing.delete(sha256!);
      }
    }
    return missing;
  }

  /** Also takes the holds of `others` off these blobs. */
  async release(others: readonly string[] = []): Promise<void> {
    clearInterval(this.#timer);
    await this.#update({ $pull: { holds: { holder: { $in: [this.#holder, ...others] } } } });
  }

  #heldOf(hashes: string[]): Document {
    return { sha256: { $in: hashes }, 'holds.holder': this.#holder };
  }

  async #update(changes: UpdateFilter<BlobDoc>): Promise<void> {
    for (const batch of batchesOf([...this.hashes]))
      await this.db.blobs.updateMany(this.#heldOf(batch), changes);
  }
}
