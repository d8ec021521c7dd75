/** Measures what an attempt uses while it runs. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { ResourceSample } from '#protocol';
import type { Execution } from './execution.ts';
import { gpuUse } from './gpus.ts';
import type { Family } from './script/family.ts';

const FIRST_SAMPLE_MS = 500;
const SAMPLE_MS = 5000;

async function* samplesOf(
  family: Family,
  gpuUuid: string | undefined,
  signal: AbortSignal,
): AsyncGenerator<ResourceSample> {
  // A spare process has already spent time on loading LibTorch.
  let before = await family.use();
  for (let wait = FIRST_SAMPLE_MS; before; wait = SAMPLE_MS) {
    await sleep(wait, undefined, { signal });
    const now = await family.use();
    if (!now) return;
    yield {
      at: new Date().toISOString(),
      // An orphan that ends takes its time out of the total.
      cores: Math.max(0, now.cpuSeconds - before.cpuSeconds) / (now.atSeconds - before.atSeconds),
      memoryBytes: now.memoryBytes,
      ...(await gpuUse(gpuUuid, signal)),
    };
    before = now;
  }
}

/** Sends samples until `ended` settles. Nothing waits for it, and no fault of it reaches the task. */
export function reportUse(
  family: Family,
  { claim, context, connect }: Execution,
  ended: Promise<unknown>,
): void {
  const over = new AbortController();
  const stop = (): void => over.abort();
  ended.then(stop, stop);
  const send = async (): Promise<void> => {
    const writer = connect(over.signal).attempt(claim.task.id);
    for await (const sample of samplesOf(family, context.slot.gpu?.uuid, over.signal))
      await writer.addResourceSample(sample).catch(() => {});
  };
  send().catch(() => {});
}
