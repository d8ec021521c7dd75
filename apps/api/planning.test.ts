/** What a form, a sweep's page and a list of runners ask the API. */
import { randomUUID } from 'node:crypto';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { TaskConsumer } from '#queue';
import { Membership } from '../runner/membership.ts';
import { failure, PATIENCE, SPEC, TOKEN, useHub } from './testing/hub.ts';
import { restProject } from './testing/rest.ts';

const hub = useHub();
const LR = { lr: { min: 0.001, max: 0.1 } };

describe('checking a spec', () => {
  it('counts the tasks of a good one, and stores nothing', async () => {
    const p = await restProject(hub);
    const check = (spec) => p.post('spec-checks', spec);
    expect(await check(SPEC)).toEqual({ problems: [], tasks: 1 });
    expect(await check({ ...SPEC, search: { space: LR, trials: 4, seeds: 3 } })).toEqual({
      problems: [],
      tasks: 12,
    });
    expect(await check({ script: 'a.py', snapshot: await p.upload() })).toEqual({ problems: [], tasks: 1 });
    expect([await p.count('tasks'), await p.count('sweeps')]).toEqual([0, 0]);
  });

  it('places each problem at its key, and agrees with submitting', async () => {
    const p = await restProject(hub);
    const script = { recipe: undefined, script: 'true' };
    const cases = [
      [{ name: '', queu: 'a' }, 'name', 'queu'],
      [{ recipe: 'nope' }, 'recipe'],
      [{ dataset: 'corra' }, 'dataset'],
      [{ from_model: '@none' }, 'from_model'],
      [{ objective: { metric: 'x' } }, 'objective.metric'],
      [{ workers: 2, params: { model: 'gat' } }, 'workers'],
      [
        { params: { lr: -1, heads: 2, hiden: 3, fanouts: ['x'] } },
        'params.heads',
        'params.hiden',
        'params.lr',
        'params.fanouts',
      ],
      [{ params: { model: 'x', lr: 1, hidden: 2 }, search: { seeds: 2 } }, 'params.model'],
      [{ params: { lr_min: 1, lr_max: 99 } }, 'params.lr_max'],
      [
        { search: { space: { lr: { min: 2, max: 1 }, x: { values: [1] } } } },
        'search.space.lr',
        'search.space.x',
      ],
      [{ params: { hidden: 0, dropout: 2 }, search: { space: LR } }, 'params.dropout', 'params.hidden'],
      [{ search: { space: LR, trials: 0 } }, 'search.trials'],
      [{ search: { space: LR, algorithm: 'grid' } }, 'search.space.lr'],
      [{ search: { space: LR, pruner: 'x' } }, 'search.pruner'],
      [{ params: { note: 'x'.repeat(5000) }, search: { space: LR, trials: 5000 } }, 'search.trials'],
      [{ ...script, script: 'echo "' }, 'script'],
      [{ ...script, snapshot: { sha256: 'a'.repeat(64), size: 1 } }, 'snapshot'],
    ];
    for (const [keys, ...paths] of cases) {
      const spec = { ...SPEC, ...keys };
      const { problems, tasks } = await p.post('spec-checks', spec);
      expect([problems.map(({ path }) => path.join('.')), tasks]).toEqual([paths, null]);
      await expect(p.post(spec.search || spec.params?.lr_min ? 'sweeps' : 'tasks', spec)).rejects.toThrow(
        problems[0].message.split('. ')[0],
      );
    }
  });

  it.each([
    ['application/yaml', 'recipe: [', []],
    ['application/json', '{"recipe"', []],
    ['application/yaml', 'recipe: a\ndataset: b\npriority: high', ['priority']],
  ])('reads %s: %j', async (type, body, path) => {
    const response = await hub.request('/api/v1/projects/any/spec-checks', {
      method: 'POST',
      headers: { 'content-type': type },
      body,
    });
    expect([response.status, (await response.json()).problems]).toMatchObject([200, [{ path }]]);
  });
});

