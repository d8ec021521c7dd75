/** What running a built-in task and running a script have in common. */
import type { AttemptResult, Claim, ProjectClient } from '#client';
import { describeExit, type Exit } from '#local';
import type { TaskConsole } from './console.ts';
import type { DatasetCache } from './dataset-cache.ts';
import type { ScriptHost } from './script/environment.ts';
import type { Slot } from './slots.ts';
import type { TaskProcess } from './task-process.ts';
import { EXIT_CODES, type FailureReport } from './task/contract.ts';

export interface AttemptContext {
  url: string;
  token: string;
  runnerName: string;
  /** Where other workers reach this runner's, if its owner has said so. */
  groupAddress: string | undefined;
  slot: Slot;
  cache: DatasetCache;
  /** Undefined on a runner that takes no scripts. */
  scripts: ScriptHost | undefined;
  takeProcess(): TaskProcess;
  draining: AbortSignal;
  /** Stops the task and queues it again. */
  handBack: AbortSignal;
  log(line: string): void;
}

export interface Execution {
  claim: Claim;
  context: AttemptContext;
  output: TaskConsole;
  /** The task must end. */
  stop: AbortSignal;
  /** The hub takes no more of its writes. */
  over: AbortSignal;
  /** A client with the attempt's token, which tries until `signal` aborts. */
  connect(signal: AbortSignal): ProjectClient;
}

export const RELEASED: AttemptResult = { outcome: 'released', reason: 'Its runner was stopped.' };

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function failed(reason: string, retryable: boolean): AttemptResult {
  return { outcome: 'failed', reason, retryable };
}

/** `wasStopped` overrules the exit code, since a script may answer SIGTERM with a checkpoint and code 0. */
export function verdictOf(
  exit: Exit & Partial<FailureReport>,
  { context, output, stop }: Execution,
  wasStopped = false,
): AttemptResult {
  if (exit.code === 0 && !wasStopped) return { outcome: 'succeeded' };
  // A service manager sends its SIGTERM to the runner and its tasks together.
  const obeyed = exit.code === EXIT_CODES.stopped || exit.signal === 'SIGTERM';
  if (stop.aborted || (context.draining.aborted && obeyed)) return RELEASED;
  const hint = exit.signal === 'SIGKILL' ? ', most often a sign that memory ran out' : '';
  const reason =
    exit.reason ?? [`The task's process ${describeExit(exit)}${hint}.`, ...output.lastErrors].join('\n');
  return failed(reason, exit.code !== EXIT_CODES.hopeless);
}
