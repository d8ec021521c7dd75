/** `runyard doctor`, the metrics and the systemd unit, on one hub that is really broken. */
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Binary } from 'mongodb';
import { describe, expect, it } from 'vitest';
import { packageFolder } from '#local';
import { until } from '#local/testing';
import { bytes, dataset, sha256Of, TOKEN, useHub } from '../../apps/api/testing/hub.ts';
import { Sandbox } from './harness/sandbox.ts';

const hub = useHub();
const atHub = (token = TOKEN) => ({ RUNYARD_URL: hub.api.url, RUNYARD_TOKEN: token });
const tokenOf = async (role: string, projects?: string[]) =>
  (await hub.client.tokens.create({ name: crypto.randomUUID(), role, projects })).token;

/** The exit code, and the lines of each check as `status: message fix`. */
async function doctor(env: NodeJS.ProcessEnv, flags = ['--no-runner'], sandbox = Sandbox.forTest()) {
  const { code, stdout, stderr } = await sandbox.run(['doctor', '--json', ...flags], { env });
  const said: Record<string, string> = {};
  for (const { check, status, message, fix } of JSON.parse(stdout).findings)
    said[check] = `${said[check] ?? ''}${status}: ${message} ${fix ?? ''}\n`;
  return { ...said, code, printed: stdout + stderr };
}

async function scrape(token: string) {
  const response = await hub.request('/metrics', { token });
  expect(response.headers.get('content-type')).toMatch(/^text\/plain; version=0\.0\.4/);
  const samples = [...(await response.text()).matchAll(/^runyard_(.+) (\S+)$/gm)];
  return Object.fromEntries(samples.map(([, name, value]) => [name, Number(value)]));
}

describe('metrics', () => {
  it('gives a reader of all projects the figures, with no label from a request', async () => {
    const { name, submit, begin, path } = await hub.project();
    await Promise.all([begin(), submit(), submit()]);
    await hub.request(`${path}/tasks/made-up`);
    await hub.request('/made-up');
    const figures = await scrape(await tokenOf('read'));
    expect(figures).toMatchObject({
      mongodb_up: 1,
      redis_up: 1,
      'tasks{status="queued"}': 2,
      'tasks{status="running"}': 1,
      [`queue_depth{queue="${name}"}`]: 2,
      [`queue_slots{queue="${name}"}`]: 1,
      'busy_slots{status="online"}': 1,
      blobs: 1,
      blob_bytes: 'edges'.length,
      'http_requests_total{route="createTask",status="201"}': 3,
      'http_requests_total{route="other",status="404"}': 1,
    });
    expect(Object.keys(figures).join()).not.toContain('made-up');
  });

  it('gives no figure to any other token', async () => {
    const tokens = ['', await tokenOf('read', ['one']), await tokenOf('runner')];
    const responses = await Promise.all(tokens.map((token) => hub.request('/metrics', { token })));
    expect(responses.map(({ status }) => status)).toEqual([401, 403, 403]);
    for (const response of responses) expect(await response.text()).not.toContain('runyard_');
  });
});

