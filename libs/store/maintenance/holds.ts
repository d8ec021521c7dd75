import type { Document } from 'mongodb';
import { batchesOf } from '../batches.ts';
import { newId, secondsFromNow, type Collections } from '../database.ts';

/** Keeps blobs from the collector for as long as a backup or a restore lasts. If its API dies, they lapse. */
export class Holds {
  readonly #holder = newId();
  readonly #timer: NodeJS.Timeout;
  /** Matches the blobs that are held. */
  readonly filter: Document = { 'holds.holder': this.#holder };
  count = 0;

  constructor(
    private readonly db: Collections,
    private readonly seconds: number,
  ) {
    this.#timer = setInterval(() => void this.#renew().catch(() => {}), (seconds * 1000) / 4);
  }

  /** Gives the hashes that the store does not have. */
  async add(hashes: readonly string[]): Promise<Set<string>> {
    const missing = new Set(hashes);
    for (const batch of batchesOf([...missing])) {
      const named = { sha256: { $in: batch } };
      const { modifiedCount } = await this.db.blobs.updateMany(
        { ...named, 'holds.holder': { $ne: this.#holder } },
        {
          $push: { holds: { holder: this.#holder, until: secondsFromNow(this.seconds) } },
          $inc: { revision: 1 },
        },
      );
      this.count += modifiedCount;
      for (const sha256 of await this.db.blobs.distinct('sha256', { ...named, ...this.filter }))
        missing.delete(sha256!);
    }
    return missing;
  }

  /** Also takes the holds of `others` off these blobs. */
  async release(others: readonly string[] = []): Promise<void> {
    clearInterval(this.#timer);
    if (this.count === 0) return;
    const holds = { holder: { $in: [this.#holder, ...others] } };
    await this.db.blobs.updateMany(this.filter, { $pull: { holds } });
  }

  async #renew(): Promise<void> {
    await this.db.blobs.updateMany(this.filter, {
      $set: { 'holds.$.until': secondsFromNow(this.seconds) },
      $inc: { revision: 1 },
    });
  }
}
