import { expect, it } from 'vitest';
import { CheckpointQueue } from './checkpoint-queue.ts';

const NEVER_MS = 1e9;

function recording() {
  const steps: number[] = [];
  return { steps, queue: new CheckpointQueue(async ({ step }) => void steps.push(step), NEVER_MS) };
}

it.for([
  [2, [4, 5]],
  ['all', [1, 2, 3, 4, 5]],
] as const)('uploads only what a policy of %j keeps', async ([keep, uploaded]) => {
  const { steps, queue } = recording();
  for (const step of [1, 2, 3, 4, 5]) await queue.add({ step, keep, bytes: new Uint8Array(1) });
  await queue.flush();
  expect(steps).toEqual(uploaded);
});

it('makes training wait only when the checkpoints that it holds are too big', async () => {
  const { steps, queue } = recording();
  const bytes = new Uint8Array(40 * 2 ** 20);
  for (const step of [1, 2]) await queue.add({ step, keep: 5, bytes });
  expect(steps).toEqual([]);
  await queue.add({ step: 3, keep: 5, bytes });
  expect(steps).toEqual([1]);
  await queue.flush();
});

it('reports a failed upload', async () => {
  const queue = new CheckpointQueue(() => Promise.reject(new Error('refused')), NEVER_MS);
  await queue.add({ step: 1, keep: 1, bytes: new Uint8Array(1) });
  await expect(queue.flush()).rejects.toThrow('refused');
});
