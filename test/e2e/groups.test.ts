import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { packageFolder } from '#local';
import { until } from '#local/testing';
import { type Cluster, startCluster } from '../bench/cluster/index.ts';
import { canMakeNetworks, FAR_ADDRESS, NEAR_ADDRESS, NO_NAMESPACES } from '../bench/cluster/networks.ts';
import { testPython } from '../python/environment.ts';
import { outcomes, probeIn } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';
import { skipUnless } from './harness/skip.ts';

const sandbox = new Sandbox();
const probes = { near: probeIn(sandbox), far: probeIn(sandbox) };
let cluster: Cluster;
let project;

beforeAll(async () => {
  if (!canMakeNetworks()) return;
  const runnerFlags = ['--allow-scripts', '--python', await testPython()];
  cluster = await startCluster({ runnerFlags, env: { near: probes.near.env, far: probes.far.env } });
  project = cluster.client.project('lab');
}, 900_000);
beforeEach((test) => skipUnless(test, cluster !== undefined, NO_NAMESPACES));
afterAll(async () => {
  await cluster?.stop();
  await sandbox.remove();
});

const consoleOf = async (id) => (await project.tasks.logs(id)).items.map(({ text }) => text).join('\n');
const runyard = (...args: string[]) => cluster.runyard(args, sandbox.folder);

it('runs an unchanged DistributedDataParallel script across two networks', async () => {
  const spec = join(packageFolder(), 'examples/torch-distributed/task.yaml');
  const { stdout, stderr } = await runyard('run', spec, '--project', 'lab', '--json');
  const task = JSON.parse(stdout);
  // Neither worker's half of the points gives this slope.
  expect(task.results.slope).toBeCloseTo(2, 2);
  expect(stderr).toContain('Workers of attempt 1: 0 on far (cpu), 1 on near (cpu)');
  const output = await consoleOf(task.id);
  expect(output).toContain('[worker 1] worker 1 of 2: slope = 2.000');
  // The near runner reaches the hub by the loopback, which would be of no use to the far one.
  expect(output).toContain(`Worker 1 is at ${NEAR_ADDRESS}, and meets the others at ${FAR_ADDRESS}`);
});

it("stops a script's other worker when one fails, keeps both outputs, and is cancelled as a whole", async () => {
  const script = `
    trap 'echo "stopped in attempt $(wc -l < $RUNYARD_OUTPUTS/tries)"; exit 0' TERM
    echo $RANK >> $RUNYARD_OUTPUTS/tries
    if [ $RANK = 1 ] && [ $(wc -l < $RUNYARD_OUTPUTS/tries) = 1 ]; then sleep 1; echo broken >&2; exit 1; fi
    echo "waiting in attempt $(wc -l < $RUNYARD_OUTPUTS/tries)"
    sleep 300 & wait`;
  const { id } = await project.tasks.create({ script: ['sh', '-c', script], workers: 2 });
  const printedTwice = (text) => until(async () => (await consoleOf(id)).split(text).length === 3);
  await printedTwice('waiting in attempt 2');
  await project.tasks.cancel(id);
  await printedTwice('stopped in attempt 2');
  expect(await consoleOf(id)).toContain('\nstopped in attempt 1');

  const task = await project.tasks.get(id);
  expect(outcomes(task)).toEqual(['failed', 'cancelled']);
  expect(task.files.map(({ name }) => name).sort()).toEqual(['tries', 'worker-1/tries']);
  expect((await runyard('task', 'show', id)).stdout).toContain(
    'Attempt 1 with 2 workers: failed\n  worker 0 on far (cpu): halted\n  worker 1 on near (cpu): failed\n  Worker 1 on near:',
  );
});
