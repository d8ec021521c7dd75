import { expect, it } from 'vitest';
import { graphSpec } from './harness/data.ts';
import { startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';

it('pauses and resumes a sweep, whose pruned trial trains no epoch past its rung', async () => {
  const sandbox = Sandbox.forTest();
  const hub = await startHub(sandbox, ['serve']);
  const search = { pruner: { algorithm: 'asha', warmup: 3 }, space: { lr: { values: [0.05, 1e-7] } } };
  const { id } = await hub.project.sweeps.create(graphSpec({ search, objective: { metric: 'val_loss' } }));
  expect(await sandbox.json(['sweep', 'pause', id])).toMatchObject({ paused: true });
  const runner = await hub.addRunner('only', 'default');
  expect((await hub.project.sweeps.get(id)).counts.queued).toBe(2);

  expect(await sandbox.json(['sweep', 'resume', id])).toMatchObject({ params: { lr: 0.05 } });
  const trials = await hub.trialsOf(id);
  expect(trials.map(({ status, summaries }) => [status, summaries.val_loss.lastStep])).toEqual([
    ['succeeded', 10],
    ['pruned', 3],
  ]);
  expect(runner.stderr).not.toMatch(/warn|error/i);
});
