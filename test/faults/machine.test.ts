import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, statfsSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { MongoClient } from 'mongodb';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Client } from '#client';
import { until } from '#local/testing';
import { graphSpec } from '../e2e/harness/data.ts';
import { type Hub, outcomes, redisUrlOf, startHub } from '../e2e/harness/hub.ts';
import { Sandbox } from '../e2e/harness/sandbox.ts';
import { skipUnless } from '../e2e/harness/skip.ts';

const sandbox = new Sandbox();
let hub: Hub;
let hasOwnDisk = false;

beforeAll(async () => {
  mkdirSync(sandbox.home);
  hasOwnDisk = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=2g', 'tmpfs', sandbox.home]).status === 0;
  hub = await startHub(sandbox, ['up', '--slots', '1', '--threads', '1']);
});
afterAll(async () => {
  if (hasOwnDisk) spawnSync('umount', ['--lazy', sandbox.home]);
  await sandbox.remove();
});

function mongoUrl() {
  const password = readFileSync(join(sandbox.home, 'mongodb/password'), 'utf8').trim();
  const [, port] = /mongod .*--port=(\d+)/.exec(
    sandbox
      .processes()
      .map(({ command }) => command)
      .join('\n'),
  )!;
  return `mongodb://runyard:${password}@127.0.0.1:${port}/runyard?authSource=admin`;
}

const run = async (spec) => hub.project.tasks.waitFor((await hub.project.tasks.create(spec)).id);

it('says that a port is in use, and leaves nothing running', async () => {
  const other = Sandbox.forTest();
  const stranger = createServer().listen(0, '127.0.0.1');
  await once(stranger, 'listening');
  onTestFinished(() => void stranger.close());
  const { port } = stranger.address();
  const { code, stderr } = await other.run(['up', '--port', String(port)]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining(`Port ${port} is in use. Choose another with --port`),
  ]);
  await until(() => other.processes().length === 0);
});

it('fails a task that asks for more memory than there is, and goes on with the next', async () => {
  const queue = 'small';
  await hub.addRunner('small', queue, { through: ['prlimit', `--data=${4e9}`] });
  const task = await run(graphSpec({ queue, max_attempts: 2, params: { hidden: 65_536, layers: 3 } }));
  expect(outcomes(task)).toEqual(['failed', 'failed']);
  expect(task.reason).toMatch(/Out of memory for a tensor of \d+ bytes. Use a smaller batch or model/);
  expect((await run(graphSpec({ queue }))).status).toBe('succeeded');
});

it('offers tasks to the kernel first when memory runs out', async () => {
  const task = await run({
    script: 'sleep 0.2; echo "score=$(cat /proc/self/oom_score_adj)"',
    results: ['score'],
  });
  expect(task.results.score).toBe(1000);
  expect(Number(readFileSync(`/proc/${hub.command.pid}/oom_score_adj`, 'utf8'))).toBeLessThan(1000);
});

it("stops trying a task that kills all of its runner's children", async () => {
  const queue = 'poisoned';
  await Promise.all(['a', 'b'].map((name) => hub.addRunner(name, queue, { flags: ['--allow-scripts'] })));
  const others = 'for pid in $(cat /proc/$PPID/task/*/children); do [ $pid = $$ ] || kill -KILL $pid; done';
  const task = await run({ queue, script: `${others}; kill -KILL $$` });
  expect(outcomes(task)).toEqual(['failed', 'failed', 'failed']);
  expect(task).toMatchObject({ status: 'failed', reason: expect.stringContaining('killed by SIGKILL') });

  const next = await Promise.all([1, 2].map((seed) => run(graphSpec({ queue, params: { seed } }))));
  expect(next.map(outcomes)).toEqual([['succeeded'], ['succeeded']]);
});

