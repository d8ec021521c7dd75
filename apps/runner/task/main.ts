/** A task's process: it loads LibTorch, waits for one job, does it, and exits. */
import { once } from 'node:events';
import { Client } from '#client';
import { DataError, openDataset } from '#data';
import { packageVersion } from '#local';
import { ConfigError, loadNativeCore } from '#train';
import type { TaskContext } from './context.ts';
import { EXIT_CODES, type FailureReport, type Job, type TaskMessage } from './contract.ts';
import { runEvaluation } from './evaluation.ts';
import { runTraining } from './training.ts';
import { Uploader } from './uploader.ts';

type Core = ReturnType<typeof loadNativeCore>;

const threads = Number(process.argv[2]);
const uploader = new Uploader();
const stop = new AbortController();

/** A driver that is too old is no fault of the task's, and failing would fail every task in the queue. */
function usableDevice({ device, group }: Job, core: Core): string {
  if (device === 'cpu' || core.cudaDevices > 0) return device;
  const fact = `LibTorch cannot use GPU ${process.env.CUDA_VISIBLE_DEVICES}`;
  const fix = 'Update the NVIDIA driver, or set RUNYARD_TORCH_DIR to a LibTorch that suits it.';
  if (group) throw new Error(`${fact}, and one worker cannot move to the CPU without the others. ${fix}`);
  const warning = `${fact}, so the task runs on the CPU. ${fix}`;
  process.send?.({ warning } satisfies TaskMessage, () => {});
  return 'cpu';
}

async function workOf(kind: string): Promise<(context: TaskContext) => Promise<void>> {
  if (kind === 'predict') return (await import('./prediction.ts')).runPrediction;
  if (kind === 'embed') return (await import('./embedding.ts')).runEmbedding;
  if (kind === 'partition') return (await import('./partition.ts')).runPartition;
  return kind === 'train' ? runTraining : runEvaluation;
}

async function perform(job: Job, core: Core): Promise<void> {
  const { task, token } = job.claim;
  const work = await workOf(task.kind);
  await work({
    ...job,
    device: usableDevice(job, core),
    project: new Client({ url: job.url, token, retrySeconds: Infinity, signal: stop.signal }).project(
      task.project,
    ),
    dataset: await openDataset(job.datasetFolder, job.group?.rank),
    uploader,
    signal: stop.signal,
    versions: { runyard: packageVersion(), node: process.versions.node, ...core.versions },
    threads,
  });
  await uploader.flush();
}

async function reportFailure(error: unknown): Promise<number> {
  const hopeless = error instanceof ConfigError || error instanceof DataError;
  const report: FailureReport = { reason: error instanceof Error ? error.message : String(error) };
  const stopped = stop.signal.aborted && !uploader.failed.aborted;
  console.error(hopeless || stop.signal.aborted ? report.reason : error);
  await new Promise((resolve) => process.send?.(report, resolve));
  // The next attempt resumes from whatever this stores.
  await uploader.flush().catch(() => {});
  if (stopped) return EXIT_CODES.stopped;
  return hopeless ? EXIT_CODES.hopeless : EXIT_CODES.crashed;
}

// With the daemon gone these pipes break, and there is still a checkpoint to store.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

// A spare that cannot load waits all the same, so that a task carries the reason to the user.
const loading = (async (): Promise<Core> => loadNativeCore({ threads }))();
loading.catch(() => {});

const [job] = (await once(process, 'message')) as [Job];
process.on('SIGTERM', () => stop.abort(new Error('The task was told to stop.')));
uploader.failed.addEventListener('abort', () => stop.abort(uploader.failed.reason));
uploader.open(job);

const code = await loading.then((core) => perform(job, core)).then(() => 0, reportFailure);
for (const stream of [process.stdout, process.stderr])
  await new Promise((resolve) => stream.write('', resolve));
process.exit(code);