describe('the spec of stored work', () => {
  async function expectClone(p, kind, spec) {
    const first = await p.post(kind, spec);
    const clone = await p.call('GET', `${kind}/${first.id}/spec`);
    expect(await p.post(kind, clone)).toEqual({
      ...first,
      id: expect.any(String),
      createdAt: expect.any(String),
    });
    return clone;
  }

  it('submits the same task again', async () => {
    const p = await restProject(hub);
    const { modelId: model } = await p.train({ val_accuracy: 1 }, { params: { hidden: 8 } });
    expect(await expectClone(p, 'tasks', { ...SPEC, params: { lr: 0.5, hidden: 64 } })).toEqual({
      ...SPEC,
      name: 'graphsage',
      dataset: 'cora@1',
      params: { model: 'graphsage', lr: 0.5 },
    });
    const script = {
      script: 'python a.py -x',
      snapshot: { ...(await p.upload()), git: { commit: 'abcdef0', dirty: true } },
    };
    for (const spec of [
      {
        ...SPEC,
        queue: 'q',
        priority: 2,
        max_attempts: 1,
        workers: 2,
        tags: { a: 'b' },
        objective: { metric: 'val_loss' },
      },
      { kind: 'fine-tune', from_model: model },
      { recipe: 'fine-tuning', from_model: model },
      { kind: 'test', model, split: 'all' },
      { kind: 'embed', model, save_as: 'vectors', keep_graph: true },
      { kind: 'partition', dataset: 'cora', parts: 2, method: 'random' },
      {
        ...script,
        flags: true,
        params: { a: [1] },
        results: ['val_loss'],
        limits: { memory_mb: 9 },
        from_model: model,
      },
      { script: 'echo a | cat' },
    ])
      await expectClone(p, 'tasks', spec);
    const predict = { kind: 'predict', model, ids: ['a'], top_k: 3, time: '5' };
    expect(await expectClone(p, 'tasks', predict)).toMatchObject(predict);
    const run = await p.post('runs', { name: 'mine' });
    await expect(p.call('GET', `tasks/${run.id}/spec`)).rejects.toMatchObject(failure('conflict', 'tracked'));
  });

  it('submits the same sweep again', async () => {
    const p = await restProject(hub);
    const params = { model: 'gat', hidden: 8, lr_min: 0.01, lr_max: 0.1 };
    await expectClone(p, 'sweeps', { ...SPEC, priority: 1, params, search: { trials: 3, pruner: 'asha' } });
    await expectClone(p, 'sweeps', {
      ...SPEC,
      params: { heads: 2 },
      search: { space: { model: { values: ['gat', 'graphsage'] } } },
    });
    await expectClone(p, 'sweeps', { script: 'true', search: { seeds: 2 } });
  });
});

it("lists a sweep's trials with their values, and finds the parameter that matters", async () => {
  const p = await restProject(hub);
  const { id } = await p.sweep({
    space: { hidden: { values: [1, 2, 3] }, layers: { values: [1, 2, 3, 4] } },
  });
  const report = () => p.call('GET', `sweeps/${id}/trials`);
  expect((await report()).importance).toBeNull();
  for (let done = 0; done < 10; done++) {
    const { task, succeed } = await p.claim();
    await succeed({ val_accuracy: task.params.layers / 4 });
  }
  const running = await p.claim();
  const points = [0.2, 0.7, 0.4].map((value, step) => ({ key: 'val_accuracy', step, value }));
  await p.post(`tasks/${running.id}/metrics`, { batchId: randomUUID(), points }, running.token);
  const { trials, importance } = await report();
  expect(trials.map(({ trial }) => trial)).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]);
  expect(trials[1].params).toEqual({ hidden: 1, layers: 2, seed: 0 });
  expect(trials.slice(9)).toMatchObject([
    { status: 'succeeded', value: 0.5 },
    { status: 'running', value: 0.7, lastStep: 2 },
    { status: 'queued', value: null, lastStep: null },
  ]);
  expect(importance[0].name).toBe('layers');
  expect(importance[1].share).toBeLessThan(0.1);
});

