import { randomUUID } from 'node:crypto';
import type { Document } from 'mongodb';
import { quote, RunyardError } from '#protocol';
import type { Collections } from '../database.ts';
import type { TaskDoc } from '../documents.ts';
import { fromEntries } from '../entries.ts';
import { WITHOUT_ROW_IDS, type LiveAttempt } from '../fence.ts';
import { within, type Reach } from '../reach.ts';
import { withParams, type Tracking } from '../tracking.ts';
import type { DatasetInput, RunNotes, Text } from './documents.ts';
import { markRuns } from './lifecycle.ts';
import { notesOf, tryChanging, type RunChanges } from './run-notes.ts';
import { DELETED_TAG, lastOfEach, newParams, retag, toParam, toText, withinParamLimits } from './texts.ts';
import type { TagEdit } from './texts.ts';

export const RUN_NAME_TAG = 'mlflow.runName';
/** On a script's further runs: the id of its task, whose token may write to them. */
export const STARTED_BY_TAG = 'runyard.startedBy';

const DATASET_CHARS = 2_000_000;
const LINKED_MODELS = 10_000;

export interface NewMlflowRun {
  userId: string;
  startedAt?: number;
  tags: Text[];
}

interface Links {
  datasets?: DatasetInput[];
  inputModelIds?: string[];
  outputs?: RunNotes['outputs'];
}

/** A run is a task. Each change is given the task as it was last read, and reads it again if it must. */
export class Runs {
  constructor(
    private readonly db: Collections,
    private readonly tracking: Tracking,
  ) {}

  async get(id: string, reach: Reach = null): Promise<TaskDoc> {
    const task = await this.db.tasks.findOne({ _id: id, ...within(reach) }, WITHOUT_ROW_IDS);
    if (task) return task;
    throw new RunyardError('not-found', `No run has the id ${quote(id)}. Find its id with search_runs.`);
  }

  some(ids: string[]): Promise<TaskDoc[]> {
    return this.db.tasks.find({ _id: { $in: ids } }, WITHOUT_ROW_IDS).toArray();
  }

  /** Every task of the projects, cut down to the params, tags and metrics with these keys. */
  outlines(projects: string[], keys: string[], withDatasets: boolean): AsyncIterable<TaskDoc> {
    const wanted = { $in: ['$$this.key', { $literal: [...keys, DELETED_TAG, RUN_NAME_TAG] }] };
    const lists = [
      'params',
      'tags',
      'metrics',
      'summaries',
      'mlflow.params',
      'mlflow.longTags',
      'mlflow.heads',
    ];
    const cut = lists.map((list) => [list, { $filter: { input: `$${list}`, cond: wanted } }]);
    const emptied = ['mlflow.outputs', 'mlflow.inputModelIds', ...(withDatasets ? [] : ['mlflow.datasets'])];
    const pipeline: Document[] = [
      { $match: { project: { $in: projects } } },
      { $unset: ['rowIdsJson', 'files', 'results', 'recentBatchIds', 'script', 'stagedModel', 'lease'] },
      { $set: Object.fromEntries([...cut, ...emptied.map((list) => [list, []])]) },
    ];
    return this.db.tasks.aggregate<TaskDoc>(pipeline);
  }

  async start(project: string, run: NewMlflowRun, startedBy?: TaskDoc): Promise<TaskDoc> {
    const set = [...run.tags, ...(startedBy ? [{ key: STARTED_BY_TAG, value: startedBy._id }] : [])];
    // Refused tags must leave no run behind.
    const { tags } = retag([], [], { set: set.filter(({ key }) => key !== RUN_NAME_TAG) });
    const { id } = await this.tracking.start(project, {
      name: nameIn(set) || `run-${randomUUID().slice(0, 6)}`,
      tags: fromEntries(tags),
      startedAt: run.startedAt === undefined ? undefined : new Date(run.startedAt).toISOString(),
      dataset: startedBy?.dataset ?? undefined,
      objective: startedBy?.objective ?? undefined,
    });
    await this.#change(await this.get(id), (task) => tagged(task, { set }, { userId: run.userId }));
    return this.get(id);
  }

