import { expect, it, onTestFailed, onTestFinished } from 'vitest';
import { collect } from '../../apps/api/testing/hub.ts';
import { ADD_GRAPH, writeGraph } from '../e2e/harness/data.ts';
import { Sandbox } from '../e2e/harness/sandbox.ts';
import { checkBlobs, checkEndedOnce, checkScript, checkShutdown } from './storm/checks.ts';
import { checkSlots, checkTraining, checkWrites, failedRequests } from './storm/checks.ts';
import { startCluster } from './storm/cluster.ts';
import { blow, seeded } from './storm/faults.ts';
import { keepWriting, submissions, trainUndisturbed } from './storm/workload.ts';

const SIZE =
  process.env.RUNYARD_STORM === 'full'
    ? { seeds: 20, tasks: 200, faults: 50 }
    : { seeds: 1, tasks: 24, faults: 12 };

async function storm(seed: number) {
  const sandbox = Sandbox.forTest();
  const cluster = await startCluster(sandbox);
  onTestFinished(cluster.close);
  onTestFailed(() => console.log(failedRequests(cluster).join('\n')));
  const project = cluster.client.project('lab');
  writeGraph(sandbox);
  await sandbox.json(ADD_GRAPH, { env: cluster.env });
  const undisturbed = await trainUndisturbed(project);
  for (const { probe } of cluster.runners) probe.set('brake');
  const { unsent, acknowledged, acknowledgedSteps } = await submissions(cluster, SIZE.tasks);

  // Tasks are submitted from the start to the last fault but one, so that there is always work to strike.
  const sending: Promise<unknown>[] = [];
  const send = (count: number) => sending.push(...unsent.splice(0, count).map((submit) => submit()));
  send(9);
  const calm = new AbortController();
  const writing = keepWriting(project, calm.signal);
  let faultsLeft = SIZE.faults;
  await blow(cluster, seeded(seed), SIZE.faults, () =>
    send(Math.ceil(unsent.length / Math.max(1, --faultsLeft))),
  );
  calm.abort();
  const [written] = await Promise.all([writing, ...sending]);
  for (const id of acknowledged.sweeps) await project.sweeps.waitFor(id);
  expect(await project.tasks.waitForAll({}, { timeoutSeconds: 400 })).toBe(0);

  const others = new Set([written.id, ...undisturbed.map(({ id }) => id)]);
  const tasks = (await collect(project.tasks.all())).filter(({ id }) => !others.has(id));
  expect(tasks).toHaveLength(SIZE.tasks);
  expect(new Set(tasks.filter(({ sweepId }) => !sweepId).map(({ id }) => id))).toEqual(
    new Set(acknowledged.tasks),
  );
  for (const task of tasks) {
    checkEndedOnce(task);
    if (task.script) await checkScript(project, task, acknowledgedSteps());
    else await checkTraining(project, task, undisturbed[task.params.seed as number]!);
  }
  await checkWrites(project, written);
  await checkSlots(cluster);
  await checkBlobs(cluster);
  await checkShutdown(cluster);
  expect(failedRequests(cluster)).toEqual([]);

  const resumed = tasks.filter(
    ({ script, attempts }) => !script && attempts.some((each) => each.resumedFromStep),
  );
  const counts = {
    'attempts cut short': tasks.flatMap(({ attempts }) => attempts).length - tasks.length,
    'trainings resumed': resumed.length,
    points: written.points,
    files: written.files.length,
  };
  console.log(`Seed ${seed} survived: ${JSON.stringify(counts)}`);
}

it.for(Array.from({ length: SIZE.seeds }, (_, i) => i + 1))(
  `loses nothing of ${SIZE.tasks} tasks in ${SIZE.faults} faults, with seed %i`,
  { timeout: 900_000 },
  storm,
);
