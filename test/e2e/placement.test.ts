import { readlinkSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { addonPath } from '#local/addon';
import { until } from '#local/testing';
import { canMakeNetworks, joinedNetworks, NEAR_ADDRESS, NO_NAMESPACES } from '../bench/cluster/networks.ts';
import { ADD_GRAPH, graphSpec, LONG, writeGraph } from './harness/data.ts';
import { outcomes, startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';
import { skipUnless } from './harness/skip.ts';

const NVIDIA_SMI = `#!/bin/sh
echo '0, GPU-stand-in-0, Stand-in A, 24576'
echo '1, GPU-stand-in-1, Stand-in B, 24576'
`;

it('offers a slot for each GPU, pins each task to its own, and gives none out twice', async () => {
  const sandbox = Sandbox.forTest();
  const hub = await startHub(sandbox, ['serve']);
  const env = {
    PATH: dirname(sandbox.write('bin/nvidia-smi', NVIDIA_SMI, 0o755)) + delimiter + process.env.PATH,
    CUDA_VISIBLE_DEVICES: undefined,
    // The GPUs' locks live in the cache, and another run of these tests must not hold them.
    RUNYARD_CACHE: join(sandbox.folder, 'cache'),
    RUNYARD_ADDON: addonPath(),
  };
  const runner = await hub.addRunner('gpus', 'default', { slots: 'default', brake: true, env });
  expect(runner.report.slots).toEqual([
    { device: 'cuda:0', description: 'Stand-in A, 24 GiB' },
    { device: 'cuda:1', description: 'Stand-in B, 24 GiB' },
  ]);

  const rival = await sandbox.run(['runner'], { env });
  expect(rival.code).toBe(1);
  expect(rival.stderr).toContain('Other runners on this machine have every GPU');

  const search = { algorithm: 'grid', space: { seed: { values: [1, 2, 3, 4] } } };
  const sweep = await hub.project.sweeps.create(graphSpec({ params: LONG, search }));
  await until(() => runner.probe.journal().length === 2);
  expect((await hub.project.sweeps.get(sweep.id)).counts).toMatchObject({ running: 2, queued: 2 });
  runner.probe.clear('brake');
  const trials = await hub.trialsOf(sweep.id);
  expect(trials.flatMap(outcomes)).toEqual(['succeeded', 'succeeded', 'succeeded', 'succeeded']);

  const started = runner.probe.journal();
  const gpuOf = new Map(started.map(({ pids, env }) => [pids[0], env.CUDA_VISIBLE_DEVICES]));
  expect(new Set(gpuOf.values())).toEqual(new Set(['GPU-stand-in-0', 'GPU-stand-in-1']));
  for (const { pids, survivors } of started) {
    expect(survivors.map((pid) => gpuOf.get(pid))).not.toContain(gpuOf.get(pids[0]));
  }
  // No driver answers for a stand-in, so each task says which GPU it had, and its model where it trained.
  for (const { id, attempts, modelId } of trials) {
    const gpu = attempts[0]!.device.replace('cuda:', 'GPU-stand-in-');
    expect(await hub.consoleOf(id)).toContain(`LibTorch cannot use GPU ${gpu}, so the task runs on the CPU.`);
    expect((await hub.project.models.get(modelId!)).device).toBe('cpu');
  }
});

const REDIS_REACH = [
  { how: 'through Redis', flags: ['--redis-host', '0.0.0.0'], polls: false },
  { how: 'without Redis', flags: [], polls: true },
];

it.for(REDIS_REACH)(
  'takes a task from another network $how, with only a URL and a token',
  async ({ flags, polls }, test) => {
    skipUnless(test, canMakeNetworks(), NO_NAMESPACES);
    const sandbox = Sandbox.forTest();
    const { near: hubSide, far: runnerSide, stop } = await joinedNetworks();
    test.onTestFinished(async () => void (await stop()));
    const token = 'a-token-for-this-test';
    const onHub = { through: hubSide, env: { RUNYARD_TOKEN: token } };
    const hub = await sandbox.serve(['serve', '--host', '0.0.0.0', ...flags], onHub);
    const env = {
      RUNYARD_URL: `http://${NEAR_ADDRESS}:7420`,
      RUNYARD_TOKEN: token,
      RUNYARD_HOME: join(sandbox.folder, 'other-home'),
    };
    const runner = await sandbox.serve(['runner', '--name', 'far', '--slots', '1'], {
      through: runnerSide,
      env,
    });
    expect(readlinkSync(`/proc/${runner.pid}/ns/net`)).not.toBe(readlinkSync(`/proc/${hub.pid}/ns/net`));

    writeGraph(sandbox);
    await sandbox.json(ADD_GRAPH, onHub);
    const model = await sandbox.json(
      ['run', sandbox.write('task.json', graphSpec({ params: { epochs: 50 } }))],
      onHub,
    );
    expect(model.metrics.test_accuracy).toBeGreaterThan(0.8);
    const task = await sandbox.json(['task', 'show', model.taskId], onHub);
    expect(task.attempts).toMatchObject([{ runnerName: 'far', outcome: 'succeeded' }]);
    expect(runner.stderr.includes('Redis is out of reach')).toBe(polls);
  },
);
