/** The tasks of a sweep, as its scheduler reads and writes them. */
import type { Filter } from 'mongodb';
import type { Params } from '#protocol';
import { paramsOf, toScore, type Design, type NewTrial, type Trial } from '#search';
import { clockTime } from './clock.ts';
import { unlessDuplicate, type Collections } from './database.ts';
import type { TaskDoc } from './documents.ts';
import { fromEntries, toEntries } from './entries.ts';
import { announceStatus, toWaitingTask, type Observer } from './observer.ts';
import type { SweepDoc } from './sweep-document.ts';
import { UNFINISHED } from './usage.ts';

export type PendingTrial = NewTrial & { id: string; trial: number };

/** With the recipe's defaults filled in, or undefined if the recipe refuses them. */
export type CompleteParams = (recipe: string, given: Params) => Params | undefined;

export function designOf({ searchJson, designJson }: SweepDoc): Design {
  return { search: JSON.parse(searchJson), ...JSON.parse(designJson) };
}

export class SweepTasks {
  constructor(
    private readonly db: Collections,
    private readonly observer: Observer,
    private readonly complete: CompleteParams,
  ) {}

  /** A script takes any parameters. */
  completed({ recipe }: SweepDoc, given: Params): Params | undefined {
    return recipe === null ? given : this.complete(recipe, given);
  }

  /** Their ids are decided, so any number of APIs may do this at once. */
  async createPending(sweep: SweepDoc): Promise<void> {
    const { _id: sweepId, template, pendingJson } = sweep;
    if (!pendingJson) return;
    const design = designOf(sweep);
    const createdAt = clockTime();
    const tasks = (JSON.parse(pendingJson) as PendingTrial[]).map(({ id, trial, ...chosen }): TaskDoc => {
      const { configuration, repeat, point } = chosen;
      const given = paramsOf(design, chosen);
      const pruner = repeat === 0 ? design.search.pruner : undefined;
      return {
        ...template,
        _id: id,
        name: `${template.name}-${trial}`,
        sweepId,
        trial,
        // If they are refused, the task fails and says why.
        params: toEntries(this.completed(sweep, given) ?? given),
        schedule: { configuration, repeat, pointJson: JSON.stringify(point), pruner, scores: [] },
        createdAt,
      };
    });
    const allAreNew = await unlessDuplicate(this.db.tasks.insertMany(tasks, { ordered: false }));
    const waiting = { _id: { $in: tasks.map(({ _id }) => _id) }, status: 'queued' } as const;
    await announceStatus(this.observer, allAreNew ? tasks : await this.#inOrder(waiting));
    await this.db.sweeps.updateOne({ _id: sweepId, pendingJson }, { $unset: { pendingJson: true } });
  }

  /** Lets only as many waiting trials be claimed as keep `limit` running, and counts the unfinished ones. */
  async admit(
    sweepId: string,
    limit: number,
  ): Promise<{ queued: number; running: number; hasChanged: boolean }> {
    const unfinished = await this.db.tasks
      .find({ sweepId, ...UNFINISHED }, { projection: { status: 1, 'schedule.held': 1 } })
      .sort({ trial: 1 })
      .toArray();
    const isHeld = ({ schedule }: TaskDoc): number => Number(schedule?.held ?? false);
    // A trial that may be being claimed keeps its place.
    const queued = unfinished
      .filter(({ status }) => status === 'queued')
      .sort((a, b) => isHeld(a) - isHeld(b));
    const running = unfinished.length - queued.length;
    const free = Math.max(0, limit - running);
    const toHold = queued.slice(free).filter((task) => !isHeld(task));
    const toRelease = queued.slice(0, free).filter(isHeld);
    if (toHold.length > 0) await this.hold({ ...withIds(toHold), status: 'queued' });
    if (toRelease.length > 0) {
      // A new turn, since a runner may have used up the queue's job while the task was held.
      const held = { ...withIds(toRelease), 'schedule.held': true };
      await this.db.tasks.updateMany(held, { $unset: { 'schedule.held': true }, $inc: { turn: 1 } });
      await this.observer.queued(
        (await this.#inOrder({ ...withIds(toRelease), status: 'queued' })).map(toWaitingTask),
      );
    }
    return { queued: queued.length, running, hasChanged: toHold.length + toRelease.length > 0 };
  }

  async hold(filter: Filter<TaskDoc>): Promise<void> {
    await this.db.tasks.updateMany(filter, { $set: { 'schedule.held': true } });
  }

  /** Gives how many trials had not started. */
  async cancelUnstarted(sweepId: string, reason: string): Promise<number> {
    const { modifiedCount } = await this.db.tasks.updateMany(
      { sweepId, status: 'queued', attempts: { $size: 0 } },
      { $set: { status: 'cancelled', reason, finishedAt: clockTime() } },
    );
    await announceStatus(this.observer, await this.#inOrder({ sweepId, status: 'cancelled', reason }));
    return modifiedCount;
  }

  async trialsOf({ _id: sweepId, objective }: SweepDoc): Promise<Trial[]> {
    const projection = { status: 1, schedule: 1, metrics: { $elemMatch: { key: objective?.metric ?? '' } } };
    const tasks = await this.db.tasks.find({ sweepId }, { projection }).sort({ trial: 1 }).toArray();
    return tasks.map(({ status, schedule, metrics = [] }) => {
      const { configuration, repeat, pointJson, scores } = schedule!;
      const [value] = Object.values(fromEntries<number>(metrics));
      const score = objective && value !== undefined ? toScore(value, objective.goal) : undefined;
      return { configuration, repeat, point: JSON.parse(pointJson) as Params, status, score, scores };
    });
  }

  #inOrder(filter: Filter<TaskDoc>): Promise<TaskDoc[]> {
    return this.db.tasks.find(filter).sort({ trial: 1 }).toArray();
  }
}

function withIds(tasks: readonly TaskDoc[]): Filter<TaskDoc> {
  return { _id: { $in: tasks.map(({ _id }) => _id) } };
}