  /** A script's first run is its task. Those that follow, nested or not, are tracked runs beside it. */
  async startUnder({ project, taskId }: LiveAttempt, run: NewMlflowRun): Promise<TaskDoc> {
    for (;;) {
      const task = await this.get(taskId);
      if (notesOf(task).adopted) return this.start(project, run, task);
      const changes = tagged(task, { set: run.tags }, { adopted: true, userId: run.userId });
      if (await tryChanging(this.db, task, changes)) return this.get(taskId);
    }
  }

  tag(run: TaskDoc, edit: TagEdit): Promise<void> {
    return this.#change(run, (task) => tagged(task, edit));
  }

  /** A script may log a param of its spec in other words. The task keeps the spec's, by which it is compared. */
  addParams(run: TaskDoc, given: Text[]): Promise<void> {
    return this.#change(run, (task) => {
      const logged = notesOf(task).params;
      if (task.kind === 'tracked') newParams(lastOfEach(task.params.map(toText), logged), given);
      const fresh = newParams(logged, given);
      const params = withinParamLimits([...logged, ...fresh]);
      return { task: withParams(task, fromEntries(fresh.map(toParam))), notes: { params } };
    });
  }

  link(run: TaskDoc, { datasets = [], inputModelIds = [], outputs = [] }: Links): Promise<void> {
    return this.#change(run, (task) => {
      const held = notesOf(task);
      const notes = {
        datasets: firstOfEach([...held.datasets, ...datasets], ({ dataset }) => [
          dataset.name,
          dataset.digest,
        ]),
        inputModelIds: [...new Set([...held.inputModelIds, ...inputModelIds])],
        outputs: firstOfEach([...held.outputs, ...outputs], ({ modelId }) => modelId),
      };
      if (JSON.stringify(notes.datasets).length > DATASET_CHARS) {
        const message = `A run's inputs may take ${DATASET_CHARS} characters to describe. Log fewer datasets.`;
        throw new RunyardError('invalid-request', message);
      }
      if (notes.inputModelIds.length + notes.outputs.length > LINKED_MODELS)
        throw new RunyardError(
          'invalid-request',
          `A run may name ${LINKED_MODELS} models. Start another run.`,
        );
      return { notes };
    });
  }

  setDeleted({ project, _id: taskId }: TaskDoc, deleted: boolean): Promise<void> {
    return markRuns(this.db, { project, taskId }, deleted);
  }

  async #change(run: TaskDoc, changesOf: (task: TaskDoc) => RunChanges): Promise<void> {
    let task = run;
    while (!(await tryChanging(this.db, task, changesOf(task)))) task = await this.get(run._id);
  }
}

function nameIn(tags: readonly Text[]): string | undefined {
  return tags.findLast(({ key }) => key === RUN_NAME_TAG)?.value;
}

/** A tracked run's name is its task's. Other tasks keep theirs, which runners may select them by. */
function tagged(task: TaskDoc, { set = [], remove }: TagEdit, notes: Partial<RunNotes> = {}): RunChanges {
  const isTracked = task.kind === 'tracked';
  const edit = { set: set.filter(({ key }) => !isTracked || key !== RUN_NAME_TAG), remove };
  const { tags, longTags } = retag(task.tags, notesOf(task).longTags, edit);
  return { task: { tags, name: (isTracked && nameIn(set)) || task.name }, notes: { ...notes, longTags } };
}

function firstOfEach<Item>(items: Item[], identify: (item: Item) => unknown): Item[] {
  const seen = new Set<string>();
  return items.filter((item) => {
    const identity = JSON.stringify(identify(item));
    return !seen.has(identity) && seen.add(identity);
  });
}
