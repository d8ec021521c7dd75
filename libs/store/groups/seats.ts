import type { Document } from 'mongodb';
import { startOf } from '../claimable.ts';
import { unlessDuplicate, type Collections } from '../database.ts';
import type { RunnerDoc } from '../documents.ts';
import { announceStatus, type Observer } from '../observer.ts';
import {
  admittedBy,
  kindOf,
  shortageOf,
  slotsFor,
  WAITING_GROUPS,
  waitingGroups,
  type WaitingGroup,
} from './capacity.ts';
import type { SeatDoc } from './documents.ts';

/** A seat lapses after this share of a lease, so that a runner that died is seldom made a worker. */
const SEAT_LEASES = 1 / 3;

/**
 * Gathers slots for tasks with several workers. A free slot sits at the first such task that could start, in an
 * order that all slots share, and moves whenever another comes first. So the first task gets every slot that it can
 * use, and no two wait for each other's. One write turns enough seats into an attempt.
 */
export class Seats {
  constructor(
    private readonly db: Collections,
    private readonly observer: Observer,
    private readonly leaseSeconds: number,
  ) {}

  /** The group that a free slot of this runner should wait for. */
  async firstFor(runner: RunnerDoc, device: string): Promise<WaitingGroup | undefined> {
    if (!runner.groupsJson) return undefined;
    const kind = kindOf(device);
    const plausible = (online: RunnerDoc[]): Document => ({
      $and: [admittedBy(runner), { workers: { $lte: slotsFor(online, kind) } }],
    });
    for await (const groups of waitingGroups(this.db, this.leaseSeconds, plausible)) {
      const first = groups.find(
        ({ runners, workers }) =>
          runners.some(({ _id }) => _id === runner._id) && slotsFor(runners, kind) >= workers,
      );
      if (first) return first;
    }
    return undefined;
  }

  /** Takes or keeps a seat, and starts the task if that makes enough. */
  async sit(taskId: string, seat: Omit<SeatDoc, 'seenAt'>): Promise<void> {
    const stays = {
      $and: [
        { $ne: ['$$this.tokenHash', seat.tokenHash] },
        { $gt: ['$$this.seenAt', { $subtract: ['$$NOW', this.leaseSeconds * SEAT_LEASES * 1000] }] },
      ],
    };
    const others = { $filter: { input: { $ifNull: ['$seats', []] }, cond: stays } };
    const own = { $mergeObjects: [{ $literal: seat }, { seenAt: '$$NOW' }] };
    const waiting = { _id: taskId, ...WAITING_GROUPS };
    // The same claim, sent twice at once, may have sat down elsewhere.
    await unlessDuplicate(
      this.db.tasks.updateOne(waiting, [{ $set: { seats: { $concatArrays: [others, [own]] } } }]),
    );

    const task = await this.db.tasks.findOne(waiting, { projection: { seats: 1, workers: 1 } });
    const alike = task?.seats?.filter(({ device }) => kindOf(device) === kindOf(seat.device)) ?? [];
    if (!task || alike.length < task.workers) return;
    const chosen = alike.sort(byPlace).slice(0, task.workers);
    await this.db.tasks.updateOne(
      { ...waiting, 'seats.tokenHash': { $all: chosen.map(({ tokenHash }) => tokenHash) } },
      [{ $set: startOf(chosen, this.leaseSeconds) }, { $unset: 'seats' }],
    );
  }

  /** False if the seat is gone, most often because the task has just started with it. */
  async leave(tokenHash: string): Promise<boolean> {
    return (await this.#remove({ 'seats.tokenHash': tokenHash }, { tokenHash })) > 0;
  }

  async leaveAllOf(runnerId: string): Promise<void> {
    await this.#remove({ ...WAITING_GROUPS, 'seats.runnerId': runnerId }, { runnerId });
  }

  /** Keeps the `reason` of each waiting group true. */
  async explain(): Promise<void> {
    // One trial speaks for its sweep, which may have thousands.
    const speakers = new Map<string, string>();
    for await (const groups of waitingGroups(this.db, this.leaseSeconds)) {
      const outdated = groups.filter((group) => group.reason !== shortageOf(group));
      if (outdated.length === 0) continue;
      await this.db.tasks.bulkWrite(
        outdated.map((group) => ({
          updateOne: {
            filter: { _id: group._id, status: 'queued' },
            update: { $set: { reason: shortageOf(group) } },
          },
        })),
      );
      for (const { _id, sweepId } of outdated) speakers.set(sweepId ?? _id, _id);
    }
    if (speakers.size === 0) return;
    const changed = this.db.tasks.find({ _id: { $in: [...speakers.values()] }, status: 'queued' });
    await announceStatus(this.observer, await changed.toArray());
  }

  async #remove(tasks: Document, seats: Partial<SeatDoc>): Promise<number> {
    return (await this.db.tasks.updateMany(tasks, { $pull: { seats } })).modifiedCount;
  }
}

/** The workers of one runner get neighbouring ranks. */
function byPlace(a: SeatDoc, b: SeatDoc): number {
  const placeOf = ({ runnerName, runnerId, device }: SeatDoc): string =>
    `${runnerName} ${runnerId} ${device}`;
  return placeOf(a).localeCompare(placeOf(b), 'en', { numeric: true });
}
