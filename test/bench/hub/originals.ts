/** One document of each kind as the API stores it, so that copies stay true to the stored format. */
import { randomUUID } from 'node:crypto';
import { Client } from '#client';
import type { Collections } from '../../../libs/store/database.ts';
import type { ModelDoc, TaskDoc } from '../../../libs/store/documents.ts';
import type { SweepDoc } from '../../../libs/store/sweep-document.ts';
import type { HubAccess } from './hub.ts';

export const DATASETS = ['citations', 'products'];

export interface Originals {
  sweep: SweepDoc;
  trained: TaskDoc;
  model: ModelDoc;
  failed: TaskDoc;
  tracked: TaskDoc;
}

/** Takes them out of the database again, and leaves the datasets and the weights. */
export async function makeOriginals(hub: HubAccess, db: Collections, name: string): Promise<Originals> {
  const client = new Client(hub);
  const project = client.project(name);
  for (const dataset of DATASETS) {
    const files = [{ name: 'edges.bin', content: Buffer.from(dataset) }];
    await project.datasets.create({ name: dataset, kind: 'graph', summary: { classes: 7 }, files });
  }
  // No real runner serves this queue.
  const queue = randomUUID();
  const slots = [{ device: 'cpu' }];
  await client.runners.register(queue, { name: 'filler', hostname: 'bench', queues: [queue], slots });
  const { id: sweepId } = await project.sweeps.create({
    recipe: 'node-classification',
    dataset: DATASETS[0]!,
    queue,
    search: { algorithm: 'grid', space: { lr: { values: [0.01, 0.1] } } },
  });
  const metrics = { val_accuracy: 0.5, val_loss: 1, test_accuracy: 0.5 };
  const points = Object.entries(metrics).map(([key, value]) => ({ key, value, step: 1 }));
  const failure = { outcome: 'failed', reason: 'Out of memory.', retryable: false } as const;
  for (const result of [{ outcome: 'succeeded' } as const, failure]) {
    const claim = (await client.runners.claim(queue, { device: 'cpu', queues: [queue] }))!;
    const writer = new Client({ url: hub.url, token: claim.token }).project(name).attempt(claim.task.id);
    if (result.outcome === 'succeeded') {
      await writer.logMetrics(points);
      await writer.saveModel({ architecture: {}, weights: Buffer.from('weights'), metrics, step: 1 });
    }
    await client.runners.finish(claim, result);
  }
  await project.sweeps.get(sweepId);
  const run = await project.tasks.track({ name: 'notebook', dataset: DATASETS[0] });
  await project.attempt(run.id).logMetrics(points);
  const ended = await fetch(`${hub.url}/api/v1/projects/${encodeURIComponent(name)}/tasks/${run.id}/end`, {
    method: 'POST',
    headers: { authorization: `Bearer ${hub.token}`, 'content-type': 'application/json' },
    body: JSON.stringify({ status: 'succeeded' }),
  });
  if (!ended.ok) throw new Error(`The tracked run did not end: ${await ended.text()}`);

  await db.runners.deleteOne({ _id: queue });
  return {
    sweep: (await db.sweeps.findOneAndDelete({ _id: sweepId }))!,
    trained: (await db.tasks.findOneAndDelete({ sweepId, status: 'succeeded' }))!,
    model: (await db.models.findOneAndDelete({ sweepId }))!,
    failed: (await db.tasks.findOneAndDelete({ sweepId, status: 'failed' }))!,
    tracked: (await db.tasks.findOneAndDelete({ _id: run.id }))!,
  };
}
