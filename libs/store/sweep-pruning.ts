import type { Objective, Verdict } from '#protocol';
import { prunerOf, toScore } from '#search';
import type { Collections } from './database.ts';
import type { TaskDoc } from './documents.ts';
import { fromEntries } from './entries.ts';
import { fence, leasedTask, type LiveAttempt } from './fence.ts';
import type { Leases } from './leases.ts';
import type { Points } from './points.ts';

const NEVER: Verdict = { pruned: false, nextStep: null };

/** Stops trials that do badly. Progress is counted in reports of the objective, whatever their steps are. */
export class SweepPruning {
  constructor(
    private readonly db: Collections,
    private readonly points: Points,
    private readonly leases: Leases,
  ) {}

  /** A script is judged as its points arrive. Built-in training asks, and waits for the answer. */
  async notice(task: TaskDoc, keys: readonly string[]): Promise<void> {
    const { kind, lease, objective, schedule } = task;
    if (kind !== 'script' || !lease || !objective || !schedule?.pruner || !keys.includes(objective.metric))
      return;
    const current = await this.db.tasks.findOne(fence({ taskId: task._id, tokenHash: lease.tokenHash }));
    if (!current) return;
    // Steps are whole numbers from 0, so the last one bounds the count without a read of the history.
    const mostReports = (current.summaries.find(({ key }) => key === objective.metric)?.lastStep ?? 0) + 1;
    if (checksUpTo(current, mostReports).reached.length > current.schedule!.scores.length)
      await this.#judge(current);
  }

  async verdict(attempt: LiveAttempt): Promise<Verdict> {
    const task = await leasedTask(this.db, attempt);
    if (task.status === 'pruned') return { pruned: true, nextStep: null };
    return task.lease && task.objective && task.schedule?.pruner ? this.#judge(task) : NEVER;
  }

  async #judge(task: TaskDoc): Promise<Verdict> {
    const { _id, sweepId, lease, objective, schedule, params } = task;
    const { bests, lastStep } = await this.#progressOf(task, objective!);
    const { reached, next } = checksUpTo(task, bests.length);
    const goOn = { pruned: false, nextStep: lastStep + next - bests.length };
    if (reached.length <= schedule!.scores.length) return goOn;

    // Stored before the rivals are read, so that of two trials that arrive together at least one sees the other.
    const scores = reached.map((reports) => bests[reports - 1]!);
    const leased = fence({ taskId: _id, tokenHash: lease!.tokenHash });
    await this.db.tasks.updateOne(leased, { $set: { 'schedule.scores': scores } });
    // Stopping a trial that has done all of its work would save nothing and lose its model.
    if (fromEntries(params).epochs === bests.length) return NEVER;
    const rivals = await this.db.tasks
      .find({ sweepId, _id: { $ne: _id }, [`schedule.scores.${scores.length - 1}`]: { $exists: true } })
      .project<{ score: number }>({ score: { $arrayElemAt: ['$schedule.scores', scores.length - 1] } })
      .map(({ score }) => score)
      .toArray();
    // A script's points come in batches, so it may have got better since the check.
    const best = bests.at(-1)!;
    const objection =
      best === -Infinity
        ? 'it has never been a finite number'
        : prunerOf(schedule!.pruner!).objection(best, rivals);
    if (!objection) return goOn;
    const reason = `By ${objective!.metric} at report ${reached.at(-1)}, ${objection}.`;
    return (await this.leases.end(task, { outcome: 'pruned', reason }))
      ? { pruned: true, nextStep: null }
      : goOn;
  }

  /** The best score up to each report. */
  async #progressOf(
    task: TaskDoc,
    { metric, goal }: Objective,
  ): Promise<{ bests: number[]; lastStep: number }> {
    const { items } = await this.points.list(task, { key: metric, limit: Infinity });
    let best = -Infinity;
    const bests = items.map(({ value }) => (best = Math.max(best, toScore(value, goal))));
    return { bests, lastStep: items.at(-1)?.step ?? 0 };
  }
}

function checksUpTo({ schedule }: TaskDoc, reports: number): { reached: number[]; next: number } {
  const checks = prunerOf(schedule!.pruner!).checks();
  const reached: number[] = [];
  for (let next = checks.next().value; ; next = checks.next().value) {
    if (next > reports) return { reached, next };
    reached.push(next);
  }
}
