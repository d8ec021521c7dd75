import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { isAlive, until } from '#local/testing';
import { graphSpec, LONG } from './harness/data.ts';
import { type Hub, outcomes, redisUrlOf, startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';

const sandbox = new Sandbox();
let hub: Hub;

beforeAll(async () => {
  hub = await startHub(sandbox, ['serve', '--lease-seconds', '6']);
});
afterAll(() => sandbox.remove());

async function modelsOf(where: Record<string, unknown>) {
  return (await hub.project.models.list({ where })).items;
}

async function stepsOf(taskId: string) {
  return (await hub.project.tasks.metrics(taskId, { key: 'train_loss' })).items.map(({ step }) => step);
}

const EVERY_EPOCH = Array.from({ length: LONG.epochs }, (_, i) => i + 1);

it('ends every trial once when one of two runners is killed, and resumes its task on the other', async () => {
  const queue = 'killed';
  const [victim, survivor] = await Promise.all([
    hub.addRunner('victim', queue, { brake: true }),
    hub.addRunner('survivor', queue, { brake: true }),
  ]);
  const search = { algorithm: 'grid', space: { lr: { values: [1e-5, 1e-4, 1e-3, 1e-2] } } };
  const sweep = await hub.project.sweeps.create(graphSpec({ queue, params: LONG, search }));

  const { id } = await hub.checkpointedOn('victim');
  await hub.checkpointedOn('survivor');
  victim.signal('SIGKILL');
  survivor.probe.clear('brake');
  const trials = await hub.trialsOf(sweep.id);

  expect(trials.map(outcomes)).toEqual(
    trials.map((task) => (task.id === id ? ['lost', 'succeeded'] : ['succeeded'])),
  );
  expect(victim.probe.journal()[0]!.pids.filter(isAlive)).toEqual([]);
  const resumed = trials.find((task) => task.id === id)!;
  const { runnerName, resumedFromStep } = resumed.attempts[1]!;
  expect(runnerName).toBe('survivor');
  expect(await hub.consoleOf(id)).toContain(`Resuming after epoch ${resumedFromStep}.`);
  expect(await stepsOf(id)).toEqual(EVERY_EPOCH);

  const models = await modelsOf({ sweepId: sweep.id });
  expect(models.map(({ taskId }) => taskId).toSorted()).toEqual(trials.map((task) => task.id).toSorted());
  const scores = models.map(({ metrics }) => metrics.val_accuracy!);
  expect(new Set(scores).size).toBeGreaterThan(1);
  const best = await sandbox.json([
    'best',
    '--project',
    'lab',
    '--where',
    JSON.stringify({ sweepId: sweep.id }),
  ]);
  expect(best.metrics.val_accuracy).toBe(Math.max(...scores));
  expect((await hub.project.sweeps.get(sweep.id)).best?.id).toBe(best.id);

  const undisturbed = await hub.project.tasks.create(graphSpec({ queue, params: resumed.params }));
  const twin = await hub.project.models.get((await hub.succeeded(undisturbed.id)).modelId!);
  expect(models.find(({ taskId }) => taskId === id)!.weights).toEqual(twin.weights);
});

it('counts one result when a runner freezes past its lease and thaws', async () => {
  const queue = 'frozen';
  const sleeper = await hub.addRunner('sleeper', queue, { brake: true });
  const { id } = await hub.project.tasks.create(graphSpec({ queue, params: LONG }));
  await hub.checkpointedOn('sleeper');
  const [oldProcess] = sleeper.probe.journal()[0]!.pids as [number];
  for (const pid of [sleeper.pid, oldProcess]) process.kill(pid, 'SIGSTOP');

  const relief = await hub.addRunner('relief', queue, { brake: true });
  await hub.checkpointedOn('relief');
  for (const pid of [sleeper.pid, oldProcess]) process.kill(pid, 'SIGCONT');
  await until(() => !isAlive(oldProcess) && sleeper.stderr.includes('its lease was lost'));
  relief.probe.clear('brake');

  expect(outcomes(await hub.succeeded(id))).toEqual(['lost', 'succeeded']);
  expect(await modelsOf({ taskId: id })).toHaveLength(1);
  expect(await stepsOf(id)).toEqual(EVERY_EPOCH);
  expect(sleeper.code).toBeUndefined();
});

it('queues a task again when its runner is stopped, and lets it end when there is time to drain', async () => {
  const queue = 'stopped';
  const hasty = await hub.addRunner('hasty', queue, { flags: ['--drain-seconds', '0'], brake: true });
  const { id } = await hub.project.tasks.create(graphSpec({ queue, params: LONG }));
  await hub.checkpointedOn('hasty');
  hasty.signal('SIGTERM');
  expect(await hasty.ended).toBe(0);
  expect(await hub.project.tasks.get(id)).toMatchObject({ status: 'queued', modelId: null });

  const patient = await hub.addRunner('patient', queue, { flags: ['--drain-seconds', '600'], brake: true });
  await until(() => patient.probe.journal().length === 1);
  const waiting = await hub.project.tasks.create(graphSpec({ queue }));
  patient.signal('SIGTERM');
  await until(async () =>
    (await hub.client.runners.list()).items.some(({ status }) => status === 'draining'),
  );
  patient.probe.clear('brake');
  expect(await patient.ended).toBe(0);

  const task = await hub.project.tasks.get(id);
  expect(outcomes(task)).toEqual(['released', 'succeeded']);
  expect(task.attempts[1]!.resumedFromStep).toBeGreaterThan(0);
  expect(await hub.project.tasks.get(waiting.id)).toMatchObject({ status: 'queued', attempts: [] });
});

it('ends the whole group of a cancelled task before its slot is used again', async () => {
  const queue = 'cancelled';
  const { probe } = await hub.addRunner('canceller', queue, { brake: true });
  probe.set('stubborn');
  const { id } = await hub.project.tasks.create(graphSpec({ queue, params: LONG }));
  await hub.checkpointedOn('canceller');
  expect(probe.journal()[0]!.pids.filter(isAlive)).toHaveLength(2);
  probe.clear('stubborn');
  const next = await hub.project.tasks.create(graphSpec({ queue, params: { epochs: 1 } }));

  expect(await sandbox.json(['task', 'cancel', id])).toMatchObject({ id, status: 'cancelled' });
  await hub.succeeded(next.id);
  expect(probe.journal()[1]!.survivors).toEqual([]);

  probe.clear('brake');
  expect(await sandbox.json(['task', 'retry', id])).toMatchObject({ taskId: id });
  expect(outcomes(await hub.project.tasks.get(id))).toEqual(['cancelled', 'succeeded']);
  expect(await stepsOf(id)).toEqual(EVERY_EPOCH);
});

it('rebuilds the queue and goes on when Redis is flushed', async () => {
  const queue = 'flushed';
  const redis = new Redis(redisUrlOf(sandbox));
  onTestFinished(() => redis.disconnect());
  const { probe } = await hub.addRunner('steady', queue, { brake: true });
  const search = { algorithm: 'grid', space: { seed: { values: [1, 2, 3] } } };
  const sweep = await hub.project.sweeps.create(graphSpec({ queue, params: LONG, search }));
  await hub.checkpointedOn('steady');

  await redis.flushall();
  await until(async () => (await redis.zcard(`runyard:${queue}:prioritized`)) === 2);
  probe.clear('brake');

  expect((await hub.trialsOf(sweep.id)).map(outcomes)).toEqual([['succeeded'], ['succeeded'], ['succeeded']]);
});

it('runs each point of a 2 x 2 grid once on 4 runners', async () => {
  const queue = 'grid';
  const names = ['a', 'b', 'c', 'd'];
  const runners = await Promise.all(names.map((name) => hub.addRunner(name, queue, { brake: true })));
  const search = { algorithm: 'grid', space: { lr: { values: [0.01, 0.02] }, seed: { values: [1, 2] } } };
  const sweep = await hub.project.sweeps.create(graphSpec({ queue, params: LONG, search }));
  await until(() => runners.every(({ probe }) => probe.journal().length === 1));
  for (const { probe } of runners) probe.clear('brake');

  const trials = await hub.trialsOf(sweep.id);
  const points = trials.map(({ params }) => `${params.lr} ${params.seed}`);
  expect(points.toSorted()).toEqual(['0.01 1', '0.01 2', '0.02 1', '0.02 2']);
  expect(trials.flatMap(outcomes)).toEqual(names.map(() => 'succeeded'));
  expect(trials.map(({ attempts }) => attempts[0]!.runnerName).toSorted()).toEqual(names);
});

it('fails a bad config once with its reason, and tries a crashed task again', async () => {
  const queue = 'failing';
  const { probe } = await hub.addRunner('unlucky', queue);
  const spec = sandbox.write('diverges.json', graphSpec({ queue, max_attempts: 3, params: { lr: 1e30 } }));
  const { code, stdout } = await sandbox.run(['run', spec, '--json']);
  const { error } = JSON.parse(stdout);
  expect(code).toBe(1);
  expect(error.message).toMatch(/diverged.*Lower lr/);
  expect(outcomes(error.record)).toEqual(['failed']);

  probe.set('brake');
  const { id } = await hub.project.tasks.create(graphSpec({ queue, params: LONG }));
  await hub.checkpointedOn('unlucky');
  process.kill(probe.journal().at(-1)!.pids[0]!, 'SIGKILL');
  probe.clear('brake');
  const task = await hub.succeeded(id);
  expect(outcomes(task)).toEqual(['failed', 'succeeded']);
  expect(task.attempts[0]!.reason).toContain('killed by SIGKILL');
});

it('gives a task no credentials, and mends a damaged copy of its dataset', async () => {
  const queue = 'cached';
  const env = { RUNYARD_REDIS_URL: redisUrlOf(sandbox), AWS_SECRET_ACCESS_KEY: 'not-for-tasks' };
  const { probe, home } = await hub.addRunner('keeper', queue, { env });
  const train = async () => hub.succeeded((await hub.project.tasks.create(graphSpec({ queue }))).id);
  const first = await train();

  const seen = JSON.stringify(probe.journal());
  expect(seen).toContain('OMP_NUM_THREADS');
  for (const secret of [hub.token, 'redis://', 'not-for-tasks', 'attempt_'])
    expect(seen).not.toContain(secret);

  const cache = join(home, 'dataset-cache');
  const file = join(
    cache,
    readdirSync(cache).find((name) => !name.includes('.'))!,
    hub.dataset.files[0].name,
  );
  const content = readFileSync(file);
  writeFileSync(file, Buffer.alloc(content.length));
  expect((await train()).metrics).toEqual(first.metrics);
  expect(readFileSync(file)).toEqual(content);
});
