import { type AttemptResult, type Claim, Client, hasErrorCode, type ProjectClient } from '#client';
import { describeExit, type Exit } from '#local';
import { TaskConsole } from './console.ts';
import type { DatasetCache } from './dataset-cache.ts';
import { WARNING } from './defaults.ts';
import { holdLease } from './lease.ts';
import type { Slot } from './slots.ts';
import { STOP_GRACE_SECONDS, type TaskProcess } from './task-process.ts';
import { EXIT_CODES, type FailureReport } from './task/contract.ts';

export interface AttemptContext {
  url: string;
  token: string;
  runnerName: string;
  slot: Slot;
  cache: DatasetCache;
  takeProcess(): TaskProcess;
  draining: AbortSignal;
  /** Stops the task and queues it again. */
  handBack: AbortSignal;
  log(line: string): void;
}

const RELEASED: AttemptResult = { outcome: 'released', reason: 'Its runner was stopped.' };
/** After a hand-back, the time to stop the task and to tell the hub. */
const LEAVE_MS = (STOP_GRACE_SECONDS + 5) * 1000;

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

function failureOf(exit: Exit & Partial<FailureReport>, lastErrors: readonly string[]): AttemptResult {
  const hint = exit.signal === 'SIGKILL' ? ', most often a sign that memory ran out' : '';
  const reason =
    exit.reason ?? [`The task's process ${describeExit(exit)}${hint}.`, ...lastErrors].join('\n');
  return { outcome: 'failed', reason, retryable: exit.code !== EXIT_CODES.hopeless };
}

async function execute(
  claim: Claim,
  context: AttemptContext,
  output: TaskConsole,
  stop: AbortSignal,
): Promise<AttemptResult> {
  const { url, slot, cache } = context;
  if (!claim.dataset) {
    const reason = "The task's dataset has been deleted. Store it again and submit a new task.";
    return { outcome: 'failed', reason, retryable: false };
  }
  const dataset = await cache.open(claim.dataset, attemptClient(claim, url, stop), stop);
  try {
    stop.throwIfAborted();
    const task = context.takeProcess();
    stop.addEventListener('abort', () => void task.stop());
    const job = { url, claim, device: slot.gpu ? 'cuda:0' : 'cpu', datasetFolder: dataset.folder };
    task.start(job, {
      capture: (stream, pipe) => output.capture(stream, pipe),
      warn(warning) {
        context.log(warning);
        output.print('system', WARNING + warning);
      },
    });
    const exit = await task.ended;
    if (exit.code === 0) return { outcome: 'succeeded' };
    // A service manager sends its SIGTERM to the runner and its tasks together.
    const stoppedWithRunner = context.draining.aborted && exit.code === EXIT_CODES.stopped;
    return stop.aborted || stoppedWithRunner ? RELEASED : failureOf(exit, output.lastErrors);
  } finally {
    dataset.release();
  }
}

/** It tries for as long as the attempt lasts. */
function attemptClient({ task, token }: Claim, url: string, signal: AbortSignal): ProjectClient {
  return new Client({ url, token, retrySeconds: Infinity, signal }).project(task.project);
}

/** Sees a claimed task to its end, and never rejects. When it resolves, the task has no process left. */
export async function runAttempt(claim: Claim, context: AttemptContext): Promise<void> {
  const { url, token, slot, handBack } = context;
  const log = (what: string): void => context.log(`Task ${claim.task.name} (${claim.task.id}) ${what}`);
  const stop = new AbortController();
  const over = new AbortController();
  const hub = new Client({ url, token, retrySeconds: Infinity, signal: over.signal });

  let leaveTimer: NodeJS.Timeout | undefined;
  const leave = (): void => {
    stop.abort();
    leaveTimer = setTimeout(() => over.abort(new Error('The API did not answer in time.')), LEAVE_MS);
  };
  if (handBack.aborted) leave();
  else handBack.addEventListener('abort', leave);

  const renewals = new AbortController();
  const leaseEnd = holdLease(hub, claim, renewals.signal).then((cause) => {
    if (cause) for (const controller of [stop, over]) controller.abort();
    return cause;
  });

  const output = new TaskConsole(attemptClient(claim, url, over.signal).attempt(claim.task.id), (error) => {
    const expected = over.signal.aborted || hasErrorCode(error, 'lease-lost', 'unauthorized');
    if (!expected) log(`lost some of its output: ${messageOf(error)}`);
  });
  const resuming = claim.checkpoint ? `, from the checkpoint of step ${claim.checkpoint.step}` : '';
  const where = `${slot.device} (${slot.description})${resuming}`;
  log(`starts on ${where}.`);
  output.print('system', `Attempt ${claim.attempt} runs on ${context.runnerName}, ${where}.`);

  const result = await execute(claim, context, output, stop.signal).catch((error: unknown): AttemptResult =>
    stop.signal.aborted
      ? RELEASED
      : {
          outcome: 'failed',
          reason: `The runner could not prepare it: ${messageOf(error)}`,
          retryable: true,
        },
  );
  await output.flush();

  // Renewals stop first, or one that crosses the result would take the finished attempt for a lost one.
  renewals.abort();
  const cause = await leaseEnd;
  try {
    if (cause) return log(`was stopped: ${cause}.`);
    const patient = new Client({ url, token, retrySeconds: 2 * claim.leaseSeconds, signal: over.signal });
    await patient.runners.finish(claim, result);
    if (result.outcome === 'failed') log(`failed: ${result.reason}`);
    else log(result.outcome === 'released' ? 'is back in its queue.' : 'succeeded.');
  } catch (error) {
    log(`ended, and its result does not count: ${messageOf(error)}`);
  } finally {
    clearTimeout(leaveTimer);
    handBack.removeEventListener('abort', leave);
  }
}