describe('doctor', () => {
  it('finds cut, altered and missing blobs, which storing them again mends', async () => {
    const { project, name } = await hub.project();
    const kinds = ['cut', 'altered', 'missing'];
    const store = () => Promise.all(kinds.map((kind) => project.datasets.create(dataset(kind, kind))));
    const [record] = await store();
    const [cut, altered, missing] = await Promise.all(
      kinds.map((kind) => hub.db.collection('blobs').findOne({ sha256: sha256Of(bytes(kind)) })),
    );
    const chunks = hub.db.collection('content.chunks');
    await chunks.deleteMany({ files_id: cut._id });
    await chunks.updateOne({ files_id: altered._id }, { $set: { data: new Binary(bytes('ALTERED')) } });
    await hub.db.collection('blobs').deleteOne({ _id: missing._id });

    const { faults } = await hub.client.health.checkData();
    expect(faults.map(({ record }) => record.reference).toSorted()).toEqual(['cut@1', 'missing@1']);
    const found = await doctor(atHub(), ['--no-runner', '--deep']);
    expect(found.code).toBe(1);
    expect(found.data).toMatch(/^fault: .* is damaged\. .* dataset cut@1 /m);
    expect(found.data).toMatch(/^fault: .* is damaged\. .* dataset altered@1 /m);
    expect(found.data).toMatch(/^fault: .* is missing\. .* dataset missing@1 /m);
    expect(found.data).toContain(`runyard dataset delete cut@1 --project ${name}`);
    expect(await scrape(TOKEN)).toMatchObject({ damaged_blobs: 2 });

    await store();
    expect(await project.blobs.read(record.files[0])).toEqual(bytes('cut'));
    expect(await doctor(atHub(), ['--deep'])).toMatchObject({
      code: 0,
      mongodb: expect.stringMatching(/^ok/),
      redis: expect.stringMatching(/^ok/),
      addon: expect.stringMatching(/^ok: It loads and computes/),
      data: expect.stringMatching(/^ok: Checked 4 blobs/),
    });
  });

  it('tells a wrong token from one that is not an admin', async () => {
    const [wrong, runner] = await Promise.all([
      doctor(atHub('wrong')),
      tokenOf('runner').then((token) => doctor(atHub(token))),
    ]);
    expect(wrong).toMatchObject({ code: 1, token: expect.stringMatching(/^fault: .*RUNYARD_TOKEN/) });
    expect(runner).toMatchObject({ code: 0, data: expect.stringMatching(/^skipped: .*admin/) });
  });

  it('names the servers that refuse a password, and prints none', async () => {
    const spoilt = (url: string) => url.replace(/:[^:/]+@/, ':wrong-password@');
    const found = await doctor({
      RUNYARD_MONGO_URL: spoilt(hub.mongo.url),
      RUNYARD_REDIS_URL: spoilt(hub.redis.url),
    });
    expect(found.code).toBe(1);
    expect(found.mongodb).toMatch(/^fault: .*Authentication failed.*RUNYARD_MONGO_URL/);
    expect(found.redis).toMatch(/^fault: .*WRONGPASS.*RUNYARD_REDIS_URL/);
    expect(found.printed).not.toContain('wrong-password');
  });

  it('starts a hub for as long as it checks, where there is data', async () => {
    const sandbox = Sandbox.forTest();
    const env = { RUNYARD_MONGO_URL: hub.mongo.url, RUNYARD_REDIS_URL: hub.redis.url };
    expect((await doctor(env, ['--no-runner'], sandbox)).data).toMatch(/^ok: Checked 4 blobs/);
    expect(sandbox.processes()).toEqual([]);
  });

  it('finds a missing LibTorch, a broken addon and a GPU that cannot be used, and makes no home', async () => {
    const sandbox = Sandbox.forTest();
    const smi = '#!/bin/sh\ncase $1 in *driver*) echo 470.82;; *) echo "0, GPU-1, Tesla T4, 15360";; esac\n';
    sandbox.write('bin/nvidia-smi', smi, 0o755);
    for (const part of ['lib/libtorch_cuda.so', 'include/ATen/ATen.h']) sandbox.write(`torch/${part}`, '');
    sandbox.write('torch/version.py', "cuda: Optional[str] = '13.2'\n");
    const gpu = { PATH: `${sandbox.folder}/bin:${process.env.PATH}`, CUDA_VISIBLE_DEVICES: '0' };
    const check = (env: NodeJS.ProcessEnv) => doctor({ RUNYARD_ADDON: '', ...gpu, ...env }, [], sandbox);
    const [absent, broken, unfetched, oldDriver] = await Promise.all([
      check({ RUNYARD_TORCH_DIR: 'nowhere' }),
      check({ RUNYARD_ADDON: sandbox.write('cut.node', 'cut') }),
      check({ RUNYARD_CACHE: 'cache', RUNYARD_TORCH_DIR: '', RUNYARD_CUDA: '0' }),
      check({ RUNYARD_TORCH_DIR: 'torch' }),
    ]);
    expect(absent.libtorch).toMatch(/^fault: RUNYARD_TORCH_DIR names .*nowhere, which lacks/);
    expect(broken.addon).toMatch(/^fault: .*cut\.node does not work.*Correct RUNYARD_ADDON/);
    expect(unfetched.libtorch).toMatch(/^warning: It is not fetched yet/);
    expect(unfetched.gpu).toMatch(/^fault: .*lacks the CUDA libraries.*RUNYARD_CUDA=1/);
    expect(oldDriver.gpu).toMatch(/^fault: The NVIDIA driver is 470\.82, .* CUDA 13, which needs 580/);
    expect([sandbox.home, join(sandbox.folder, 'cache')].filter(existsSync)).toEqual([]);
  });
});

it("runs the systemd unit's command, which ends well on SIGTERM and is not restarted without a token", async () => {
  const unit = readFileSync(join(packageFolder(), 'deploy/runyard-runner.service'), 'utf8');
  const valueOf = (key: string) => new RegExp(`^${key}=(.*)`, 'm').exec(unit)![1]!;
  const sandbox = Sandbox.forTest();
  symlinkSync(join(packageFolder(), 'apps/cli/runyard.js'), join(sandbox.folder, 'runyard'));
  const PATH = `${sandbox.folder}:${process.env.PATH}`;
  const words = valueOf('ExecStart').replace('$RUNNER_OPTIONS', '--scripts-only').split(' ');
  const start = (token: string) => sandbox.spawn(words, { env: { PATH, ...atHub(token) } });

  const [tokenless, runner] = [start(''), start(await tokenOf('runner'))];
  expect(await tokenless.ended, tokenless.stderr).toBe(Number(valueOf('RestartPreventExitStatus')));
  await until(() => runner.code !== undefined || runner.stdout.includes('serves'));
  process.kill(runner.pid, 'SIGTERM');
  expect(await runner.ended, runner.stderr).toBe(0);
});

it('says which server is down, and then that the hub is', async () => {
  const stored = atHub(await tokenOf('admin'));
  await Promise.all([hub.stop('mongo'), hub.stop('redis')]);
  const [found, unknown, figures] = await Promise.all([doctor(atHub()), doctor(stored), scrape(TOKEN)]);
  expect(unknown).toMatchObject({
    hub: expect.stringMatching(/^ok/),
    mongodb: expect.stringMatching(/^fault/),
  });
  expect(found.code).toBe(1);
  expect(found.mongodb).toMatch(/^fault: MongoDB cannot be used/);
  expect(found.redis).toMatch(/^fault: Redis cannot be used/);
  expect(figures).toMatchObject({ mongodb_up: 0, redis_up: 0 });
  expect(figures).not.toHaveProperty('blobs');
  // Nothing listens there any more.
  const RUNYARD_URL = `http://${new URL(hub.redis.url).host}`;
  expect((await doctor({ ...atHub(), RUNYARD_URL })).hub).toMatch(/^fault: .*runyard serve/);
});
