import { Redis } from 'ioredis';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { TaskConsumer } from '#queue';
import { bytes, failure, PATIENCE, sha256Of, useHub } from './testing/hub.ts';

const hub = useHub();
const tasks = () => hub.db.collection('tasks');
const statusOf = async (p, id) => (await p.tasks.get(id)).status;
/** As if its runner had been frozen for longer than any lease. */
const freeze = (id) => tasks().updateOne({ _id: id }, { $set: { 'lease.renewedAt': new Date(0) } });
/** An API expires leases only once it has been up for a whole lease of its own. */
const startWatcher = () => hub.anotherApi({ leaseSeconds: 0.2 });

function consumerOf(p) {
  const consumer = new TaskConsumer({ redisUrl: hub.redis.url, queues: [p.name], onError() {} });
  onTestFinished(() => consumer.close());
  return () => consumer.next({ waitMs: PATIENCE.timeout });
}

/** As a runner does. A rebuild of the queue may repeat a job, and the claim of that one comes back empty. */
async function claimFromQueue(p, next) {
  for (let job = await next(); job; job = await next()) {
    const claimed = await p.claim(job);
    if (claimed) return claimed;
  }
  throw new Error('No job led to a claim.');
}

describe('a lease', () => {
  it('passes from a frozen runner to another, and only one result counts', async () => {
    const p = await hub.project();
    const next = consumerOf(p);
    await startWatcher();
    const { id } = await p.submit();
    const frozen = await claimFromQueue(p, next);
    const checkpoint = await frozen.writer.saveCheckpoint({ step: 3, content: bytes('state'), keep: 1 });
    await frozen.saveModel({ val_accuracy: 0.1 });
    await freeze(id);

    const fresh = await claimFromQueue(p, next);
    expect(fresh).toMatchObject({ id, attempt: 2, checkpoint });
    expect(await frozen.renew()).toBe('lost');
    const late = await Promise.allSettled([
      frozen.writer.logMetrics([{ key: 'late', step: 1, value: 1 }]),
      frozen.writer.appendLogs([{ text: 'late' }]),
      frozen.writer.saveCheckpoint({ step: 4, content: bytes('late'), keep: 1 }),
      frozen.writer.saveFile('late', bytes('late')),
      frozen.saveModel({ val_accuracy: 1 }),
      frozen.finish(),
    ]);
    expect(late.map(({ reason }) => reason?.code)).toEqual(Array(6).fill('lease-lost'));
    const { attempts } = await fresh.succeed({ val_accuracy: 0.2 });
    expect(attempts.map(({ outcome }) => outcome)).toEqual(['lost', 'succeeded']);
    expect((await p.models.list()).items).toMatchObject([{ metrics: { val_accuracy: 0.2 } }]);
  });

  it('that is lost in mid-upload stores no checkpoint, and drops none', async () => {
    const p = await hub.project();
    const { id, token, writer, finish } = await p.begin();
    const kept = await writer.saveCheckpoint({ step: 1, content: bytes('kept'), keep: 1 });
    async function* body() {
      yield bytes('la');
      await expect
        .poll(() => hub.db.collection('blobs').countDocuments({ state: 'uploading' }), PATIENCE)
        .toBe(1);
      await finish({ outcome: 'released' });
      await p.claim();
      yield bytes('te');
    }
    const path = `${p.path}/tasks/${id}/checkpoints/2?keep=1&sha256=${sha256Of('late')}`;
    const response = await hub.request(path, { method: 'PUT', token, body: body(), duplex: 'half' });
    expect((await response.json()).code).toBe('lease-lost');
    expect((await p.tasks.checkpoints(id)).items).toEqual([kept]);
  });

  it('ends by itself, and fails the task on its last attempt', async () => {
    const { url } = await startWatcher();
    const p = await hub.project(url);
    const { id } = await p.submit({ max_attempts: 1 });
    await p.claim();
    expect(await p.tasks.waitFor(id)).toMatchObject({
      status: 'failed',
      reason: expect.stringContaining('silent'),
    });
    const offline = () => hub.connect({ url }).runners.list({ where: { id: p.name, status: 'offline' } });
    expect((await offline()).items).toMatchObject([{ running: [] }]);
  });

  it("runs on MongoDB's clock, whatever an API's says", async () => {
    const p = await hub.project();
    const shiftClock = (days) =>
      vi
        .useRealTimers()
        .useFakeTimers({ toFake: ['Date'], now: Date.now() + days * 86_400_000, shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    shiftClock(-1);
    const [claimed, renewed, silent] = [await p.begin(), await p.begin(), await p.begin()];
    await renewed.renew();
    shiftClock(1);
    await freeze(silent.id);
    await startWatcher();
    await expect.poll(() => statusOf(p, silent.id), PATIENCE).toBe('queued');
    expect([await claimed.renew(), await renewed.renew()]).toEqual(['held', 'held']);
  });

  it('outlasts a time in which no API was there to renew it', async () => {
    const p = await hub.project();
    const attempt = await p.begin();
    await freeze(attempt.id);
    await (await hub.anotherApi()).close();
    expect(await attempt.renew()).toBe('held');
  });
});

describe('the reconciler', () => {
  it('rebuilds a flushed Redis with tasks waiting and active, and work goes on', async () => {
    const p = await hub.project();
    const next = consumerOf(p);
    await p.submit();
    const active = await claimFromQueue(p, next);
    const [usual, urgent] = [await p.submit(), await p.submit({ priority: 1 })];
    const redis = new Redis(hub.redis.url);
    await redis.flushall().finally(() => redis.disconnect());
    expect([await next(), await next()]).toEqual([urgent.id, usual.id]);
    for (const attempt of [active, await p.claim(urgent.id), await p.claim(usual.id)]) {
      expect(await attempt.succeed({})).toMatchObject({ status: 'succeeded', attempts: [{ number: 1 }] });
    }
  });

  it('publishes the model of an attempt whose API died as it succeeded', async () => {
    const p = await hub.project();
    const attempt = await p.begin();
    await attempt.saveModel({ val_accuracy: 0.5 });
    const succeeded = {
      $set: { publishing: true, 'attempts.0.outcome': 'succeeded' },
      $unset: { lease: true },
    };
    await tasks().updateOne({ _id: attempt.id }, succeeded);
    const { modelId } = await p.tasks.waitFor(attempt.id);
    expect((await p.models.list()).items).toMatchObject([{ id: modelId, taskId: attempt.id }]);
  });

  it('completes a delete that was cut short', async () => {
    const p = await hub.project();
    const { id, writer } = await p.begin();
    await writer.appendLogs([{ text: 'left behind' }]);
    await tasks().deleteOne({ _id: id });
    await hub.db
      .collection('deletions')
      .insertOne({ kind: 'tasks', project: p.name, ids: [id], repeatAt: new Date() });
    await expect.poll(() => hub.db.collection('logs').countDocuments({ taskId: id }), PATIENCE).toBe(0);
  });
});

describe('an outage', () => {
  it('of Redis stops no work, and the queue is whole afterwards', async () => {
    const p = await hub.project();
    const restart = await hub.stop('redis');
    expect((await p.train({})).status).toBe('succeeded');
    const { id } = await p.submit();
    await restart();
    expect(await consumerOf(p)()).toBe(id);
  });

  it('of the API is waited out by a client, which makes its task once', async () => {
    const api = await hub.anotherApi();
    const p = await hub.project(api.url);
    await api.close();
    await expect(p.tasks.list()).rejects.toMatchObject(
      failure('unavailable', `Cannot reach the API at ${api.url}`),
    );
    const patient = hub.connect({ url: api.url, retrySeconds: 60 }).project(p.name);
    const creating = patient.tasks.create({ recipe: 'node-classification', dataset: 'cora' });
    await hub.anotherApi({ port: Number(new URL(api.url).port) });
    const created = await creating;
    expect((await p.tasks.list()).items).toEqual([created]);
  });

  it('of MongoDB gives 503 or a clear refusal to start, and all is there afterwards', async () => {
    const p = await hub.project();
    await p.train({ val_accuracy: 0.5 });
    const model = await p.models.best();
    const restart = await hub.stop('mongo');
    const [health, listing, start] = await Promise.allSettled([
      hub.request('/healthz'),
      p.tasks.list(),
      hub.anotherApi(),
    ]);
    await restart();
    expect(health.value.status).toBe(503);
    expect(listing.reason).toMatchObject(failure('unavailable', 'cannot reach MongoDB'));
    expect(start.reason).toMatchObject(failure('unavailable', 'RUNYARD_MONGO_URL'));
    const patient = hub.connect({ retrySeconds: 60 }).project(p.name);
    expect(await patient.models.best()).toEqual(model);
    expect(await patient.blobs.read(model.weights)).toHaveLength(model.weights.size);
  });
});
