/** Training a model again, and comparing the two. */
import { hasErrorCode, LIMITS, PROTOCOL_TAG, quote, RunyardError } from '#protocol';
import type { ModelRecord, RankedRecord, Reproduction, TaskRecord } from '#protocol';
import type { NewTask, Store } from '#store';
import { compareWeights } from './weight-comparison.ts';

/** The tag of a repeating task that names its original. */
const REPRODUCES = 'reproduces';
/** These measure the machine, not the model. */
const TIMING = /(^|[^a-z])(seconds?|time|runtime|duration|elapsed|throughput)([^a-z]|$)|^system\//i;

interface Run {
  record: RankedRecord;
  model?: ModelRecord;
  /** Absent if it has been deleted, or if no task made the model. */
  task?: TaskRecord;
}

async function ifThere<Found>(search: Promise<Found>): Promise<Found | undefined> {
  try {
    return await search;
  } catch (error) {
    if (hasErrorCode(error, 'not-found')) return undefined;
    throw error;
  }
}

async function findRun({ models, tasks, ranking }: Store, project: string, reference: string): Promise<Run> {
  const id = await ranking.aliases.resolve(project, reference);
  const named = await ifThere(models.get(project, id));
  const taskId = named ? named.taskId : id;
  const task = taskId ? await ifThere(tasks.get(project, taskId)) : undefined;
  const model = named ?? (task?.modelId ? await models.get(project, task.modelId) : undefined);
  const record = model ?? task;
  if (record) return { record, model, task };
  throw new RunyardError('not-found', `Project ${quote(project)} has no model or task ${quote(id)}.`);
}

function refuseUnrepeatable({ record, model, task }: Run): void {
  const refuse = (cause: string): never => {
    throw new RunyardError('conflict', `${record.name} (${record.id}) cannot be reproduced: ${cause}`);
  };
  if (!record.recipe && !task?.script) {
    refuse(
      model?.taskId && !task
        ? 'its task has been deleted, and the script with it.'
        : 'no runner ran it, so the hub has no copy of its code. Submit the program as a spec with `script:`.',
    );
  }
  if (task && task.kind !== 'train' && task.kind !== 'script')
    refuse(`it is a ${task.kind} task. Name a model.`);
  if (task && task.status !== 'succeeded')
    refuse(`its task has status ${task.status}. Name one that succeeded.`);
}

async function refuseMissingInputs(store: Store, { record }: Run): Promise<void> {
  const { project, dataset, inputModelId } = record;
  const version = dataset && `${dataset.name}@${dataset.version}`;
  const gone =
    (version && !(await ifThere(store.datasets.get(project, version))) && `dataset ${version}`) ||
    (inputModelId && !(await ifThere(store.models.get(project, inputModelId))) && `model ${inputModelId}`);
  if (gone) {
    throw new RunyardError('conflict', `${record.name} cannot be reproduced: its ${gone} has been deleted.`);
  }
}

/** The same recipe or snapshot, parameters, dataset version and starting model. */
export async function repeatOf(
  store: Store,
  project: string,
  reference: string,
  queue?: string,
): Promise<NewTask> {
  const run = await findRun(store, project, reference);
  refuseUnrepeatable(run);
  await refuseMissingInputs(store, run);
  const { record, task } = run;
  const { name, recipe, dataset, params, objective, inputModelId } = task ?? record;
  return {
    project,
    name: `${name.slice(0, 190)}-again`,
    kind: task?.script ? 'script' : 'train',
    recipe,
    script: task?.script,
    dataset,
    params: Object.fromEntries(Object.entries(params).filter(([key]) => !task?.addedParams.includes(key))),
    objective,
    inputModelId,
    queue: queue ?? task?.queue ?? 'default',
    priority: task?.priority ?? 0,
    workers: task?.workers,
    maxAttempts: task?.maxAttempts ?? 1,
    tags: { ...protocolOf(task), [REPRODUCES]: record.id },
  };
}

