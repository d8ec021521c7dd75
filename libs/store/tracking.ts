import { LIMITS, RunyardError, stringifyJson } from '#protocol';
import type { DatasetVersion, Objective, Params, RunEnd, Tags, TaskRecord } from '#protocol';
import { clockMs } from './clock.ts';
import { newId, type Collections } from './database.ts';
import type { TaskDoc } from './documents.ts';
import { mergeEntries, withNumbers } from './entries.ts';
import { fence, leasedTask, WITHOUT_ROW_IDS, type LiveAttempt } from './fence.ts';
import { announceStatus, type Observer } from './observer.ts';
import { refuseTooManyKeys, type Points } from './points.ts';
import { notFound, type Projects } from './projects.ts';
import { toTaskRecord } from './records.ts';
import { settleOutputs } from './success.ts';
import { toTaskDoc, type Tasks } from './tasks.ts';
import { standingOf } from './ranking/standing.ts';

interface Description {
  name?: string;
  params?: Params;
  dataset?: DatasetVersion;
}

interface TrackedRun extends Description {
  tags?: Tags;
  objective?: Objective;
  startedAt?: string;
}

/** Runs that no runner runs, and what any program of the user's own says about its task. */
export class Tracking {
  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
    private readonly tasks: Tasks,
    private readonly points: Points,
    private readonly observer: Observer,
  ) {}

  async start(project: string, run: TrackedRun, requestKey?: string): Promise<TaskRecord> {
    const { name = 'run', params = {}, tags = {}, dataset = null, objective = null } = run;
    const unqueued = { queue: 'default', priority: 0, maxAttempts: 1, recipe: null, inputModelId: null };
    const doc = toTaskDoc({ project, kind: 'tracked', name, params, tags, dataset, objective, ...unqueued });
    await this.projects.ensure(project);
    const startedAt = run.startedAt ? new Date(run.startedAt) : doc.createdAt;
    return this.tasks.insert({ ...doc, status: 'running', startedAt, requestKey });
  }

  /** A tracked run has no lease: whoever may write to the project may write to it, also after its end. */
  async writerOf(project: string, taskId: string): Promise<LiveAttempt> {
    const task = await this.db.tasks.findOne({ _id: taskId, project }, { projection: { kind: 1 } });
    if (!task) throw notFound('task', taskId, project);
    if (task.kind !== 'tracked') {
      const message = `A runner runs task ${taskId}, so only its attempt writes to it. Use its claim's token.`;
      throw new RunyardError('forbidden', message);
    }
    return { project, taskId, kind: 'tracked', number: 1, rank: 0, tokenHash: '', readable: [] };
  }

  async end(project: string, taskId: string, { status, reason, finishedAt }: RunEnd): Promise<TaskRecord> {
    const writer = await this.writerOf(project, taskId);
    const ending = {
      status,
      reason: reason ?? null,
      finishedAt: status === 'running' ? null : new Date(finishedAt ?? clockMs()),
    };
    const ended = await this.#change(writer, async (task) => ({
      ...ending,
      ...(status === 'succeeded' && (await settleOutputs(this.db, task))),
    }));
    await announceStatus(this.observer, [ended]);
    return toTaskRecord(ended);
  }

  /** Parameters are added to those that the task has. A spec's stay, or a retry would run with others. */
  async describe(attempt: LiveAttempt, { name, params, dataset }: Description): Promise<TaskRecord> {
    const described = await this.#change(attempt, (task) => {
      const changes = { name, dataset: dataset ?? task.dataset, ...withParams(task, params) };
      return { ...changes, standing: standingOf({ ...task, ...changes }) };
    });
    return toTaskRecord(described);
  }

  async addResults(attempt: LiveAttempt, given: Params): Promise<void> {
    if (attempt.rank > 0) return;
    const results = withNumbers(given);
    const { summaries } = await this.#change(attempt, (task) => ({
      results: mergeEntries(task.results, results, 'results', LIMITS.params),
    }));
    const points = Object.entries(results).flatMap(([key, value]) => {
      if (typeof value !== 'number') return [];
      const curve = summaries.find((summary) => summary.key === key);
      // After the curve, so that a result replaces no point that was logged.
      return Object.is(curve?.last, value) ? [] : [{ key, value, step: (curve?.lastStep ?? -1) + 1 }];
    });
    await this.points.add(attempt, { batchId: newId(), points });
  }

  /** Or an attempt that is lost at its very end would leave results that the next one cannot tell from its own. */
  async stageResults(attempt: LiveAttempt, given: Params): Promise<void> {
    if (attempt.kind === 'tracked' || attempt.rank > 0) return this.addResults(attempt, given);
    const results = withNumbers(given);
    await this.#change(attempt, (task) => {
      // What is too much is refused now, while the task can still fail.
      mergeEntries(task.results, results, 'results', LIMITS.params);
      refuseTooManyKeys(
        task,
        Object.keys(results).filter((key) => typeof results[key] === 'number'),
      );
      return { stagedResults: { attempt: attempt.number, json: stringifyJson(results) } };
    });
  }

  /** For a task whose attempt has succeeded. Gives the task as it is afterwards, and is safe to repeat. */
  async settleResults(task: TaskDoc): Promise<TaskDoc> {
    const { _id: taskId, project, attempts, stagedResults } = task;
    if (stagedResults?.attempt !== attempts.length) return task;
    // The lease is gone, so it writes as a tracked run does.
    const writer = { project, taskId, number: attempts.length, rank: 0, tokenHash: '', readable: [] };
    await this.addResults({ ...writer, kind: 'tracked' }, JSON.parse(stagedResults.json) as Params);
    return (await this.db.tasks.findOne({ _id: taskId }, WITHOUT_ROW_IDS)) ?? task;
  }

  /** Changes made at the same time all take effect. */
  async #change(
    attempt: LiveAttempt,
    changesOf: (task: TaskDoc) => Partial<TaskDoc> | Promise<Partial<TaskDoc>>,
  ): Promise<TaskDoc> {
    for (;;) {
      const task = await leasedTask(this.db, attempt);
      const changed = await this.db.tasks.findOneAndUpdate(
        { ...fence(attempt), summaryRevision: task.summaryRevision },
        { $set: await changesOf(task), $inc: { summaryRevision: 1 } },
        { ...WITHOUT_ROW_IDS, returnDocument: 'after' },
      );
      if (changed) return changed;
    }
  }
}

export function withParams(task: TaskDoc, reported: Params = {}): Pick<TaskDoc, 'params' | 'addedParams'> {
  const ofSpec = new Set(task.kind === 'tracked' ? [] : task.params.map(({ key }) => key));
  for (const key of task.addedParams) ofSpec.delete(key);
  const added = Object.fromEntries(Object.entries(reported).filter(([key]) => !ofSpec.has(key)));
  return {
    params: mergeEntries(task.params, added, 'parameters', LIMITS.params),
    addedParams: [...new Set([...task.addedParams, ...Object.keys(added)])],
  };
}
