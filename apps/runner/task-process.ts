import type { ChildProcess } from 'node:child_process';
import type { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { type Exit, supervise, type Supervised } from '#local';
import { taskEnvironment } from './environment.ts';
import type { Slot } from './slots.ts';
import type { FailureReport, Job, TaskMessage } from './task/contract.ts';

/** How long a task has between SIGTERM and SIGKILL, to store its newest checkpoint. */
export const STOP_GRACE_SECONDS = 5;
const LAST_OUTPUT_MS = 2000;
const ENTRY_POINT = fileURLToPath(new URL('task/main.js', import.meta.url));

interface TaskListener {
  capture(stream: 'stdout' | 'stderr', pipe: Readable): void;
  warn(warning: string): void;
}

/** Gives a function that waits, once the child has ended, until its pipes are read. */
export function outputReader(child: ChildProcess): () => Promise<void> {
  const closed = new Promise((resolve) => child.once('close', resolve));
  return async () => {
    // A descendant that left the group could hold the pipes open for ever.
    const timer = setTimeout(
      () => [child.stdout, child.stderr].map((pipe) => pipe?.destroy()),
      LAST_OUTPUT_MS,
    );
    await closed;
    clearTimeout(timer);
  };
}

/** A process for one task. It is started ahead of need, and loads LibTorch while it waits. */
export class TaskProcess {
  /** Resolves once its whole group is gone and its output is read. */
  readonly ended: Promise<Exit & Partial<FailureReport>>;
  readonly #process: Supervised;
  #listener: TaskListener | undefined;

  constructor(slot: Slot, addon: string) {
    this.#process = supervise(process.execPath, [ENTRY_POINT, String(slot.threads)], {
      env: taskEnvironment(slot, addon),
      // With the GPU's lock, so that no other runner takes the GPU while a killed runner's task is ending.
      stdio: ['ignore', 'pipe', 'pipe', 'ipc', ...(slot.gpu ? [slot.gpu.lock.fd] : [])],
      graceSeconds: STOP_GRACE_SECONDS,
      expendable: true,
    });
    const { child } = this.#process;
    let report: FailureReport | undefined;
    child.on('message', (message: TaskMessage) => {
      if ('warning' in message) this.#listener?.warn(message.warning);
      else report = message;
    });
    const readRest = outputReader(child);
    this.ended = this.#process.ended.then(async (exit) => {
      if (!exit.error) await readRest();
      return { ...exit, ...report };
    });
  }

  /** Also the id of its process group. */
  get pid(): number | undefined {
    return this.#process.child.pid;
  }

  get isAlive(): boolean {
    const { pid, exitCode, signalCode } = this.#process.child;
    return pid !== undefined && exitCode === null && signalCode === null;
  }

  start(job: Job, listener: TaskListener): void {
    this.#listener = listener;
    const { child } = this.#process;
    if (child.stdout) listener.capture('stdout', child.stdout);
    if (child.stderr) listener.capture('stderr', child.stderr);
    // If it has just died, its exit says more than the failed send would.
    child.send?.(job, () => {});
  }

  async stop(): Promise<void> {
    void this.#process.stop();
    await this.ended;
  }
}
