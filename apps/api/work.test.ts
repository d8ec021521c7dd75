import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { ModelRecord, RunnerRecord, SweepRecord, TaskRecord } from '#protocol';
import { bytes, collect, dataset, failure, sha256Of, SPEC, useHub } from './testing/hub.ts';

const hub = useHub();
const GRID = { algorithm: 'grid', space: { hidden: { values: [8, 16] }, lr: { values: [0.1, 0.2] } } };
const crash = { outcome: 'failed', reason: 'It crashed.', retryable: true };

describe('a task', () => {
  it('goes from a spec to a model with its lineage', async () => {
    const p = await hub.project();
    const task = await p.submit({ params: { seed: 7 }, tags: { team: 'a' } });
    expect(task).toMatchObject({ status: 'queued', name: 'graphsage', params: { seed: 7, hidden: 64 } });
    await p.datasets.create(dataset('cora', 'newer'));

    const attempt = await p.claim();
    expect(attempt).toMatchObject({ attempt: 1, dataset: p.cora, checkpoint: null, model: null });
    expect(await attempt.own.blobs.read(p.cora.files[0])).toEqual(bytes('edges'));
    await attempt.writer.saveModel({
      architecture: { 'a.b': [1] },
      weights: bytes('weights'),
      metrics: { val_accuracy: 0.8 },
      step: 3,
      versions: { torch: '2' },
    });
    expect((await p.models.list()).items).toEqual([]);

    const done = TaskRecord.parse(await attempt.finish());
    expect(done).toMatchObject({ status: 'succeeded', metrics: { val_accuracy: 0.8 } });
    const model = ModelRecord.parse(await p.models.best());
    expect(model).toMatchObject({
      id: done.modelId,
      taskId: task.id,
      dataset: { name: 'cora', version: 1 },
      params: task.params,
      seed: 7,
      device: 'cpu',
      versions: { torch: '2' },
      architecture: { 'a.b': [1] },
      tags: { team: 'a' },
    });
    expect(await (await hub.request(`${p.path}/models/${model.id}/weights`)).text()).toBe('weights');
  });

  it('records the device that its model was really trained on', async () => {
    const p = await hub.project();
    const { writer, finish } = await p.begin();
    await writer.saveModel({ architecture: {}, weights: bytes('w'), metrics: {}, step: 1, device: 'cuda:1' });
    expect((await p.models.get((await finish()).modelId)).device).toBe('cuda:1');
  });

  it('predicts with a stored model, and leaves a file', async () => {
    const p = await hub.project();
    const { modelId } = await p.train({ val_accuracy: 1 });
    const task = await p.tasks.create({ kind: 'predict', model: modelId, ids: ['007'], queue: p.name });
    await expect(p.models.delete(modelId)).rejects.toMatchObject(failure('conflict', task.id));
    const attempt = await p.claim();
    expect(attempt).toMatchObject({ ids: ['007'], dataset: p.cora, model: { id: modelId } });
    expect(sha256Of(await attempt.own.blobs.read(attempt.model.weights))).toBe(attempt.model.weights.sha256);
    await attempt.writer.saveFile('predictions.csv', bytes('draft'));
    await attempt.writer.saveFile('predictions.csv', bytes('007,a'));
    const done = await attempt.finish();
    expect(done).toMatchObject({ status: 'succeeded', modelId: null, files: [{ name: 'predictions.csv' }] });
    expect(await p.blobs.read(done.files[0])).toEqual(bytes('007,a'));
  });

  it('is served by priority, then by age, from the named queue alone', async () => {
    const p = await hub.project();
    await p.submit({ name: 'elsewhere', priority: 9, queue: 'other' });
    for (const [name, priority] of Object.entries({ low: -1, a: 0, high: 5, b: 0 }))
      await p.submit({ name, priority });
    const names = [];
    for (let attempt; (attempt = await p.claim());) names.push(attempt.task.name);
    expect(names).toEqual(['high', 'a', 'b', 'low']);
  });

  it('goes to one of many racing claims, and a repeated claim gets the same attempt', async () => {
    const p = await hub.project();
    const { id } = await p.submit();
    expect((await Promise.all(Array.from({ length: 8 }, () => p.claim(id)))).filter(Boolean)).toHaveLength(1);

    await Promise.all([p.submit(), p.submit()]);
    const json = { claimKey: randomUUID(), device: 'cpu', queues: [p.name] };
    const send = async () =>
      (await (await hub.request(`/api/v1/runners/${p.name}/claims`, { json })).json()).claim;
    const claims = await Promise.all([send(), send(), send()]);
    expect(new Set(claims.map(({ task, token }) => task.id + token)).size).toBe(1);
    expect((await p.tasks.list({ where: { status: 'queued' } })).items).toHaveLength(1);
  });

  it('has one model however often it is finished, and keeps its first outcome', async () => {
    const p = await hub.project();
    const attempt = await p.begin();
    await attempt.saveModel({ val_accuracy: 0.1 });
    await attempt.saveModel({ val_accuracy: 0.2 });
    const results = await Promise.all(Array.from({ length: 6 }, () => attempt.finish()));
    expect(results.map(({ status }) => status)).toEqual(Array(6).fill('succeeded'));
    await expect(attempt.finish(crash)).rejects.toMatchObject(failure('lease-lost'));
    expect((await p.models.list()).items).toMatchObject([{ metrics: { val_accuracy: 0.2 } }]);
  });

  it('fails without a model if it crashes after saving one, once if its config is bad', async () => {
    const p = await hub.project();
    const attempt = await p.begin();
    await attempt.saveModel({ val_accuracy: 1 });
    const task = await attempt.finish({ ...crash, retryable: false });
    expect(task).toMatchObject({ status: 'failed', reason: 'It crashed.', modelId: null });
    expect((await p.models.list()).items).toEqual([]);
    expect(await p.claim()).toBeUndefined();
  });

  it('counts failures against max_attempts, but not releases', async () => {
    const p = await hub.project();
    const { id } = await p.submit({ max_attempts: 2 });
    const statuses = [];
    for (const result of [{ outcome: 'released' }, crash, { outcome: 'released' }, crash]) {
      statuses.push((await (await p.claim()).finish(result)).status);
    }
    expect(statuses).toEqual(['queued', 'queued', 'queued', 'failed']);
    expect(await p.tasks.retry(id)).toMatchObject({ status: 'queued', reason: null, finishedAt: null });
    expect((await (await p.claim()).succeed({})).attempts).toHaveLength(5);
    await expect(p.tasks.retry(id)).rejects.toMatchObject(failure('conflict', 'succeeded'));
  });

  it('tells its runner of a cancel, and takes nothing more from it', async () => {
    const p = await hub.project();
    const attempt = await p.begin();
    expect(await attempt.renew()).toBe('held');
    expect((await p.tasks.cancel(attempt.id)).status).toBe('cancelled');
    expect(await attempt.renew()).toBe('cancelled');
    await expect(attempt.writer.appendLogs([{ text: 'late' }])).rejects.toMatchObject(failure('lease-lost'));
    await expect(attempt.finish()).rejects.toMatchObject(failure('lease-lost'));
  });

  it('either succeeds with a model or is cancelled without, when the two race', async () => {
    const p = await hub.project();
    for (let round = 0; round < 8; round++) {
      const attempt = await p.begin();
      await attempt.saveModel({ val_accuracy: 1 });
      await Promise.allSettled([attempt.finish(), p.tasks.cancel(attempt.id)]);
      const { status } = await p.tasks.get(attempt.id);
      const { items } = await p.models.list({ where: { taskId: attempt.id } });
      expect(`${status} ${items.length}`).toMatch(/^(succeeded 1|cancelled 0)$/);
    }
  });

  it('keeps its dataset from being deleted, and is not retried without it', async () => {
    const p = await hub.project();
    const { id } = await p.submit();
    await expect(p.datasets.delete('cora@1')).rejects.toMatchObject(failure('conflict', id));
    await p.tasks.cancel(id);
    await p.datasets.delete('cora@1');
    await expect(p.tasks.retry(id)).rejects.toMatchObject(failure('conflict', 'cora@1 has been deleted'));
  });

  it('is deleted with all that it wrote, and with its model only if asked', async () => {
    const p = await hub.project();
    const attempt = await p.begin();
    await attempt.writer.logMetrics([{ key: 'loss', step: 1, value: 1 }]);
    await attempt.writer.appendLogs([{ text: 'hello' }]);
    const checkpoint = await attempt.writer.saveCheckpoint({ step: 1, content: bytes(p.name), keep: 1 });
    await p.tasks.delete(attempt.id);
    expect(await attempt.renew()).toBe('lost');
    expect(await p.blobs.has(checkpoint.sha256)).toBe(false);
    for (const name of ['points', 'logs', 'checkpoints']) {
      expect(await hub.db.collection(name).countDocuments({ taskId: attempt.id })).toBe(0);
    }

    const [kept, dropped] = [await p.train({}), await p.train({})];
    await p.tasks.delete(kept.id);
    await p.tasks.delete(dropped.id, { models: 'delete' });
    expect((await p.models.list()).items).toMatchObject([{ id: kept.modelId }]);
    await expect(p.tasks.get(kept.id)).rejects.toMatchObject(failure('not-found'));
  });

  it.each([
    ['tasks', SPEC],
    ['sweeps', { ...SPEC, search: GRID }],
  ])('is made once when a request to %s is repeated', async (resource, json) => {
    const p = await hub.project();
    const send = async () =>
      (await hub.request(`${p.path}/${resource}`, { json, headers: { 'idempotency-key': 'k' } })).json();
    const [first, second] = await Promise.all([send(), send()]);
    expect((await p[resource].list()).items).toMatchObject([{ id: first.id }]);
    expect(second.id).toBe(first.id);
    expect((await p.tasks.list()).items).toHaveLength(json.search ? 4 : 1);
  });
});

