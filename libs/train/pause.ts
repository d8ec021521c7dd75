import { setImmediate } from 'node:timers/promises';

/** Lets signals and uploads through between batches, and throws if the task was told to stop. */
export async function pause(signal?: AbortSignal): Promise<void> {
  await setImmediate();
  signal?.throwIfAborted();
}
