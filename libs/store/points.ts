import type { AnyBulkWriteOperation, Filter } from 'mongodb';
import { LIMITS, RunyardError } from '#protocol';
import type { MetricBatch, MetricPoint, NewPoint, Page, PointQuery, Series, Tags } from '#protocol';
import { clockMs } from './clock.ts';
import type { Collections } from './database.ts';
import type { Disk } from './disk.ts';
import type { PointBucketDoc, StoredPoint, SummaryDoc, TaskDoc } from './documents.ts';
import { fromEntries, toEntries, withMissing } from './entries.ts';
import { leasedTask, leaseLost, stepLimits, WITHOUT_ROW_IDS, type LiveAttempt } from './fence.ts';
import type { Observer } from './observer.ts';
import {
  AS_PACKED_BUCKET,
  BUCKET_STEPS,
  packedWith,
  visitPoints,
  type PackedBucket,
} from './packed-points.ts';
import { decodeCursor, encodeCursor } from './query/cursor.ts';
import { lastValues, replacesExtreme, summarize } from './summaries.ts';
import { Thinner } from './thinning.ts';

const REMEMBERED_BATCHES = 32;
const DEFAULT_PAGE_SIZE = 1000;

/** A point's own tags take the place of its batch's. */
type PointBatch = Omit<MetricBatch, 'points'> & { points: (NewPoint & { tags?: Tags })[] };

type PointsByKey = Map<string, StoredPoint[]>;

const bucketOf = (step: number): number => step - (step % BUCKET_STEPS);

/** Metric points. A point's place is fixed by its key and step, so writing it twice stores it once. */
export class Points {
  constructor(
    private readonly db: Collections,
    private readonly disk: Disk,
    private readonly observer: Observer,
    private readonly onStored: (task: TaskDoc, keys: string[]) => Promise<void>,
  ) {}

  async add(attempt: LiveAttempt, batch: PointBatch): Promise<void> {
    if (attempt.rank > 0) return;
    let task: TaskDoc | null = await leasedTask(this.db, attempt);
    if (batch.points.length === 0 || task.recentBatchIds.includes(batch.batchId)) return;
    await this.disk.requireRoom();
    const series = toSeries(batch, attempt.number);
    refuseTooManyKeys(task, series.keys());
    const writes = [...series].flatMap(([key, points]) => bucketWrites(attempt, key, points));
    await this.db.points.bulkWrite(writes, { ordered: false });
    while (!(await this.#updateSummaries(task, attempt, batch.batchId, series))) {
      task = await this.db.tasks.findOne({ _id: attempt.taskId }, WITHOUT_ROW_IDS);
      if (!task) throw leaseLost(attempt.taskId);
    }
    if (task.attempts.length > attempt.number) throw leaseLost(attempt.taskId);
    const points = [...series].flatMap(([key, stored]) => stored.map((point) => toMetricPoint(key, point)));
    this.observer.event(task.project, { type: 'metrics', taskId: task._id, sweepId: task.sweepId, points });
    await this.onStored(task, [...series.keys()]);
  }

  async list(
    task: TaskDoc,
    { key, cursor, limit = DEFAULT_PAGE_SIZE }: PointQuery,
  ): Promise<Page<MetricPoint>> {
    const after = cursor
      ? (decodeCursor(cursor, 'points', ['string', 'number']) as [string, number])
      : undefined;
    const filter: Filter<PointBucketDoc> = {
      key,
      $or: after && [{ key: { $gt: after[0] } }, { key: after[0], firstStep: { $gte: bucketOf(after[1]) } }],
    };
    const items: MetricPoint[] = [];
    for await (const bucket of this.buckets(task, filter)) {
      for (const point of bucket.points) {
        if (after && bucket.key === after[0] && point[0] <= after[1]) continue;
        if (items.length === limit) {
          const last = items.at(-1)!;
          return { items, nextCursor: encodeCursor('points', [last.key, last.step]) };
        }
        items.push(toMetricPoint(bucket.key, point));
      }
    }
    return { items, nextCursor: null };
  }

  /** At most `points` of one metric, from step `from` to step `to`. */
  async series(
    task: TaskDoc,
    { key, points, from = 0, to = Infinity }: { key: string; points: number; from?: number; to?: number },
  ): Promise<Series> {
    const limitOf = stepLimits(task);
    const thinner = new Thinner(points);
    const visit = (step: number, value: number): void => {
      if (step >= from && step <= to) thinner.add(step, value);
    };
    const buckets = this.db.points
      .find({ taskId: task._id, key, firstStep: { $gte: bucketOf(from), $lte: to } })
      .sort({ firstStep: 1 })
      .project<PackedBucket>(AS_PACKED_BUCKET);
    for await (const bucket of buckets) visitPoints(bucket, limitOf, visit);
    return { key, ...thinner.result() };
  }

  /** Summaries made anew from the points that count. */
  async summariesOf(task: TaskDoc, keys?: string[]): Promise<SummaryDoc[]> {
    const summaries = new Map<string, SummaryDoc>();
    for await (const { key, points } of this.buckets(task, { key: keys && { $in: keys } })) {
      for (const [step, value] of points) summaries.set(key, summarize(summaries.get(key), key, step, value));
    }
    return [...summaries.values()];
  }

  async *buckets(task: TaskDoc, filter: Filter<PointBucketDoc>): AsyncGenerator<PointBucketDoc> {
    const limitOf = stepLimits(task);
    const buckets = this.db.points
      .find({ taskId: task._id, ...filter }, { projection: { packed: 0 } })
      .sort({ key: 1, firstStep: 1 });
    for await (const bucket of buckets.batchSize(32)) {
      const points = bucket.points.filter(([step, , , attempt]) => step <= limitOf(attempt));
      yield { ...bucket, points: points.sort((a, b) => a[0] - b[0]) };
    }
  }

  /** False if another write came first. */
  async #updateSummaries(
    task: TaskDoc,
    attempt: LiveAttempt,
    batchId: string,
    series: PointsByKey,
  ): Promise<boolean> {
    const byKey = new Map(task.summaries.map((summary) => [summary.key, summary]));
    const isOvertaken = task.attempts.length > attempt.number;
    const stale: string[] = [];
    for (const [key, points] of series) {
      const before = byKey.get(key);
      if (isOvertaken || (before && points.some(([step, value]) => replacesExtreme(before, step, value)))) {
        stale.push(key);
      } else {
        for (const [step, value] of points) byKey.set(key, summarize(byKey.get(key), key, step, value));
      }
    }
    for (const summary of stale.length > 0 ? await this.summariesOf(task, stale) : [])
      byKey.set(summary.key, summary);
    const summaries = [...byKey.values()];
    const { matchedCount } = await this.db.tasks.updateOne(
      { _id: task._id, summaryRevision: task.summaryRevision },
      {
        $set: { summaries, metrics: metricsOf(task, summaries) },
        $inc: { summaryRevision: 1 },
        $push: { recentBatchIds: { $each: isOvertaken ? [] : [batchId], $slice: -REMEMBERED_BATCHES } },
      },
    );
    return matchedCount === 1;
  }
}

