import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished, vi } from 'vitest';
import { PredictionJobs } from '#client';
import { SERVING_LIMITS } from '#protocol';
import { failure, PATIENCE, TOKEN, useHub } from './testing/hub.ts';

const hub = useHub();
const ANSWER = { warm: true, predictions: [{ id: 'secret-id', label: 'secret-label', confidence: 0.5 }] };

async function projectWithModel() {
  const lab = await hub.project();
  const { modelId } = await lab.train({ val_accuracy: 0.5 });
  return { ...lab, modelId, ask: (request = { ids: ['secret-id'] }) => lab.models.predict(modelId, request) };
}

/** Stands in for a runner, and waits until its offer is stored. */
async function standIn(project: string, { url = hub.api.url, name = 'stand-in', loaded = [] } = {}) {
  const [id, stop] = [randomUUID(), new AbortController()];
  const calls = new PredictionJobs({ url, token: TOKEN, signal: stop.signal }, id);
  const taken = [];
  const waitForJobs = async () => {
    for (;;)
      taken.push(
        ...(await calls.next({ name, project, queues: [], loaded, working: taken.map((job) => job.id) })),
      );
  };
  waitForJobs().catch(() => {});
  onTestFinished(() => stop.abort());
  await vi.waitUntil(() => hub.db.collection('servers').findOne({ _id: id }), PATIENCE);
  return { calls, taken, stop, first: () => vi.waitUntil(() => taken[0], PATIENCE) };
}

it('carries a request to a runner at another API and back, with nothing readable in Redis and nothing left', async () => {
  const { name, ask, modelId } = await projectWithModel();
  const listener = new Redis(hub.redis.url);
  onTestFinished(() => listener.disconnect());
  const heard: string[] = [];
  listener.on('pmessage', (_pattern, channel, message) => heard.push(channel + message));
  await listener.psubscribe('*');

  const runner = await standIn(name, await hub.anotherApi());
  const reply = ask();
  const job = await runner.first();
  expect(job.query).toEqual({ ids: ['secret-id'] });
  await runner.calls.answer(job.id, ANSWER);
  expect(await reply).toEqual({
    ...ANSWER,
    modelId,
    dataset: { name: 'cora', version: 1 },
    runner: 'stand-in',
  });
  await vi.waitUntil(() => heard.some((text) => text.includes('/answers/')), PATIENCE);
  expect(heard.join()).not.toContain('secret');
  expect(await hub.db.collection('predictionJobs').countDocuments()).toBe(0);
});

it('prefers the runner that has the model loaded, and notices when it leaves', async () => {
  const { name, ask, modelId, cora } = await projectWithModel();
  const idle = await standIn(name);
  const warm = await standIn(name, { name: 'warm', loaded: ['another', `${modelId} ${cora.id}`] });
  const reply = ask().catch((error) => error);
  await warm.first();
  warm.stop.abort();
  expect(await reply).toMatchObject(failure('no-runner', 'Runner warm stopped'));
  expect(idle.taken).toEqual([]);
});

it("says that there is no runner, and takes none of another project's", async () => {
  await standIn('elsewhere');
  await expect((await projectWithModel()).ask()).rejects.toMatchObject(
    failure('no-runner', 'runyard runner'),
  );
});

it('refuses a request past a limit before any runner sees it', async () => {
  const { ask } = await projectWithModel();
  const times = (length, value) => Array.from({ length }, () => value);
  for (const [request, message] of [
    [{}, 'Give either ids or rows'],
    [{ ids: ['a'], rows: [[1]] }, 'Give either ids or rows'],
    [{ ids: times(1001, 'a') }, 'at most 1000 entries'],
    [{ ids: times(11, 'a'), top_k: 1000 }, 'may be at most 10000'],
    [{ rows: times(1000, times(401, 0)) }, '400000 numbers'],
    [{ rows: [[1, '2']] }, 'finite 32-bit numbers'],
    [{ rows: [[1e39]] }, 'finite 32-bit numbers'],
    [{ rows: [null] }, 'finite 32-bit numbers'],
    [{ ids: ['a'], dataset: 'corra' }, 'corra'],
  ]) {
    await expect(ask(request)).rejects.toMatchObject(failure('invalid-request', message));
  }
});

it('answers without Redis', async () => {
  const { name, ask } = await projectWithModel();
  const runner = await standIn(name, await hub.anotherApi());
  onTestFinished(await hub.stop('redis'));
  const reply = ask();
  await runner.calls.answer((await runner.first()).id, { code: 'invalid-request', message: 'No such id.' });
  await expect(reply).rejects.toMatchObject(failure('invalid-request', 'No such id.'));
});

it('refuses a request while too many wait for the runner', async () => {
  const { name, ask } = await projectWithModel();
  const runner = await standIn(name, { name: 'crowded' });
  const first = ask();
  const job = await runner.first();
  const jobs = hub.db.collection('predictionJobs');
  const waiting = await jobs.findOne({ _id: job.id });
  await jobs.insertMany(Array.from({ length: 199 }, () => ({ ...waiting, _id: randomUUID() })));
  onTestFinished(() => jobs.deleteMany({}));
  await expect(ask()).rejects.toMatchObject(failure('busy', '200 requests are waiting for runner crowded'));
  await runner.calls.answer(job.id, ANSWER);
  expect(await first).toMatchObject(ANSWER);
});

it('gives up on a runner that does not answer, and leaves no job behind', async () => {
  const { name, path, modelId } = await projectWithModel();
  await standIn(name);
  const { seconds } = SERVING_LIMITS;
  Object.assign(SERVING_LIMITS, { seconds: 0.2 });
  onTestFinished(() => void Object.assign(SERVING_LIMITS, { seconds }));
  const reply = await hub.request(`${path}/models/${modelId}/predict`, { json: { ids: ['a'] } });
  expect([reply.status, (await reply.json()).code]).toEqual([504, 'too-slow']);
  expect(await hub.db.collection('predictionJobs').countDocuments()).toBe(0);
});
