/**
 * MLflow keeps any number of values at a step, and Runyard one. A value whose step is taken goes to the step
 * after the curve's end, with a tag that says where MLflow has it. So values logged with no step make a curve.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import type { Filter } from 'mongodb';
import { hasErrorCode, type NewPoint, type Tags } from '#protocol';
import { clockTime, secondsFromNow } from '../clock.ts';
import { newId, type Collections } from '../database.ts';
import type { PointBucketDoc, StoredPoint, TaskDoc } from '../documents.ts';
import { fromEntries } from '../entries.ts';
import { leasedTask, type LiveAttempt } from '../fence.ts';
import type { Points } from '../points.ts';
import type { Measurement, SeriesHead } from './documents.ts';
import { headsOf, notesOf, tryChanging } from './run-notes.ts';

const STEP_TAG = 'mlflow.step';
/** How long others wait for a batch whose API may have died. */
const WRITING_SECONDS = 10;
const POLL_MS = 3;

type Point = NewPoint & { tags?: Tags };

interface Logged {
  /** The given values that the run had already. */
  repeats: Set<Measurement>;
  heads: Map<string, SeriesHead>;
}

/** MLflow's order, in which the greatest is a metric's latest value. */
export function byRecency(a: Measurement, b: Measurement): number {
  return a.step - b.step || a.timestamp - b.timestamp || (a.value || 0) - (b.value || 0) || 0;
}

const identityOf = ({ step, timestamp, value }: Measurement): string => `${step} ${timestamp} ${value}`;

export class Series {
  constructor(
    private readonly db: Collections,
    private readonly points: Points,
  ) {}

  /** One batch of a run is written at a time, since each chooses its steps by what is stored. */
  async log(writer: LiveAttempt, run: TaskDoc, values: Measurement[]): Promise<Logged> {
    for (let task = run; ; task = await leasedTask(this.db, writer)) {
      const { writing, heads: before } = notesOf(task);
      if (writing && !task.recentBatchIds.includes(writing.batchId) && writing.until > clockTime()) {
        await sleep(POLL_MS);
        continue;
      }
      const logged = { repeats: new Set<Measurement>(), heads: headsOf(task) };
      const points: Point[] = [];
      for (const [key, series] of byKey(values))
        points.push(...(await this.#place(task, key, series, logged)));
      if (points.length === 0) return logged;

      const batchId = newId();
      const notes = {
        heads: [...logged.heads.values()],
        writing: { batchId, until: secondsFromNow(WRITING_SECONDS) },
      };
      if (!(await tryChanging(this.db, task, { notes }))) continue;
      try {
        await this.points.add(writer, { batchId, points });
        return logged;
      } catch (error) {
        if (hasErrorCode(error, 'invalid-request')) await this.#withdraw(task, batchId, before);
        throw error;
      }
    }
  }

  /** By time, step and value, as MLflow has it. */
  async history(task: TaskDoc, key: string): Promise<Measurement[]> {
    const values = (await this.#stored(task, { key })).map((point) => toMeasurement(key, point));
    return values.sort((a, b) => a.timestamp - b.timestamp || byRecency(a, b));
  }

  /** Gives the points to store, and adds to `logged`. */
  async #place(
    task: TaskDoc,
    key: string,
    values: Measurement[],
    { heads, repeats }: Logged,
  ): Promise<Point[]> {
    const head = heads.get(key);
    const endStep = head?.topStep ?? task.summaries.find((summary) => summary.key === key)?.lastStep ?? -1;
    // All others are surely new, so logging in order never reads the curve.
    const doubtful = new Set(
      values.filter((each) => (head ? byRecency(each, head) <= 0 : each.step <= endStep)),
    );
    const near = doubtful.size > 0 ? await this.#stored(task, around(key, [...doubtful])) : [];
    const known = new Set(near.map((point) => identityOf(toMeasurement(key, point))));
    const taken = new Set(near.map(([step]) => step));

    const points: Point[] = [];
    let latest: Measurement | undefined = head;
    let topStep = endStep;
    for (const each of values) {
      const { step, timestamp, value } = each;
      const identity = identityOf(each);
      if (known.has(identity)) {
        repeats.add(each);
        continue;
      }
      const isFree = step >= 0 && !taken.has(step) && (step > endStep || doubtful.has(each));
      const point: Point = {
        key,
        value,
        step: isFree ? step : topStep + 1,
        createdAt: new Date(timestamp).toISOString(),
      };
      if (point.step !== step) point.tags = { [STEP_TAG]: step };
      points.push(point);
      known.add(identity);
      taken.add(point.step);
      topStep = Math.max(topStep, point.step);
      if (!latest || byRecency(each, latest) > 0) latest = each;
    }
    if (latest)
      heads.set(key, { key, value: latest.value, timestamp: latest.timestamp, step: latest.step, topStep });
    return points;
  }

  async #stored(task: TaskDoc, filter: Filter<PointBucketDoc>): Promise<StoredPoint[]> {
    const buckets: StoredPoint[][] = [];
    for await (const { points } of this.points.buckets(task, filter)) buckets.push(points);
    return buckets.flat();
  }

  /** Of a batch that was refused whole. */
  async #withdraw({ _id }: TaskDoc, batchId: string, heads: SeriesHead[]): Promise<void> {
    const update = { $set: { 'mlflow.writing': null, 'mlflow.heads': heads }, $inc: { summaryRevision: 1 } };
    await this.db.tasks.updateOne({ _id, 'mlflow.writing.batchId': batchId }, update);
  }
}

function byKey(values: Measurement[]): Map<string, Measurement[]> {
  const groups = new Map<string, Measurement[]>();
  for (const each of values) if (!groups.get(each.key)?.push(each)) groups.set(each.key, [each]);
  return groups;
}

/** The buckets that may hold these values' steps, or the values themselves at other steps. */
function around(key: string, values: Measurement[]): Filter<PointBucketDoc> {
  const span = (numbers: number[]): object => ({ $gte: Math.min(...numbers), $lte: Math.max(...numbers) });
  const [steps, times] = [values.map(({ step }) => step), values.map(({ timestamp }) => timestamp)];
  return {
    key,
    $or: [{ 0: span(steps) }, { 2: span(times) }].map((fields) => ({ points: { $elemMatch: fields } })),
  };
}

function toMeasurement(key: string, [place, value, timestamp, , tags]: StoredPoint): Measurement {
  const given = tags && fromEntries(tags)[STEP_TAG];
  return { key, value, timestamp, step: typeof given === 'number' ? given : place };
}