it('loses no lease and no upload to an API that is a day ahead and a runner that is a day behind', async () => {
  const skewed = (hours: number) => `--import=${new URL(`skew.js?hours=${hours}`, import.meta.url)}`;
  const early = await sandbox.serve(['serve', '--port', '0'], {
    env: {
      NODE_OPTIONS: skewed(24),
      RUNYARD_MONGO_URL: mongoUrl(),
      RUNYARD_REDIS_URL: redisUrlOf(sandbox),
    },
  });
  onTestFinished(() => void early.signal('SIGTERM'));
  const unused = await hub.project.blobs.upload(Buffer.from('uploaded, and named only later'));
  await hub.addRunner('late', 'skewed', {
    env: { NODE_OPTIONS: skewed(-24), RUNYARD_URL: early.report.url },
  });

  const project = new Client({ url: early.report.url, token: hub.token }).project('lab');
  const { id } = await project.tasks.create(graphSpec({ queue: 'skewed' }));
  const task = await hub.succeeded(id);
  expect(outcomes(task)).toEqual(['succeeded']);
  expect(Math.abs(Date.parse(task.finishedAt!) - Date.now())).toBeLessThan(60_000);
  expect(early.stderr).toContain("clock is 86400 s ahead of MongoDB's");
  expect(String(await hub.project.blobs.read(unused))).toBe('uploaded, and named only later');
});

describe('a full disk', () => {
  const ballast = join(sandbox.home, 'ballast');
  const NEEDS_ROOT = 'mounting a small disk needs root';

  function leaveFree(megabytes: number) {
    const { blocks, bavail, bsize } = statfsSync(sandbox.home);
    const size = (blocks - bavail) * bsize + megabytes * 1e6;
    expect(spawnSync('mount', ['-o', `remount,size=${size}`, sandbox.home]).status).toBe(0);
  }

  it('holds back uploads and tasks with the reason, and all goes on when there is room', async (context) => {
    skipUnless(context, hasOwnDisk, NEEDS_ROOT);
    const gate = join(sandbox.folder, 'gate');
    const script = `until [ -e '${gate}' ]; do sleep 0.1; done; echo kept > "$RUNYARD_OUTPUTS/result.txt"; echo done`;
    const running = await hub.project.tasks.create({ script });
    await until(async () => (await hub.project.tasks.get(running.id)).status === 'running');

    leaveFree(50);
    const impatient = new Client({ url: hub.url, token: hub.token, retrySeconds: 0 }).project('lab');
    let count = 0;
    const refusal = await until(() =>
      impatient.blobs.upload(Buffer.from(`${count++}`)).then(
        () => undefined,
        (error) => error,
      ),
    );
    expect(refusal.message).toMatch(/MongoDB's disk is nearly full, with \d+ MB left.*Free 500 MB/);
    sandbox.write('gate', '');
    await until(() => hub.command.stderr.includes('waits to store its output'));

    await hub.addRunner('cramped', 'cramped', { env: { RUNYARD_HOME: join(sandbox.home, 'cramped') } });
    const queued = await hub.project.tasks.create(graphSpec({ queue: 'cramped' }));
    await until(async () =>
      (await hub.client.runners.waiting(queued)).reason?.includes('The disk of runner cramped is full'),
    );

    leaveFree(1500);
    const ended = await Promise.all([running, queued].map(({ id }) => hub.succeeded(id)));
    expect(ended.map(outcomes)).toEqual([['succeeded'], ['succeeded']]);
    expect(String(await hub.project.blobs.read(ended[0]!.files[0]!))).toBe('kept\n');
    expect(await hub.consoleOf(running.id)).toContain('done');
  });

  it('is named as the cause if it does bring MongoDB down, and nothing is lost', async (context) => {
    skipUnless(context, hasOwnDisk, NEEDS_ROOT);
    const impatient = new Client({ url: hub.url, token: hub.token, retrySeconds: 0 }).project('full');
    const mongo = await MongoClient.connect(mongoUrl());
    onTestFinished(() => mongo.close());
    leaveFree(1);
    spawnSync('dd', ['if=/dev/zero', `of=${ballast}`, 'bs=4k']);
    const acknowledged = await impatient.tasks.track({
      params: { text: randomBytes(100_000).toString('hex') },
    });
    // What MongoDB does by itself once a minute.
    await mongo
      .db('admin')
      .command({ fsync: 1 })
      .catch(() => {});
    expect(await hub.command.ended).toBe(1);
    expect(hub.command.stderr).toMatch(/MongoDB .* The disk of .* is full\. Make room/);

    rmSync(ballast);
    leaveFree(1500);
    const { report } = await sandbox.serve(['serve', '--port', '0']);
    const again = new Client({ url: report.url, token: hub.token });
    expect(await again.project('full').tasks.get(acknowledged.id)).toEqual(acknowledged);
    expect(await again.project('lab').datasets.get('graph')).toEqual(hub.dataset);
  });
});
