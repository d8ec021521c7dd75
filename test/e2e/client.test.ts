/** The TypeScript client against a real API. Runs live in processes of their own, as users' scripts do. */
import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { sendSpooled, ShapedArray } from '#client';
import { packageFolder } from '#local';
import { until } from '#local/testing';
import { bytes, collect, failure, TOKEN, useHub } from '../../apps/api/testing/hub.ts';
import { outputOf, Sandbox } from './harness/sandbox.ts';

const CLIENT = pathToFileURL(join(packageFolder(), 'dist/libs/client/index.js'));

/** `hold` stands for a training step: it keeps the main thread until the test makes that file. */
const PRELUDE = `
import { existsSync, readFileSync, writeSync } from 'node:fs';
import { startRun } from '${CLIENT}';
const say = (value) => writeSync(1, JSON.stringify(value) + '\\n');
const hold = (name) => {
  while (!existsSync(name)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
};`;

const hub = useHub();
const newProject = () => hub.client.project(randomUUID());

function inScript(project, code: string, env = {}) {
  const sandbox = Sandbox.forTest();
  const spool = join(sandbox.home, 'spool');
  const settings = { RUNYARD_URL: hub.api.url, RUNYARD_TOKEN: TOKEN, RUNYARD_PROJECT: project.name };
  const child = sandbox.spawn([process.execPath, '--input-type=module', '-e', PRELUDE + code], {
    env: { ...settings, RUNYARD_CACHE: join(sandbox.folder, 'cache'), ...env },
  });
  return {
    child,
    spool,
    release: (name: string) => sandbox.write(name, ''),
    spooled: () => (existsSync(spool) ? readdirSync(spool).filter((name) => name.endsWith('.json')) : []),
  };
}

const curve = async (project, id: string, key: string) =>
  (await collect(project.tasks.allMetrics(id, { key }))).map(({ step, value }) => [step, value]);
const line = (length: number) => Array.from({ length }, (_, step) => [step, step / 2]);

describe('records', () => {
  it('keeps arrays of every type with their shapes and their places', async () => {
    const { datasets } = newProject();
    const x = new ShapedArray(Float32Array.of(1, NaN, 3, 4, 5, 6), [2, 3]);
    const ids = BigInt64Array.of(8888888888888888888n, -1n);
    const part = Int16Array.of(9, -8, 7).subarray(1);
    const saved = await datasets.saveArrays('d', { x, 'a/b': [ids, part], classes: ['cat', 'dog'] });
    expect(saved.summary.structure).toEqual({
      dict: {
        x: { array: 'x.npy' },
        'a/b': { list: [{ array: '1.npy' }, { array: '2.npy' }] },
        classes: { value: ['cat', 'dog'] },
      },
    });
    expect(await datasets.loadArrays(saved)).toEqual({
      x,
      'a/b': [new ShapedArray(ids), new ShapedArray(Int16Array.of(-8, 7))],
      classes: ['cat', 'dog'],
    });
    await expect(datasets.saveArrays('d', [x, new Map()])).rejects.toThrow('data[1] cannot be stored');
    expect(() => new ShapedArray(x.values, [2, 2])).toThrow('does not fit 6 values');
  });

  it('loads arrays whose structure is in a file, as the Python client stores a long one', async () => {
    const { datasets } = newProject();
    const content = Buffer.from('{"dict":{"train":{"value":[1.0]},"test":{"value":[2]}}}');
    const saved = await datasets.saveFiles('d', [{ name: 'structure.json', content }]);
    const summary = { structure: { file: 'structure.json' } };
    const loaded = await datasets.loadArrays<object>({ ...saved, kind: 'arrays', summary });
    expect(Object.entries(loaded).flat()).toEqual(['train', [1], 'test', [2]]);
  });

  it('keeps a folder under its own names, and refuses an empty or endless one', async () => {
    const [{ datasets }, sandbox] = [newProject(), Sandbox.forTest()];
    const names = ['a b%.txt', 'deep/Tribeč.html', '模型.bin'];
    for (const name of [...names, '.git/HEAD']) sandbox.write(`in/${name}`, name);
    const [source, copy] = [join(sandbox.folder, 'in'), join(sandbox.folder, 'out')];
    const saved = await datasets.saveFiles('d', source);
    expect(saved.files.map(({ name }) => name)).toEqual(names);
    await datasets.download(saved, copy);
    expect(names.map((name) => readFileSync(join(copy, name), 'utf8'))).toEqual(names);

    symlinkSync(source, join(source, 'deep/up'));
    await expect(datasets.saveFiles('d', source)).rejects.toThrow('is a link to a folder that holds it');
    sandbox.write('empty/.git/HEAD', '');
    await expect(datasets.saveFiles('d', join(sandbox.folder, 'empty'))).rejects.toThrow('holds no file');
  });

  it('finds the top one, and deletes only what a whole filter names', async () => {
    const { models } = newProject();
    for (const [name, score] of Object.entries({ a: 1, b: 3, c: NaN, d: 2 })) {
      await models.save({ name, weights: bytes(name), metrics: { score }, tags: { odd: score % 2 === 1 } });
    }
    expect((await models.top({ sort: '-metrics.score' })).name).toBe('b');
    expect(await models.top({ where: { name: 'z' } })).toBeUndefined();
    const where = { 'tags.odd': true };
    for (const query of [{}, { where: {} }, { where: { ...where, name: undefined } }]) {
      await expect(models.deleteMany(query)).rejects.toMatchObject(failure('invalid-request'));
    }
    expect(await models.deleteMany({ where, dryRun: true })).toBe(2);
    expect(await models.count()).toBe(4);
    expect(await models.deleteMany({ where })).toBe(2);
    expect((await models.find({ sort: 'name' })).map(({ name }) => name)).toEqual(['c', 'd']);
    expect(await models.deleteMany({ all: true })).toBe(2);
  });

  it('waits for the matching tasks only', async () => {
    const { tasks, begin, submit } = await hub.project();
    const wanted = await begin({ name: 'wanted' });
    await submit({ name: 'other' });
    const waiting = tasks.waitForAll({ name: 'wanted' });
    expect(await tasks.unfinished()).toBe(2);
    await wanted.succeed({ val_accuracy: 1 });
    expect(await waiting).toBe(0);
    expect(await tasks.waitForAll(undefined, { timeoutSeconds: 0.1 })).toBe(1);
  });
});

