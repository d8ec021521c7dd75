import type { Document } from 'mongodb';
import { quote, RunyardError, stringifyJson } from '#protocol';
import type { Heartbeat, ListQuery, NewRunner, Page, QueueRecord, RunnerRecord, Waiting } from '#protocol';
import { clockTime } from './clock.ts';
import { claimable } from './claimable.ts';
import { FLEETING } from './connection.ts';
import type { Collections } from './database.ts';
import type { RunnerDoc, TaskDoc } from './documents.ts';
import { toEntries } from './entries.ts';
import type { Seats } from './groups/seats.ts';
import type { Leases } from './leases.ts';
import { date, OWNED_FIELDS, text, type Fields } from './query/fields.ts';
import { findPage } from './query/page.ts';
import { within, type Reach } from './reach.ts';
import { stampOf } from './records.ts';
import { describeQueues, explainWaiting, type KnownRunner } from './waiting.ts';

const SEEN_NOW = { $currentDate: { lastSeenAt: true } } as const;

/** The runners that may serve a project within reach. */
function serving(reach: Reach): Document {
  return reach ? { $or: [{ projects: null }, within(reach, 'projects')] } : {};
}

export class Runners {
  readonly #statusStage: Document;
  readonly #fields: Fields;

  constructor(
    private readonly db: Collections,
    private readonly leases: Leases,
    private readonly seats: Seats,
    offlineAfterSeconds: number,
  ) {
    const isSilent = { $gt: ['$$NOW', { $add: ['$lastSeenAt', offlineAfterSeconds * 1000] }] };
    this.#statusStage = {
      $set: {
        status: {
          $cond: [
            isSilent,
            'offline',
            { $cond: [{ $or: ['$draining', '$drained', '$trouble'] }, 'draining', 'online'] },
          ],
        },
      },
    };
    const status = text('status', { stages: [this.#statusStage] });
    const plain = { ...OWNED_FIELDS, status, hostname: text('hostname'), lastSeenAt: date('lastSeenAt') };
    this.#fields = { plain, lists: ['tags'] };
  }

  async register(
    id: string,
    { tags, accepts = ['built-in'], groups, ...runner }: NewRunner,
    { id: tokenId, projects }: { id: string | null; projects: Reach },
  ): Promise<RunnerRecord> {
    // Every other runner's claims read this filter, so a bad one must not be stored.
    if (groups) claimable({ accepts }, groups);
    const groupsJson = groups ? stringifyJson(groups) : null;
    await this.db.runners.updateOne(
      { _id: id },
      {
        $set: { ...runner, accepts, groupsJson, tokenId, projects, tags: toEntries(tags), draining: false },
        $setOnInsert: { createdAt: clockTime() },
        ...SEEN_NOW,
      },
      { upsert: true },
    );
    await this.seats.explain();
    const [record] = await this.#records([id], projects);
    if (!record) throw unknownRunner(id);
    return record;
  }

  async isOfAnotherToken(id: string, tokenId: string | null): Promise<boolean> {
    return (await this.db.runners.countDocuments({ _id: id, tokenId: { $ne: tokenId } })) > 0;
  }

  async heartbeat(id: string, { draining, trouble }: Heartbeat): Promise<RunnerDoc> {
    const doc = await this.db.runners.findOneAndUpdate(
      { _id: id },
      { $set: { draining, trouble }, ...SEEN_NOW },
      FLEETING,
    );
    if (!doc) throw unknownRunner(id);
    if (draining) await this.seats.leaveAllOf(id);
    return doc;
  }

  /** A drained runner finishes what it runs, and is given nothing new. */
  async setDrained(id: string, drained: boolean): Promise<RunnerRecord> {
    await this.db.runners.updateOne({ _id: id }, { $set: { drained } });
    if (drained) await this.seats.leaveAllOf(id);
    await this.seats.explain();
    const [record] = await this.#records([id]);
    if (record) return record;
    throw new RunyardError('not-found', `There is no runner ${quote(id)}. \`runyard runners\` lists them.`);
  }

  async queues(reach: Reach = null): Promise<QueueRecord[]> {
    return describeQueues(this.db, await this.#known(serving(reach)), reach);
  }

  async waiting(task: TaskDoc): Promise<Waiting> {
    if (task.status !== 'queued') return { reason: null, blocked: false, command: null };
    const busySlots = async (ids: string[]): Promise<number> =>
      (await this.#records(ids)).flatMap(({ running }) => running).length;
    return explainWaiting(
      this.db,
      task,
      await this.#known({ queues: task.queue, ...serving([task.project]) }),
      busySlots,
    );
  }

  async deregister(id: string): Promise<void> {
    await this.db.runners.deleteOne({ _id: id });
    await this.seats.leaveAllOf(id);
    await this.leases.releaseAllOf(id);
  }

  async list(query: ListQuery, reach: Reach = null): Promise<Page<RunnerRecord>> {
    const listing = {
      collection: this.db.runners,
      fields: this.#fields,
      scope: serving(reach),
      defaultSort: 'name',
    };
    const page = await findPage(listing, query, ({ _id }) => _id);
    return { ...page, items: await this.#records(page.items, reach) };
  }

  #known(filter: Document): Promise<KnownRunner[]> {
    return this.db.runners.aggregate<KnownRunner>([{ $match: filter }, this.#statusStage]).toArray();
  }

  async #records(ids: string[], reach: Reach = null): Promise<RunnerRecord[]> {
    const projection = { project: 1, attempts: { $slice: -1 } };
    const theirs = ['lease.runnerId', 'lease.workers.runnerId'].map((path) => ({ [path]: { $in: ids } }));
    const [docs, tasks] = await Promise.all([
      this.#known({ _id: { $in: ids } }),
      this.db.tasks.find({ status: 'running', $or: theirs, ...within(reach) }, { projection }).toArray(),
    ]);
    return docs
      .sort((a, b) => ids.indexOf(a._id) - ids.indexOf(b._id))
      .map((doc) => {
        const { _id: id, name, hostname, queues, accepts = [], slots, status } = doc;
        const running = tasks.flatMap(({ _id: taskId, project, attempts: [last] }) =>
          (last!.workers ?? [last!])
            .filter(({ runnerId, outcome }) => runnerId === id && outcome === null)
            .map(({ device }) => ({ project, taskId, device })),
        );
        return {
          id,
          name,
          hostname,
          queues,
          accepts,
          slots,
          status,
          running,
          ...stampOf(doc),
          lastSeenAt: doc.lastSeenAt.toISOString(),
        };
      });
  }
}

function unknownRunner(id: string): RunyardError {
  return new RunyardError('not-found', `No runner ${quote(id)} is registered. Register it again.`);
}
