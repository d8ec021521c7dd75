import { setTimeout as sleep } from 'node:timers/promises';
import type { Claim, ProjectClient } from '#client';
import type { Uploader } from './uploader.ts';

interface Trial {
  claim: Claim;
  project: ProjectClient;
  uploader: Uploader;
  signal: AbortSignal;
}

/** A `Run`'s `endStep`. It waits for the hub only at the pruner's checks, so a pruned trial trains no further. */
export function pruningCheck({
  claim: { task },
  project,
  uploader,
  signal,
}: Trial): (step: number) => Promise<void> {
  let nextStep = task.sweepId ? undefined : Infinity;
  const ask = async (): Promise<number> => {
    const verdict = await project.attempt(task.id).verdict();
    if (!verdict.pruned) return verdict.nextStep ?? Infinity;
    // The attempt has ended, so this process stops as it does for a cancel.
    process.kill(process.pid, 'SIGTERM');
    await sleep(60_000, undefined, { signal }).catch(() => {});
    throw signal.reason;
  };
  return async (step) => {
    nextStep ??= await ask();
    if (step < nextStep) return;
    await uploader.flush();
    nextStep = await ask();
  };
}