/** A script's protocol is in its spec's tags, and its copy is measured in the same way. */
function protocolOf(task: TaskRecord | undefined): TaskRecord['tags'] {
  return Object.fromEntries(Object.entries(task?.tags ?? {}).filter(([key]) => key.startsWith(PROTOCOL_TAG)));
}

/** Of a script's several models, the one that it saved in the same place of the order. */
async function counterpart(store: Store, original: Run, task: TaskRecord): Promise<ModelRecord | undefined> {
  const { project } = task;
  const { model } = original;
  if (model?.taskId && original.task && model.id !== original.task.modelId) {
    const savedBy = async (taskId: string): Promise<ModelRecord[]> => {
      const query = { where: { taskId }, sort: 'createdAt', limit: LIMITS.pageSize };
      return (await store.models.list(project, query, { provisional: false })).items.filter(
        ({ name, step }) => step === model.step && (name === model.name || name === `${model.name}-again`),
      );
    };
    const place = (await savedBy(model.taskId)).findIndex(({ id }) => id === model.id);
    return (await savedBy(task.id))[place];
  }
  return task.modelId ? store.models.get(project, task.modelId) : undefined;
}

function environmentOf({ model, task }: Run): Map<string, string> {
  const attempt = task?.attempts.at(-1);
  const facts = {
    ...model?.versions,
    device: model?.device ?? attempt?.device,
    threads: model?.tags.threads,
    runner: attempt?.runnerName,
    'resumed from step': attempt?.resumedFromStep,
  };
  return new Map(
    Object.entries(facts).flatMap(([what, value]) =>
      value === null || value === undefined ? [] : [[what, String(value)]],
    ),
  );
}

function environmentChanges(original: Run, copy: Run): Reproduction['environment'] {
  const [before, after] = [environmentOf(original), environmentOf(copy)];
  return [...new Set([...before.keys(), ...after.keys()])]
    .map((what) => ({ what, original: before.get(what) ?? null, copy: after.get(what) ?? null }))
    .filter((fact) => fact.original !== fact.copy && (original.task || fact.what !== 'runner'));
}

export async function compareReproduction(
  store: Store,
  project: string,
  taskId: string,
  tolerance: number,
): Promise<Reproduction> {
  const task = await store.tasks.get(project, taskId);
  const originalId = task.tags[REPRODUCES];
  if (typeof originalId !== 'string')
    throw new RunyardError(
      'not-found',
      `Task ${taskId} reproduces nothing. Start one with \`runyard reproduce\`.`,
    );
  if (task.status !== 'succeeded')
    throw new RunyardError(
      'conflict',
      `Task ${taskId} has status ${task.status}. Compare once it has succeeded.`,
    );
  const original = await findRun(store, project, originalId);
  const model = await counterpart(store, original, task);
  const copy: Run = { record: model ?? task, model, task };

  const [before, after] = [original, copy].map(({ record }) => new Map(Object.entries(record.metrics)));
  const keys = [...new Set([...before!.keys(), ...after!.keys()])].filter((key) => !TIMING.test(key));
  const beyond = (allowed: number): string[] =>
    keys.filter((key) => {
      const [a, b] = [before!.get(key), after!.get(key)];
      return !Object.is(a, b) && !(Math.abs(a! - b!) / Math.max(1, Math.abs(a!)) <= allowed);
    });
  const differing = beyond(tolerance);
  const weights = await compareWeights(store, original.model, model);
  if (keys.length === 0 && !weights) {
    throw new RunyardError(
      'conflict',
      'Neither run has a metric or a model to compare. Have the script report one.',
    );
  }
  const isExact = beyond(0).length === 0 && weights?.identical !== false;
  return {
    verdict: isExact ? 'identical' : differing.length === 0 && keys.length > 0 ? 'close' : 'different',
    original: original.record.id,
    copy: copy.record.id,
    taskId,
    tolerance,
    metrics: { original: original.record.metrics, copy: copy.record.metrics, differing },
    weights,
    environment: environmentChanges(original, copy),
  };
}
