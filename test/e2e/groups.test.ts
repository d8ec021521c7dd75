import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { packageFolder } from '#local';
import { descendants, processInfo, until } from '#local/testing';
import { type Cluster, startCluster } from '../bench/cluster/index.ts';
import { canMakeNetworks, FAR_ADDRESS, NEAR_ADDRESS, NO_NAMESPACES } from '../bench/cluster/networks.ts';
import { testPython } from '../python/environment.ts';
import { ADD_GRAPH, graphSpec, writeGraph } from './harness/data.ts';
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

/** Unlike the spare process beside it, a worker has Gloo's threads. */
function hasPeers(pid: number) {
  const threads = processInfo(pid).command.includes('task/main.js') ? readdirSync(`/proc/${pid}/task`) : [];
  return threads.some((thread) => readFileSync(`/proc/${pid}/task/${thread}/comm`, 'utf8').includes('gloo'));
}

/** The size of each file that a runner has downloaded for a dataset with parts. */
function partFilesOf({ home }) {
  const cache = join(home, 'dataset-cache');
  const paths = readdirSync(cache, { recursive: true, encoding: 'utf8' });
  const files = paths.filter((path) => path.includes('/part-') && statSync(join(cache, path)).isFile());
  return files.map((path) => ({ name: path.replace(/^\w+\//, ''), size: statSync(join(cache, path)).size }));
}

it('trains GraphSAGE on two runners that hold half the features each, and resumes when one worker is killed', async () => {
  writeGraph(sandbox, 600);
  await runyard(...ADD_GRAPH);
  const cut = await runyard('dataset', 'partition', 'graph', '--parts', '2', '--method', 'random');
  expect(cut.stdout).toContain('Stored the dataset graph-2parts@1');
  const sampled = await runyard('sample', '--dataset', 'graph-2parts', '--fanouts', '1');
  expect(sampled.stderr).toContain('Queries answered: 600. Vertices: 600.');

  const spec = graphSpec({ dataset: 'graph-2parts', workers: 2, params: { epochs: 40 } });
  probes.far.set('brake');
  const { id } = await project.tasks.create(spec);
  await until(async () => (await project.tasks.checkpoints(id)).items.length > 0);
  const victim = await until(() => descendants(cluster.runners.near.process.child.pid).find(hasPeers));
  process.kill(victim, 'SIGKILL');
  probes.far.clear('brake');

  const task = await project.tasks.waitFor(id);
  expect([task.reason, ...outcomes(task)]).toEqual([null, 'failed', 'succeeded']);
  expect(task.attempts[0].reason).toContain("Worker 1 on near: The task's process was killed by SIGKILL");
  expect(task.attempts[1].resumedFromStep).toBeGreaterThan(0);
  const losses = (await project.tasks.metrics(id, { key: 'train_loss' })).items;
  expect(losses.map(({ step, attempt }) => [step, attempt])).toEqual(
    Array.from({ length: 40 }, (_, i) => [i + 1, i < task.attempts[1].resumedFromStep ? 1 : 2]),
  );
  expect(task.metrics.test_accuracy).toBeGreaterThan(0.8);

  const undisturbed = await project.tasks.waitFor((await project.tasks.create(spec)).id);
  const [model, twin] = await Promise.all(
    [task, undisturbed].map(({ modelId }) => project.models.get(modelId)),
  );
  expect(model.weights).toEqual(twin.weights);

  const featureBytes = (files) =>
    files.filter(({ name }) => name.includes('features')).reduce((sum, { size }) => sum + size, 0);
  const whole = featureBytes((await project.datasets.get('graph')).files);
  const output = await consoleOf(id);
  for (const [rank, runner] of [cluster.runners.far, cluster.runners.near].entries()) {
    const files = partFilesOf(runner);
    expect(new Set(files.map(({ name }) => name.split('/')[0]))).toEqual(new Set([`part-${rank}`]));
    expect(featureBytes(files) / whole).toBeCloseTo(0.5, 1);
    expect(output).toContain(`Worker ${rank} of 2 holds 300 of 600 nodes and 300 of 600 feature rows.`);
  }
});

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
