/** The command's plain datasets, queries and scripts, against an API in this process. */
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { expect, it } from 'vitest';
import { ShapedArray } from '#client';
import { encodeNpy } from '#data';
import { bytes, TOKEN, useHub } from '../../apps/api/testing/hub.ts';
import { outputOf, Sandbox } from './harness/sandbox.ts';

const hub = useHub();

/** Each command is a line of words without quoting. */
function asUser(name: string = randomUUID()) {
  const sandbox = Sandbox.forTest();
  const launch = {
    env: { RUNYARD_URL: hub.api.url, RUNYARD_TOKEN: TOKEN, RUNYARD_CACHE: join(sandbox.home, 'cache') },
  };
  const words = (line: string, rest: string[]) => [...line.split(' '), '-p', name, ...rest];
  return {
    sandbox,
    project: hub.client.project(name),
    start: (line: string, ...rest: string[]) => sandbox.start(words(line, rest), launch),
    run: (line: string, ...rest: string[]) => sandbox.run(words(line, rest), launch),
    json: (line: string) => sandbox.json(words(line, []), launch),
  };
}

it('stores media unasked and any other file when told to, but never a faulty graph by itself', async () => {
  const { sandbox, project, run, json } = asUser();
  sandbox.write('photos/cats/1.WAV', 'picture');
  sandbox.write('photos/README.md', 'Cats');
  expect(await json('dataset add photos photos --tag year=2030')).toMatchObject({
    kind: 'files',
    tags: { year: 2030 },
    files: [{ name: 'README.md' }, { name: 'cats/1.WAV' }],
  });

  sandbox.write('photos/graph/edges.csv', 'source,target\n1,2\n3\n');
  for (const path of ['photos', 'photos/graph/edges.csv']) {
    expect(await run(`dataset add graph ${path}`)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--as files'),
    });
  }
  expect(await project.datasets.count({ name: 'graph' })).toBe(0);
  expect((await run('dataset add graph photos/graph/edges.csv --as files')).stdout).toContain(
    'edges.csv (20 B)',
  );
});

it('stores numbered .npy files as a tuple and a .npz as a dict, and refuses one that is cut short', async () => {
  const { sandbox, project, run, json } = asUser();
  const arrays = [new ShapedArray(Float32Array.of(1, 2, 3, 4), [2, 2]), new ShapedArray(Int32Array.of(0, 1))];
  const files = arrays.map(({ values, shape }) => Buffer.concat(encodeNpy(values, shape)));
  files.forEach((file, i) => sandbox.write(`xy/${i}.npy`, file));
  const saved = await json('dataset add xy xy --as arrays');
  expect(Object.keys(saved.summary.structure)).toEqual(['tuple']);
  expect(await project.datasets.loadArrays(saved)).toEqual(arrays);
  sandbox.write('xy.npz', Buffer.from(zipSync({ 'x.npy': files[0], 'y.npy': files[1] })));
  const unzipped = await json('dataset add xy xy.npz --as arrays');
  expect(await project.datasets.loadArrays(unzipped)).toEqual({ x: arrays[0], y: arrays[1] });
  sandbox.write('xy/1.npy', files[1].subarray(0, -1));
  expect((await run('dataset add xy xy --as arrays')).stderr).toContain('cut short');
});

it('saves a model from files, finds the top one, and deletes only what was clearly meant', async () => {
  const { sandbox, project, run, json } = asUser();
  sandbox.write('net.json', '{"params": {"hidden": 8}}');
  sandbox.write('net.safetensors', 'weights');
  await json('architecture add small net.json');
  const saved = await json(
    'model add net net.safetensors --metric score=0.9 --tag run=1 --architecture small',
  );
  expect(saved).toMatchObject({ weights: { size: 7 }, files: [], architecture: { params: { hidden: 8 } } });
  await project.models.save({
    name: 'worse',
    weights: bytes('w'),
    metrics: { score: 0.1 },
    tags: { run: 1 },
  });
  await project.models.save({ name: 'other', weights: bytes('o'), metrics: { score: 1 }, tags: { run: 2 } });

  expect((await json('model top --tag run=1 --sort -metrics.score')).id).toBe(saved.id);
  expect((await run('model top --sort -metrics.scoer')).stderr).toContain('Did you mean "score"');
  for (const unclear of ['--where {}', 'net --tag run=1', '--all --name net']) {
    expect((await run(`model delete ${unclear}`)).code).toBe(2);
  }
  expect(await json('model delete net --dry-run')).toEqual({ deleted: saved.id, dryRun: true });
  expect(await json('model delete --all --dry-run')).toEqual({ deleted: 3, dryRun: true });
  expect(await json('model delete --tag run=1')).toEqual({ deleted: 2 });
  expect(await project.models.find()).toMatchObject([{ name: 'other' }]);
});

it('stores logs, and deletes those of one split', async () => {
  const { project, json } = asUser();
  await project.logs.add([{ split: 'training', values: { loss: 1 } }]);
  await json('log add --split testing accuracy=0.5 note=fine');
  expect(await json('log delete --split training')).toEqual({ deleted: 1 });
  expect(await json('log list')).toMatchObject([
    { split: 'testing', values: { accuracy: 0.5, note: 'fine' } },
  ]);
});

it('asks after matching tasks, and waits for them or gives up', async () => {
  const { name, begin, submit } = await hub.project();
  const { run, json } = asUser(name);
  const wanted = await begin({ tags: { batch: 1 } });
  await submit({ tags: { batch: 2 } });
  const waiting = json('task wait --tag batch=1');
  expect(await json('task unfinished')).toEqual({ unfinished: 2 });
  await wanted.succeed({ val_accuracy: 1 });
  expect(await waiting).toMatchObject({ unfinished: 0, counts: { succeeded: 1, queued: 0 } });
  expect(await run('task wait --timeout 1')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('1 task had not'),
  });
});

it('runs a script without a spec, shows what it prints, and tells of a missing result', async () => {
  const { sandbox, project, start, json } = asUser();
  await project.datasets.saveFiles('words', [{ name: 'a.txt', content: bytes('four') }]);
  sandbox.write('.gitignore', 'home/\n');
  sandbox.write(
    'train.py',
    `import os, sys
scale = 1
print("arguments:", sys.argv[1:])
val_score = scale * len(open(os.environ["RUNYARD_DATASET"] + "/a.txt").read())
`,
  );
  start('runner --scripts-only --slots 1');
  const options = '--globals --param scale=2.5e-1 --dataset words --result val_score --result test_score';
  const command = start(`run train.py ${options}`, '--', '--fast', 'a b');
  const shown = await outputOf(command);
  expect(command.stderr).toContain("arguments: ['--fast', 'a b']");
  expect(command.stderr).toContain('did not report these results: test_score');
  expect(shown).toMatch(/command +train\.py --fast 'a b'\n.*results +val_score=1\n +missing +test_score\n/s);

  const range = '--param scale_min=1 --param scale_max=2 --trials 2';
  const best = await json(`run train.py --globals ${range} --dataset words --result val_score`);
  const trials = await project.tasks.find({ where: { sweepId: best.sweepId } });
  expect(trials).toHaveLength(2);
  expect(best.metrics.val_score).toBe(4 * Math.max(...trials.map(({ params }) => params.scale)));
});