describe('runners and queues', () => {
  const runnerOf = (queue, rest = {}) => ({
    name: 'box',
    hostname: 'here',
    queues: [queue],
    slots: [{ device: 'cpu' }],
    ...rest,
  });
  const why = (task) => hub.client.runners.waiting(task);

  it("leaves a drained runner's jobs to others, until it is resumed", async () => {
    const p = await restProject(hub);
    const queue = randomUUID();
    const lines = [];
    const member = new Membership({ url: hub.api.url, token: TOKEN }, runnerOf(queue), (line) =>
      lines.push(line),
    );
    const other = new TaskConsumer({ redisUrl: hub.redis.url, queues: [queue], onError() {} });
    const stop = new AbortController();
    onTestFinished(async () => {
      stop.abort();
      await Promise.all([member.leave(), other.close()]);
    });
    const { id } = (await member.join()).runner;
    await hub.client.runners.drain(id);
    await hub.client.runners.heartbeat(id, { draining: false });
    expect((await hub.client.runners.register(id, runnerOf(queue))).runner.status).toBe('draining');

    const task = await p.submit({ queue });
    const next = member.nextClaim('cpu', {}, stop.signal);
    await vi.waitFor(() => expect(lines.join()).toContain('Drained'), PATIENCE);
    expect(await other.next({ waitMs: 5000 })).toBe(task.id);
    expect(await why(task)).toMatchObject({ blocked: true, command: `runyard runners resume ${id}` });

    expect((await hub.client.runners.resume(id)).status).toBe('online');
    const claim = await next;
    await hub.client.runners.drain(id);
    expect(
      await hub.client.runners.finish(claim, { outcome: 'failed', reason: 'x', retryable: false }),
    ).toMatchObject({ id: task.id, reason: 'x' });
    await expect(hub.client.runners.drain('nobody')).rejects.toMatchObject(failure('not-found', 'nobody'));
  });

  it('says what keeps a task from starting', async () => {
    const p = await restProject(hub);
    const queue = randomUUID();
    const register = (rest) => hub.client.runners.register(queue, runnerOf(queue, rest));
    const record = async () => (await p.items('/api/v1/queues')).find(({ name }) => name === queue);
    const task = await p.submitScript({ queue, workers: 2 });
    const reason = `No runner serves queue ${queue}.`;
    expect(await why(task)).toEqual({
      reason,
      blocked: true,
      command: `runyard runner --queue ${queue} --allow-scripts`,
    });
    expect(await record()).toEqual({
      name: queue,
      queued: 1,
      running: 0,
      runners: 0,
      slots: 0,
      problem: reason,
    });
    await register();
    expect((await why(task)).reason).toContain('takes scripts');
    expect(await record()).toMatchObject({ runners: 1, slots: 1, problem: (await why(task)).reason });
    await register({ accepts: ['script'], groups: { where: { name: 'other' } } });
    expect((await why(task)).reason).toContain('filters');
    await register({ accepts: ['script'], groups: {} });
    expect(await why(task)).toMatchObject({
      blocked: true,
      reason: expect.stringContaining('needs 2 slots'),
    });
    await hub.db
      .collection('runners')
      .updateOne({ _id: queue }, { $set: { lastSeenAt: new Date(Date.now() - 3.6e6) } });
    expect((await why(task)).reason).toContain('offline');
  });

  it('says what a task waits for', async () => {
    const p = await restProject(hub);
    const sweep = await p.sweep({ seeds: 2 });
    await p.sweeps.pause(sweep.id);
    const [trial] = await p.items('tasks');
    expect(await why(trial)).toEqual({
      reason: 'Its sweep is paused.',
      blocked: true,
      command: `runyard sweep resume ${sweep.id}`,
    });
    const [first, second, third] = [await p.submit(), await p.submit(), await p.submit()];
    expect((await why(first)).reason).toBe('A slot is free, and it is next.');
    await p.claim(first.id);
    expect(await why(first)).toEqual({ reason: null, blocked: false, command: null });
    expect((await why(second)).reason).toBe('All slots are busy, and it is next.');
    expect(await why(third)).toMatchObject({
      reason: 'All slots are busy, with 1 task ahead of it.',
      blocked: false,
    });

    const limited = await p.sweep({ seeds: 2, concurrency: 1 });
    const [only] = await p.items('tasks', { where: { sweepId: limited.id } });
    await (await p.claim(only.id)).finish({ outcome: 'failed', reason: 'x', retryable: false });
    await vi.waitFor(async () => expect(await p.count('tasks', { sweepId: limited.id })).toBe(2), PATIENCE);
    await p.sweeps.retry(limited.id);
    expect((await why(only)).reason).toBe('Its sweep runs at most 1 trial at once.');
  });
});
