import { randomInt } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MongoClient } from 'mongodb';
import { expect, it, onTestFinished } from 'vitest';
import { until } from '#local/testing';
import { ensureMongo } from '../../libs/local/mongo.ts';
import { graphSpec, LONG } from '../e2e/harness/data.ts';
import { outcomes, startHub } from '../e2e/harness/hub.ts';
import { Sandbox } from '../e2e/harness/sandbox.ts';
import { checkTraining, checkWrites } from './storm/checks.ts';
import { keepWriting } from './storm/workload.ts';

async function startReplicaSet(sandbox: Sandbox) {
  const program = await ensureMongo(sandbox.folder);
  const firstPort = randomInt(20_000, 32_000);
  const members = [0, 1, 2].map((index) => {
    const [port, folder] = [firstPort + index, join(sandbox.folder, `member-${index}`)];
    mkdirSync(folder);
    const flags = ['--replSet=set', '--nounixsocket', '--wiredTigerCacheSizeGB=0.25', '--oplogSize=200'];
    const command = sandbox.spawn([program, ...flags, `--dbpath=${folder}`, `--port=${port}`]);
    return Object.assign(command, { host: `127.0.0.1:${port}` });
  });
  await until(() => members.every(({ stdout }) => stdout.includes('Waiting for connections')));
  const first = await MongoClient.connect(`mongodb://${members[0]!.host}`, { directConnection: true });
  const settings = { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 500 };
  const replSetInitiate = { _id: 'set', members: members.map(({ host }, _id) => ({ _id, host })), settings };
  await first
    .db('admin')
    .command({ replSetInitiate })
    .finally(() => first.close());

  const url = `mongodb://${members.map(({ host }) => host).join(',')}/runyard?replicaSet=set`;
  const client = await MongoClient.connect(url);
  onTestFinished(() => client.close());
  async function primary() {
    const { me } = await client.db().command({ hello: 1 });
    return members.find(({ host }) => host === me)!;
  }
  await primary();
  return { url, primary };
}

it(
  'loses no write and no attempt when the primary of a replica set is killed',
  { timeout: 180_000 },
  async () => {
    const sandbox = Sandbox.forTest();
    const set = await startReplicaSet(sandbox);
    const hub = await startHub(sandbox, ['serve'], { env: { RUNYARD_MONGO_URL: set.url } });
    const runner = await hub.addRunner('steady', 'default', { brake: true });
    const { id } = await hub.project.tasks.create(graphSpec({ params: LONG }));
    const calm = new AbortController();
    const writing = keepWriting(hub.project, calm.signal);
    await hub.checkpointedOn('steady');

    const old = await set.primary();
    old.signal('SIGKILL');
    await old.ended;
    const twin = await hub.project.tasks.create(graphSpec({ params: LONG }));
    await sleep(500);
    calm.abort();
    runner.probe.clear('brake');

    const task = await hub.succeeded(id);
    expect(outcomes(task)).toEqual(['succeeded']);
    expect((await set.primary()).host).not.toBe(old.host);
    await checkTraining(hub.project, task, await hub.succeeded(twin.id));
    await checkWrites(hub.project, await writing);
    expect(hub.command.stderr).not.toContain('A request failed.');
  },
);
