import { join } from 'node:path';
import { cacheFolder, installOnce, setting } from '#local';
import type { DatasetRecord, NewRun, Params } from '#protocol';
import { Client, type ProjectClient } from './client.ts';
import { locate, type ConnectOptions } from './connect.ts';
import type { Run, RunFacts } from './run.ts';

/** In a task, `params` are defaults that the task's own replace, and `tags` are added. The rest is the task's. */
export interface RunOptions<Parameters> extends ConnectOptions, Omit<NewRun, 'params' | 'startedAt'> {
  params?: Parameters;
}

/** Long enough for a hub to restart, so that a day's training is not lost at its last upload. */
const UPLOAD_RETRY_SECONDS = 600;

function taskFacts(id: string): RunFacts<Params> {
  const checkpoint = setting('RUNYARD_CHECKPOINT');
  return {
    id,
    isTask: true,
    params: JSON.parse(setting('RUNYARD_PARAMS') ?? '{}') as Params,
    datasetPath: setting('RUNYARD_DATASET'),
    modelPath: setting('RUNYARD_MODEL'),
    device: setting('RUNYARD_DEVICE'),
    checkpoint: checkpoint
      ? { path: checkpoint, step: Number(setting('RUNYARD_CHECKPOINT_STEP') ?? 0) }
      : undefined,
  };
}

function cacheDataset(project: ProjectClient, dataset: DatasetRecord): Promise<string> {
  return installOnce(
    join(cacheFolder(), 'run-datasets', encodeURIComponent(`id-${dataset.id}`)),
    async (scratch) => {
      await project.datasets.download(dataset, join(scratch, 'files'));
      return join(scratch, 'files');
    },
  );
}

async function startTracked(
  project: ProjectClient,
  { name, params = {}, tags, objective, dataset: reference }: RunOptions<Params>,
): Promise<RunFacts<Params>> {
  const record = reference === undefined ? undefined : await project.datasets.get(reference);
  const datasetPath = record && (await cacheDataset(project, record));
  const dataset = record && `${record.name}@${record.version}`;
  const { id } = await project.tasks.track({ name, params, tags, objective, dataset });
  return { id, isTask: false, params, datasetPath, device: setting('RUNYARD_DEVICE') };
}

/** The run of the task that this process is, or else a new tracked run. */
export async function startRun<Parameters extends Params = Params>(
  options: RunOptions<Parameters> = {},
): Promise<Run<Parameters>> {
  const taskId = setting('RUNYARD_TASK_ID');
  const [{ Run }, { project, ...access }] = await Promise.all([
    import('./run.ts'),
    locate(taskId ? {} : options),
  ]);
  const facts = taskId ? taskFacts(taskId) : await startTracked(new Client(access).project(project), options);
  // A task needs no limit: its runner ends it when the lease is lost.
  const retrySeconds = options.retrySeconds ?? (taskId ? Infinity : UPLOAD_RETRY_SECONDS);
  const params = { ...options.params, ...facts.params } as Parameters;
  const run = new Run({ ...access, retrySeconds }, project, { ...facts, params });
  const defaults = Object.entries(params).filter(([key]) => !Object.hasOwn(facts.params, key));
  if (defaults.length > 0) run.addParams(Object.fromEntries(defaults));
  if (taskId && options.tags) run.tag(options.tags);
  return run;
}