/** A model's metrics stay, except in a tracked run, which may go on logging after its end. */
function metricsOf({ kind, modelId, metrics }: TaskDoc, summaries: SummaryDoc[]): TaskDoc['metrics'] {
  if (!modelId) return lastValues(summaries);
  return kind === 'tracked' ? withMissing(lastValues(summaries), metrics) : metrics;
}

function toSeries(batch: PointBatch, attempt: number): PointsByKey {
  const now = clockMs();
  const tags = toEntries(batch.tags);
  const byKey = new Map<string, Map<number, StoredPoint>>();
  for (const { key, step, value, createdAt, tags: own } of batch.points) {
    const point: StoredPoint = [step, value, createdAt ? Date.parse(createdAt) : now, attempt];
    if (own) point[4] = toEntries(own);
    else if (tags.length > 0) point[4] = tags;
    byKey.set(key, (byKey.get(key) ?? new Map()).set(step, point));
  }
  return new Map(
    [...byKey].map(([key, bySteps]) => [key, [...bySteps.values()].sort((a, b) => a[0] - b[0])]),
  );
}

export function refuseTooManyKeys(task: TaskDoc, keys: Iterable<string>): void {
  const count = new Set([...task.summaries.map(({ key }) => key), ...keys]).size;
  if (count > LIMITS.metricKeys) {
    const message = `That makes ${count} different metrics; a task may have ${LIMITS.metricKeys}.`;
    throw new RunyardError('invalid-request', `${message} Put what varies in the step, not in the key.`);
  }
}

/** `points` ascend by step. */
function bucketWrites(
  { taskId, number: attempt }: LiveAttempt,
  key: string,
  points: StoredPoint[],
): AnyBulkWriteOperation<PointBucketDoc>[] {
  const buckets = new Map<number, StoredPoint[]>();
  for (const point of points) {
    const firstStep = bucketOf(point[0]);
    if (!buckets.get(firstStep)?.push(point)) buckets.set(firstStep, [point]);
  }
  return [...buckets].map(([firstStep, added]) => {
    const steps = added.map(([step]) => step);
    const others = { $filter: { input: '$points', cond: { $not: { $in: [{ $first: '$$this' }, steps] } } } };
    const kept = { $cond: [{ $lt: ['$highestStep', steps[0]] }, { $ifNull: ['$points', []] }, others] };
    const isLate = { $gt: ['$attempt', attempt] };
    const changes = {
      points: { $cond: [isLate, '$points', { $concatArrays: [kept, { $literal: added }] }] },
      packed: { $cond: [isLate, '$packed', packedWith(added)] },
      highestStep: { $max: ['$highestStep', steps.at(-1)] },
      attempt: { $max: ['$attempt', attempt] },
    };
    return { updateOne: { filter: { taskId, key, firstStep }, update: [{ $set: changes }], upsert: true } };
  });
}

let lastTime = { ms: Number.NaN, text: '' };

/** Points that were logged together share a time, and writing one out is slow. */
function timeText(ms: number): string {
  if (ms !== lastTime.ms) lastTime = { ms, text: new Date(ms).toISOString() };
  return lastTime.text;
}

function toMetricPoint(key: string, [step, value, timeMs, attempt, tags = []]: StoredPoint): MetricPoint {
  return { key, step, value, attempt, tags: fromEntries(tags), createdAt: timeText(timeMs) };
}
