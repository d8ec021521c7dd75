import { readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { MongoClient } from 'mongodb';
import { expect, it, onTestFinished } from 'vitest';
import { Client } from '#client';
import { until } from '#local/testing';
import { ADD_GRAPH, graphSpec, LONG, writeGraph } from './harness/data.ts';
import { outcomes, probeIn, redisUrlOf, startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';

const UP = ['up', '--slots', '1', '--threads', '1'];
const LISTENING = '0A';
const LOOPBACK_IN_HEX = '0100007F';

function socketsOf(pid: number) {
  return readdirSync(`/proc/${pid}/fd`).flatMap((fd) => {
    try {
      return /^socket:\[(\d+)\]$/.exec(readlinkSync(`/proc/${pid}/fd/${fd}`))?.[1] ?? [];
    } catch {
      return [];
    }
  });
}

function listenersIn(sandbox: Sandbox) {
  const rows = readdirSync('/proc/net')
    .filter((name) => /^tcp6?$/.test(name))
    .flatMap((name) => readFileSync(`/proc/net/${name}`, 'utf8').split('\n'))
    .map((line) => line.trim().split(/\s+/))
    .filter((cells) => cells[3] === LISTENING);
  return sandbox.processes().flatMap(({ pid, command }) => {
    const sockets = socketsOf(pid);
    return rows
      .filter((cells) => sockets.includes(cells[9]!))
      .map((cells) => cells[1]!.split(':'))
      .map(([address, port]) => ({ command, address, port: parseInt(port!, 16) }));
  });
}

it('listens on loopback only, behind generated secrets, and leaves no process when it is killed', async () => {
  const sandbox = Sandbox.forTest();
  const { report, signal } = await sandbox.serve([...UP, '--port', '0']);
  const listeners = listenersIn(sandbox);
  expect(listeners.map(({ address }) => address)).toEqual([
    LOOPBACK_IN_HEX,
    LOOPBACK_IN_HEX,
    LOOPBACK_IN_HEX,
  ]);

  const files = ['token', 'mongodb/password', 'redis/password'].map((name) => join(sandbox.home, name));
  const secrets = files.map((file) => readFileSync(file, 'utf8').trim());
  expect(new Set(secrets).size).toBe(3);
  for (const file of files) expect(statSync(file).mode & 0o077).toBe(0);
  for (const secret of secrets) {
    expect(secret).toMatch(/^[0-9a-f]{48}$/);
    expect(JSON.stringify([report, sandbox.processes()])).not.toContain(secret);
  }

  expect((await fetch(`${report.url}/healthz`)).status).toBe(200);
  expect((await fetch(`${report.url}/api/v1/projects`)).status).toBe(401);
  const mongo = new MongoClient(
    `mongodb://127.0.0.1:${listeners.find(({ command }) => command.includes('mongod'))!.port}`,
  );
  const redis = new Redis(Number(new URL(redisUrlOf(sandbox)).port), '127.0.0.1', {
    enableReadyCheck: false,
  });
  redis.on('error', () => {});
  onTestFinished(() => redis.disconnect());
  await expect(mongo.db('runyard').collection('tasks').findOne()).rejects.toThrow(/requires authentication/);
  await expect(redis.keys('*')).rejects.toThrow(/NOAUTH/);
  await mongo.close();

  const second = await sandbox.run([...UP, '--port', '0']);
  expect([second.code, second.stderr]).toEqual([1, expect.stringContaining(`already up at ${report.url}`)]);

  signal('SIGKILL');
  await until(() => sandbox.processes().length === 0);
});

it('leaves no process after Ctrl-C, and has everything when it is started again', async () => {
  const sandbox = Sandbox.forTest();
  const probe = probeIn(sandbox);
  const before = await startHub(sandbox, [...UP, '--name', 'own'], { env: probe.env });
  const done = await before.succeeded((await before.project.tasks.create(graphSpec())).id);
  const everything = async ({ datasets, models, tasks, blobs }: ReturnType<Client['project']>) => ({
    dataset: await datasets.get('graph'),
    task: await tasks.get(done.id),
    weights: await blobs.read((await models.get(done.modelId!)).weights),
    lists: await Promise.all([tasks.metrics(done.id), tasks.logs(done.id), tasks.checkpoints(done.id)]),
  });
  const stored = await everything(before.project);
  expect(stored.lists.map(({ items }) => items.length)).not.toContain(0);

  probe.set('brake');
  const cutShort = await before.project.tasks.create(graphSpec({ params: LONG }));
  const waiting = await before.project.tasks.create(graphSpec());
  await before.checkpointedOn('own');
  before.command.signal('SIGINT');
  expect(await before.command.ended).toBe(0);
  expect(sandbox.processes()).toEqual([]);

  const { report } = await sandbox.serve([...UP, '--port', '0']);
  const project = new Client({ url: report.url, token: before.token }).project('lab');
  expect(await everything(project)).toEqual(stored);
  expect(outcomes(await project.tasks.waitFor(cutShort.id))).toEqual(['released', 'succeeded']);
  expect(outcomes(await project.tasks.waitFor(waiting.id))).toEqual(['succeeded']);
});

it("lets a runner's task go on while the API is restarted", async () => {
  const sandbox = Sandbox.forTest();
  const hub = await startHub(sandbox, ['serve']);
  const runner = await hub.addRunner('loyal', 'default', { brake: true });
  const { id } = await hub.project.tasks.create(graphSpec({ params: LONG }));
  await hub.checkpointedOn('loyal');
  hub.command.signal('SIGTERM');
  await hub.command.ended;
  runner.probe.clear('brake');

  const { report } = await sandbox.serve(['serve', '--port', new URL(hub.url).port]);
  // A service's output goes to logs, so this link signs nobody in.
  expect(report.dashboard).toBe(`${hub.url}/`);
  expect(outcomes(await hub.succeeded(id))).toEqual(['succeeded']);
  expect((await hub.project.tasks.metrics(id, { key: 'train_loss' })).items).toHaveLength(LONG.epochs);

  // Redis is on another port now, which the runner must learn.
  const redis = new Redis(redisUrlOf(sandbox));
  onTestFinished(() => redis.disconnect());
  await until(async () => (await redis.pubsub('CHANNELS', '*wake:default')).length > 0);
});

it('leaves no process when Ctrl-C comes while the stack is starting', async () => {
  const sandbox = Sandbox.forTest();
  const command = sandbox.start(['run', sandbox.write('task.json', graphSpec())]);
  await until(() => sandbox.processes().some(({ command }) => command.includes('host.js')));
  command.signal('SIGINT');
  expect(await command.ended).toBe(130);
  expect(sandbox.processes()).toEqual([]);
});

it('starts a stack for the length of a command, which Ctrl-C cancels and a retry goes on with', async () => {
  const sandbox = Sandbox.forTest();
  writeGraph(sandbox);
  await sandbox.json(ADD_GRAPH);
  expect(sandbox.processes()).toEqual([]);

  const probe = probeIn(sandbox);
  probe.set('brake');
  const run = sandbox.start(['run', sandbox.write('task.json', graphSpec({ params: LONG })), '--json'], {
    env: probe.env,
  });
  await until(() => probe.journal().length === 1);
  const [task] = await sandbox.json(['task', 'list']);
  expect(task.status).toBe('running');
  run.signal('SIGINT');
  expect(await run.ended).toBe(130);
  expect(JSON.parse(run.stdout).error).toMatchObject({
    code: 'interrupted',
    record: { status: 'cancelled' },
  });
  expect(run.stderr).toContain(`runyard task retry ${task.id}`);
  expect(sandbox.processes()).toEqual([]);

  expect(await sandbox.json(['task', 'retry', task.id])).toMatchObject({ taskId: task.id });
  expect(sandbox.processes()).toEqual([]);
});