describe('a sweep', () => {
  it('runs each point of a 2 x 2 grid once on 4 runners, and knows its best', async () => {
    const p = await hub.project();
    const sweep = await p.sweep(GRID);
    expect(sweep).toMatchObject({ status: 'queued', trials: 4, best: null });
    const waiting = p.sweeps.waitFor(sweep.id);
    const ran = [];
    const work = async () => {
      for (let attempt; (attempt = await p.claim());) {
        const { hidden, lr } = attempt.task.params;
        ran.push(`${hidden} ${lr}`);
        await attempt.succeed({ val_accuracy: hidden / 100 - lr });
      }
    };
    await Promise.all([work(), work(), work(), work()]);
    expect(ran.sort()).toEqual(['16 0.1', '16 0.2', '8 0.1', '8 0.2']);
    expect(SweepRecord.parse(await waiting)).toMatchObject({
      status: 'succeeded',
      counts: { succeeded: 4, queued: 0 },
      best: { params: { hidden: 16, lr: 0.1 } },
    });
  });

  it('is cancelled, retried and deleted as a whole', async () => {
    const p = await hub.project();
    const { id } = await p.sweep(GRID);
    await (await p.claim()).succeed({ val_accuracy: 0.5 });
    const running = await p.claim();
    expect((await p.sweeps.list({ where: { status: 'running' } })).items).toMatchObject([{ id }]);
    expect(await p.sweeps.cancel(id)).toMatchObject({
      status: 'cancelled',
      counts: { succeeded: 1, cancelled: 3 },
    });
    expect(await running.renew()).toBe('cancelled');
    expect(await p.sweeps.retry(id)).toMatchObject({
      status: 'running',
      counts: { succeeded: 1, queued: 3 },
    });
    await p.sweeps.delete(id, { models: 'delete' });
    for (const records of [p.sweeps, p.tasks, p.models]) expect(await collect(records.all())).toEqual([]);
  });

  it('stays succeeded if it is cancelled after its end', async () => {
    const p = await hub.project();
    const { id } = await p.sweep({ algorithm: 'random', trials: 2, space: GRID.space });
    await (await p.claim()).succeed({ val_accuracy: 0.5 });
    await p.tasks.cancel((await p.claim()).id);
    expect((await p.sweeps.cancel(id)).status).toBe('succeeded');
  });

  it('fails only if no trial succeeds', async () => {
    const p = await hub.project();
    const { id } = await p.sweep({ algorithm: 'random', trials: 2, space: GRID.space }, { max_attempts: 1 });
    for (let attempt; (attempt = await p.claim());) await attempt.finish(crash);
    const { status, counts } = await p.sweeps.get(id);
    expect([status, counts.failed]).toEqual(['failed', 2]);
    await p.tasks.retry((await p.tasks.list()).items[0].id);
    await (await p.claim()).succeed({ val_accuracy: 0.5 });
    expect((await p.sweeps.get(id)).status).toBe('succeeded');
  });
});

it('lists a runner with its tasks, and queues them again when it leaves', async () => {
  const p = await hub.project();
  const attempt = await p.begin();
  await hub.client.runners.heartbeat(p.name, { draining: true });
  const { items } = await hub.client.runners.list({ where: { status: 'draining' } });
  expect(items.map((item) => RunnerRecord.parse(item))).toMatchObject([
    { id: p.name, running: [{ taskId: attempt.id, device: 'cpu' }] },
  ]);
  await hub.client.runners.deregister(p.name);
  expect(await p.tasks.get(attempt.id)).toMatchObject({
    status: 'queued',
    attempts: [{ outcome: 'released' }],
  });
  await expect(p.claim()).rejects.toMatchObject(failure('not-found', 'Register it again'));
});
