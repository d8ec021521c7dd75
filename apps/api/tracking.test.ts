import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { failure, useHub } from './testing/hub.ts';
import { restProject } from './testing/rest.ts';

const hub = useHub();

const batch = (...points) => ({
  batchId: randomUUID(),
  points: points.map(([key, step, value]) => ({ key, step, value })),
});

describe('a tracked run', () => {
  it('takes points, parameters and a model, which gets the scores that it lacks at the end', async () => {
    const p = await restProject(hub);
    const run = await p.post('runs', { name: 'laptop', params: { lr: 0.1 }, dataset: 'cora' });
    expect(run).toMatchObject({ kind: 'tracked', status: 'running', dataset: { name: 'cora', version: 1 } });
    const metrics = { test_accuracy: 0.7 };
    const model = await p.post('models', { name: 'net', taskId: run.id, weights: await p.upload(), metrics });
    await p.post(`tasks/${run.id}/metrics`, batch(['val_accuracy', 1, 0.8], ['test_accuracy', 1, 0.1]));
    await p.call('PATCH', `tasks/${run.id}/description`, { json: { params: { seed: 3 } } });

    const both = { val_accuracy: 0.8, test_accuracy: 0.7 };
    const ended = await p.post(`tasks/${run.id}/end`, { status: 'succeeded' });
    expect(ended).toMatchObject({ status: 'succeeded', modelId: model.id, metrics: both });
    expect(await p.models.get(model.id)).toMatchObject({ params: { lr: 0.1, seed: 3 }, metrics: both });

    await p.post(`tasks/${run.id}/metrics`, batch(['late', 0, 1]));
    expect((await p.tasks.get(run.id)).metrics.late).toBe(1);
  });

  it('can be cancelled, but no runner takes or retries it', async () => {
    const p = await restProject(hub);
    const { id } = await p.post('runs', {});
    expect(await p.take({ taskId: id, accepts: ['built-in', 'script'] })).toBeNull();
    expect((await p.tasks.cancel(id)).status).toBe('cancelled');
    await expect(p.tasks.retry(id)).rejects.toMatchObject(failure('conflict', 'only tracked'));
  });

  it("is the only kind of task that the admin's token writes to", async () => {
    const p = await restProject(hub);
    const { task } = await p.beginScript();
    for (const [path, json] of [
      [`tasks/${task.id}/metrics`, batch(['loss', 0, 1])],
      [`tasks/${task.id}/end`, { status: 'succeeded' }],
      ['models', { name: 'net', taskId: task.id }],
    ])
      await expect(p.post(path, json)).rejects.toMatchObject(failure('forbidden'));
  });
});

describe('a script', () => {
  const finish = (claim, result) => hub.client.runners.finish(claim, result);

  it('has its results added after the curves, and the missing ones named', async () => {
    const p = await restProject(hub);
    const claim = await p.beginScript({ results: ['val_accuracy', 'note', 'loss', 'forgotten'] });
    const [path, { token }] = [`tasks/${claim.task.id}`, claim];
    await p.post(`${path}/metrics`, batch(['val_accuracy', 4, 0.5], ['loss', 4, 2]), token);
    const json = { results: { val_accuracy: 0.9, note: 'fine', spread: 'NaN' } };
    for (const _repeat of [1, 2]) await p.call('PUT', `${path}/results`, { json, token });

    const task = await finish(claim, { outcome: 'succeeded' });
    expect(task.missingResults).toEqual(['forgotten']);
    expect(task.metrics).toEqual({ val_accuracy: 0.9, loss: 2, spread: NaN });
    const curve = await p.items(`${path}/metrics`, { key: 'val_accuracy' });
    expect(curve).toMatchObject([
      { step: 4, value: 0.5 },
      { step: 5, value: 0.9 },
    ]);
  });

  it("cannot change its spec's parameters, and its own are told apart", async () => {
    const p = await restProject(hub);
    const { task, token } = await p.beginScript({ params: { lr: 0.1 } });
    const json = { params: { lr: 'other', depth: 2 } };
    const described = await p.call('PATCH', `tasks/${task.id}/description`, { json, token });
    expect(described).toMatchObject({ params: { lr: 0.1, depth: 2 }, addedParams: ['depth'] });
  });

  it('has only the models of the attempt that succeeded count', async () => {
    const p = await restProject(hub);
    const first = await p.beginScript();
    const lucky = await p.post('models', { name: 'lucky', metrics: { val_accuracy: 1 } }, first.token);
    await p.call('PUT', `tasks/${first.task.id}/results`, {
      json: { results: { note: 'early' } },
      token: first.token,
    });
    await finish(first, { outcome: 'failed', reason: 'It crashed.', retryable: true });
    const second = await p.take({ taskId: first.task.id, accepts: ['script'] });
    const kept = await p.post('models', { name: 'kept', metrics: { val_accuracy: 0.5 } }, second.token);
    expect(kept.provisional).toBe(true);
    expect(second.task.results).toEqual({});

    expect((await finish(second, { outcome: 'succeeded' })).modelId).toBe(kept.id);
    expect((await p.models.get(lucky.id)).provisional).toBe(true);
    expect((await p.call('GET', 'models/best')).id).toBe(kept.id);
  });

  it('may write after a cancel while it stops, but not later, nor once it is retried', async () => {
    const p = await restProject(hub);
    const [stopping, late] = [await p.beginScript(), await p.beginScript()];
    const write = ({ task, token }) => p.post(`tasks/${task.id}/metrics`, batch(['loss', 1, 1]), token);
    for (const { task } of [stopping, late]) await p.tasks.cancel(task.id);
    await write(stopping);
    expect(await p.tasks.get(stopping.task.id)).toMatchObject({ status: 'cancelled', metrics: { loss: 1 } });

    await p.tasks.retry(stopping.task.id);
    const longAgo = { $set: { 'attempts.0.finishedAt': new Date(Date.now() - 3600_000) } };
    await hub.db.collection('tasks').updateOne({ _id: late.task.id }, longAgo);
    for (const claim of [stopping, late])
      await expect(write(claim)).rejects.toMatchObject(failure('lease-lost'));
  });
});

it('keeps the files of a model that no task made, once per request, and frees them with it', async () => {
  const p = await restProject(hub);
  const file = { name: 'a b%/模型.bin', ...(await p.upload(Buffer.from('content'))) };
  const request = { json: { name: 'own', files: [file] }, headers: { 'idempotency-key': randomUUID() } };
  const create = async () => (await hub.request(`${p.path}/models`, request)).json();
  const [model, again] = await Promise.all([create(), create()]);
  expect(again.id).toBe(model.id);
  const download = await hub.request(`${p.path}/models/${model.id}/files/${encodeURI(file.name)}`);
  expect(await download.text()).toBe('content');
  await expect(p.call('GET', `models/${model.id}/weights`)).rejects.toMatchObject(
    failure('not-found', 'no weights'),
  );

  await p.models.delete(model.id);
  expect(await hub.db.collection('blobs').countDocuments({ sha256: file.sha256 })).toBe(0);
});