describe('a run', () => {
  it('is tracked outside a task, with its dataset, logs, results, files and model', async () => {
    const project = newProject();
    await project.datasets.saveFiles('notes', [{ name: 'a.txt', content: bytes('hello') }]);
    const { child } = inScript(
      project,
      `const run = await startRun({ name: 'mine', params: { lr: 0.1 }, dataset: 'notes', tags: { by: 'me' } });
      run.log({ loss: Infinity });
      run.log({ loss: NaN });
      run.logValidation({ epoch: 3, accuracy: 0.5, gap: -Infinity, note: 'fine' });
      run.setResults({ text: readFileSync(run.datasetPath + '/a.txt', 'utf8'), test_accuracy: 0.75 });
      try { run.log({ loss: 1, wrong: 'high' }); } catch (error) { say(error.message); }
      await run.saveCheckpoint(1, Buffer.from('state'));
      await run.saveFile('plot.svg', Buffer.from('<svg/>'));
      await run.saveModel({ name: 'net', weights: Buffer.from('weights') });
      say(await run.end());`,
    );
    expect(await outputOf(child)).toMatch(/wrong.*high.*must be a number.*\ntrue\n$/);
    const [task, model] = [await project.tasks.top(), await project.models.top()];
    expect(task).toMatchObject({
      kind: 'tracked',
      status: 'succeeded',
      dataset: { name: 'notes', version: 1 },
      results: { text: 'hello', test_accuracy: 0.75 },
      files: [{ name: 'plot.svg' }],
      modelId: model.id,
    });
    expect(model).toMatchObject({
      params: { lr: 0.1 },
      tags: { by: 'me' },
      metrics: { test_accuracy: 0.75 },
    });
    expect(await curve(project, task.id, 'loss')).toEqual([
      [0, Infinity],
      [1, NaN],
    ]);
    expect(await curve(project, task.id, 'val_accuracy')).toEqual([[3, 0.5]]);
    expect(await project.logs.find()).toMatchObject([
      { split: 'validation', taskId: task.id, values: { epoch: 3, gap: -Infinity, note: 'fine' } },
    ]);
    expect((await project.tasks.checkpoints(task.id)).items).toMatchObject([{ step: 1, size: 5 }]);
  });

  it("is the task's own under a runner, whose exit code alone decides the status", async () => {
    const { project, name } = await hub.project();
    const { id } = await project.tasks.create({ script: 'true', queue: name, params: { lr: 0.5 } });
    const claim = await hub.client.runners.claim(name, { device: 'cpu', taskId: id, accepts: ['script'] });
    const { child } = inScript(
      project,
      `const run = await startRun({ name: 'unused', params: { lr: 0.1, epochs: 3 }, tags: { by: 'me' } });
      run.log({ loss: 2 });
      say([run.id, run.params, run.checkpoint]);
      await run.end();`,
      {
        RUNYARD_TOKEN: claim.token,
        RUNYARD_TASK_ID: id,
        RUNYARD_PARAMS: '{"lr":0.5}',
        RUNYARD_CHECKPOINT: 'saved',
        RUNYARD_CHECKPOINT_STEP: '6',
      },
    );
    const params = { lr: 0.5, epochs: 3 };
    expect(JSON.parse(await outputOf(child))).toEqual([id, params, { path: 'saved', step: 6 }]);
    expect(await project.tasks.find()).toMatchObject([{ status: 'running', params, tags: { by: 'me' } }]);
    expect(await curve(project, id, 'loss')).toEqual([[7, 2]]);
  });

  it('sends while a loop holds the main thread, and loses no point when the API restarts', async () => {
    const [project, api] = [newProject(), await hub.anotherApi()];
    const script = inScript(
      project,
      `const run = await startRun();
      const train = (from, to) => { for (let step = from; step < to; step++) run.log({ loss: step / 2 }); };
      train(0, 100);
      hold('down');
      train(100, 9000);
      say('trained');
      hold('done');`,
      { RUNYARD_URL: api.url },
    );
    const reaches = (step: number) => until(() => project.tasks.top({ where: { 'metrics.loss': step / 2 } }));
    const { id } = await reaches(99);
    await api.close();
    script.release('down');
    await until(() => script.child.stdout.includes('trained') && script.spooled().length > 0);
    await hub.anotherApi({ port: Number(new URL(api.url).port) });
    await reaches(8999);
    script.release('done');
    await outputOf(script.child);
    expect(await curve(project, id, 'loss')).toEqual(line(9000));
    expect((await project.tasks.get(id)).status).toBe('succeeded');
    expect(script.spooled()).toEqual([]);
  });

  it('leaves all in the spool when it crashes during an outage, for the next client of that API', async () => {
    const [project, api] = [newProject(), await hub.anotherApi()];
    const { child, spool, spooled, release } = inScript(
      project,
      `const run = await startRun();
      say('started');
      hold('down');
      for (let step = 0; step < 50; step++) run.logTraining({ step, loss: step / 2 });
      run.setResults({ verdict: 'first' });
      run.setResults({ verdict: 'second' });
      throw new Error('out of patience');`,
      { RUNYARD_URL: api.url },
    );
    await until(() => child.stdout);
    await api.close();
    release('down');
    expect(await child.ended).toBe(1);
    expect(child.stderr).toContain(`waits in ${spool}`);
    const waiting = spooled();
    expect(waiting.map((name) => readFileSync(join(spool, name), 'utf8')).join()).not.toContain(TOKEN);

    const access = { url: api.url, token: TOKEN, folder: spool, retrySeconds: 0 };
    await expect(sendSpooled(access)).rejects.toMatchObject(failure('unavailable'));
    await hub.anotherApi({ port: Number(new URL(api.url).port) });
    expect(await sendSpooled({ ...access, url: hub.api.url })).toEqual({ sent: 0, refusals: [] });
    expect((await sendSpooled({ ...access, token: 'wrong' })).sent).toBe(0);
    expect(await sendSpooled(access)).toEqual({ sent: waiting.length, refusals: [] });

    const task = await project.tasks.top();
    expect(task).toMatchObject({
      status: 'failed',
      reason: 'Error: out of patience',
      results: { verdict: 'second' },
    });
    expect(await curve(project, task.id, 'train_loss')).toEqual(line(50));
    expect(await project.logs.count({ split: 'training' })).toBe(50);
    expect(spooled()).toEqual([]);
  });

  it('sets a damaged or refused file aside, and sends those after it', async () => {
    const [project, sandbox] = [newProject(), Sandbox.forTest()];
    const write = (split: string) => ({
      url: `${hub.api.url}/`,
      path: `/api/v1/projects/${project.name}/logs`,
      body: { batchId: split, entries: [{ split, values: { a: 1 } }] },
    });
    sandbox.write('1.json', '{"url":');
    sandbox.write('2.json', write('guessing'));
    sandbox.write('3.json', write('testing'));
    const { sent, refusals } = await sendSpooled({ url: hub.api.url, token: TOKEN, folder: sandbox.folder });
    expect([sent, refusals.length, await project.logs.count()]).toEqual([1, 2, 1]);
    expect(readdirSync(sandbox.folder)).toEqual(['1.refused', '2.refused']);
  });
});
