import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, beforeAll, expect, it } from 'vitest';
import type { ModelRecord } from '#client';
import { AWKWARD_IDS, graphSpec } from './harness/data.ts';
import { type Hub, startHub } from './harness/hub.ts';
import { Sandbox } from './harness/sandbox.ts';

const SWEEP = `
project: lab
name: widths
recipe: node-classification
dataset: graph
params: { model: gcn, epochs: 60, input_dropout: 0 }
search:
  algorithm: grid
  space:
    lr: { values: [1e-6, 3e-2] }
`;
const NO_ADDON = { env: { RUNYARD_ADDON: '/no/such/addon.node' } };
const ESCAPE = '\u001b';

const sandbox = new Sandbox();
let hub: Hub;
let best: ModelRecord;

beforeAll(async () => {
  hub = await startHub(sandbox, ['up', '--slots', '2', '--threads', '1']);
  // As Notepad saves it.
  const spec = sandbox.write('sweep.yaml', Buffer.from(`\uFEFF${SWEEP.replaceAll('\n', '\r\n')}`, 'utf16le'));
  best = await sandbox.json(['run', spec]);
});
afterAll(() => sandbox.remove());

const read = (name: string) => readFileSync(join(sandbox.folder, name));

it('prints the records that scripts rely on', async () => {
  expect(hub.dataset).toMatchObject({ name: 'graph', version: 1, summary: { nodes: 150, edges: 450 } });
  expect(best).toMatchObject({
    id: expect.any(String),
    name: 'widths-2',
    params: { model: 'gcn', lr: 0.03 },
  });
  expect(best.metrics.test_accuracy).toBeGreaterThan(0.8);
  const where = JSON.stringify({ sweepId: best.sweepId });
  expect(await sandbox.json(['best', '--project', 'lab', '--where', where])).toEqual(best);
  const worst = await sandbox.json([
    'best',
    '-p',
    'lab',
    '--where',
    where,
    '--metric',
    'val_loss',
    '--goal',
    'max',
  ]);
  expect(worst.name).toBe('widths-1');
});

it('prints a leaderboard and the best model for people', async () => {
  const { stdout } = await sandbox.run(['sweep', 'wait', 'widths']);
  expect(stdout).toMatch(/^1 +widths-2 .*\n2 +widths-1 /m);
  expect(stdout).toContain(`Best model: widths-2 (${best.id})`);
});

it('answers every question with one JSON value, and without the addon', async () => {
  const including = (item: object) => expect.arrayContaining([expect.objectContaining(item)]);
  const answers: [string, unknown][] = [
    ['--version', { version: expect.stringMatching(/^\d/) }],
    ['recipes gat', including({ name: 'node-classification' })],
    ['projects', including({ name: 'lab' })],
    ['runners', including({ status: 'online' })],
    ['dataset list -p lab', including({ name: 'graph' })],
    ['dataset show graph@1 -p lab', hub.dataset],
    ['sweep list -p lab', including({ name: 'widths', trials: 2 })],
    ['sweep show widths', expect.objectContaining({ best })],
    ['task list -p lab --sort trial', including({ name: 'widths-1' })],
    ['task show widths-2', expect.objectContaining({ modelId: best.id })],
    ['task logs widths-2 --tail 1', [expect.objectContaining({ text: expect.stringMatching(/^Keeping/) })]],
    ['task metrics widths-2 --metric test_accuracy', including({ value: best.metrics.test_accuracy })],
    ['model list -p lab', including({ id: best.id })],
    [`model show ${best.id}`, best],
  ];
  for (const [command, answer] of answers) {
    expect([command, await sandbox.json(command.split(' '), NO_ADDON)]).toEqual([command, answer]);
  }
});

it('prints links that sign in to the dashboard, but starts no stack for one', async () => {
  const [{ stdout }, alone] = await Promise.all([
    sandbox.run(['dashboard'], NO_ADDON),
    Sandbox.forTest().run(['dashboard']),
  ]);
  for (const link of [stdout.trim(), hub.command.report.dashboard]) {
    const [url, code] = link.split('/#/sign-in/');
    const reply = await fetch(`${url}/api/v1/sign-ins`, { method: 'POST', body: JSON.stringify({ code }) });
    expect([url, await reply.json()]).toEqual([hub.url, { token: hub.token }]);
  }
  expect([alone.code, alone.stderr]).toEqual([2, expect.stringMatching(/needs a hub.*"runyard up"/)]);
});

it('drains a runner by its name, says that a task waits for it, and resumes it by its id', async () => {
  const { id, name } = hub.command.report.runner;
  expect(await sandbox.json(['runners', 'drain', name])).toMatchObject({ id, status: 'draining' });
  const task = await hub.project.tasks.create(graphSpec());
  const [shown, misspelt] = await Promise.all([
    sandbox.run(['task', 'show', task.id]),
    sandbox.run(['runners', 'resume', `${name}x`]),
  ]);
  await hub.project.tasks.delete(task.id);
  expect(await sandbox.json(['runners', 'resume', id])).toMatchObject({ id, status: 'online' });
  expect(shown.stdout).toContain('To let it start: runyard runners resume');
  expect([misspelt.code, misspelt.stderr]).toEqual([1, expect.stringContaining(`Did you mean "${name}"`)]);
});

it('starts its stack and stores a dataset without the addon, with the reader flags given', async () => {
  const own = Sandbox.forTest();
  const rows = Array.from({ length: 30 }, (_, i) => `r${i};${i},5;${i % 2 ? 'café' : 'thé'};${i % 3}`);
  own.write('drinks.csv', Buffer.from(['code;price;drink;shop', ...rows].join('\n'), 'latin1'));
  const flags =
    '--encoding windows-1252 --id-column code --label-column drink --ignore-columns shop --tag lot=007';
  const dataset = await own.json(['dataset', 'add', 'drinks', 'drinks.csv', ...flags.split(' ')], NO_ADDON);
  expect(dataset).toMatchObject({ tags: { lot: '007' }, summary: { rows: 30, features: 1, classes: 2 } });
});

it.for([
  ['a misspelt command', ['bset'], 2, /Did you mean best/],
  ['a missing file', ['run', 'absent.yaml'], 1, /"absent.yaml" does not exist/],
  ['a misspelt parameter', ['run', '-'], 1, /"hiden".*Did you mean "hidden"/],
  ['a misspelt project', ['best', '--project', 'lob'], 1, /Did you mean "lab"/],
  ['a misspelt project in a list', ['task', 'list', '-p', 'lob'], 1, /Did you mean "lab"/],
  ['a misspelt project of a record', ['sweep', 'show', 'widths', '-p', 'lob'], 1, /Did you mean "lab"/],
  ['a misspelt metric', ['task', 'metrics', 'widths-1', '--metric', 'val_los'], 1, /Did you mean "val_loss"/],
  ['a retry of nothing', ['sweep', 'retry', 'widths'], 1, /Nothing of sweep widths has failed/],
  ['a time for a model without one', ['predict', 'widths-2', '--time', '5'], 1, /time/],
  ['an unknown id', ['predict', '-p', 'lab', '--ids', 'nobody'], 1, /no id "nobody"/],
] as const)('refuses %s with its cause, on both streams', async ([, args, exitCode, cause]) => {
  const input = args[1] === '-' ? JSON.stringify(graphSpec({ params: { hiden: 8 } })) : undefined;
  const { code, stdout, stderr } = await sandbox.run([...args, '--json'], { input });
  expect(code).toBe(exitCode);
  expect(JSON.parse(stdout).error.message).toMatch(cause);
  expect(stderr).toMatch(cause);
});

it("predicts in a new process under the user's own ids, as the model was scored", async () => {
  await sandbox.json(['predict', best.id, '--output', 'all.csv']);
  const rows: { id: string; label: string }[] = parse(read('all.csv'), { columns: true });
  expect(rows.map(({ id }) => id)).toEqual(["'=1+1", ...hub.nodes.slice(1).map(({ id }) => id)]);
  const marks = hub.nodes.flatMap(({ label, split }, i) =>
    split === 'test' ? label === rows[i]!.label : [],
  );
  expect(marks.filter(Boolean).length / marks.length).toBeCloseTo(best.metrics.test_accuracy!, 6);

  const ids = sandbox.write('ids.txt', AWKWARD_IDS.toReversed().join('\r\n'));
  const { predictions } = await sandbox.json(['predict', best.id, '--ids-file', ids]);
  expect(predictions).toMatchObject(AWKWARD_IDS.map((id, i) => ({ id, label: rows[i]!.label })).toReversed());
});

it('says when a sort key is one that no record has', async () => {
  const sortedBy = async (key: string) =>
    (await sandbox.run(['model', 'list', '--sort', `-metrics.${key}`])).stderr;
  expect(await sortedBy('val_acuracy')).toMatch(/sorts nothing\. Did you mean "val_accuracy"/);
  expect(await sortedBy('val_accuracy')).toBe('');
});

it('sets and removes tags', async () => {
  await hub.project.tasks.tag(best.taskId, { tags: { draft: true } });
  const change = ['--tag', 'stage=live', '--remove', 'draft', '-p', 'lab'];
  for (const [noun, name] of [
    ['task', 'widths-2'],
    ['sweep', 'widths'],
    ['model', 'widths-1'],
    ['dataset', 'graph'],
  ]) {
    const { tags } = await sandbox.json([noun!, 'tag', name!, ...change]);
    expect([tags.stage, tags.draft]).toEqual(['live', undefined]);
  }
});

it('names the metric that chose the best model, and says when datasets are mixed', async () => {
  await sandbox.json(['dataset', 'add', 'copy', 'graph', '-p', 'lab']);
  const spec = graphSpec({
    dataset: 'copy',
    params: { epochs: 1, lr: 1e-6 },
    objective: { metric: 'val_loss' },
  });
  await hub.succeeded((await hub.project.tasks.create(spec)).id);
  const { stdout, stderr } = await sandbox.run(['best']);
  expect(stdout).toContain('Best model by val_loss: widths-2');
  expect(stderr).toContain(`--where '{"dataset.name":"copy"}'`);
});

it("never passes a user's escapes to the terminal", async () => {
  const name = `${ESCAPE}[2Jloud`;
  const spec = sandbox.write('loud.json', graphSpec({ name, tags: { [name]: name } }));
  for (const args of [
    ['run', spec],
    ['task', 'list'],
    ['predict', '--ids', AWKWARD_IDS[3]!],
    ['model', 'show', `${name}er`],
  ]) {
    const { stdout, stderr } = await sandbox.run([...args, '--project', 'lab']);
    expect(stdout + stderr).toContain('\\u001b[');
    expect(stdout + stderr).not.toContain(ESCAPE);
  }
});

it('downloads what is stored, and replaces no file unasked', async () => {
  const download = ['model', 'download', best.id, '--output', 'saved'];
  await sandbox.json(download);
  expect(createHash('sha256').update(read('saved/weights.safetensors')).digest('hex')).toBe(
    best.weights.sha256,
  );
  expect(JSON.parse(read('saved/model.json').toString())).toEqual(best);
  expect(await sandbox.run(download)).toMatchObject({ code: 1, stderr: expect.stringContaining('--force') });

  const dataset = await sandbox.json(['dataset', 'download', 'graph', '-p', 'lab']);
  expect(dataset.files.map((file: string) => read(file).length)).toEqual(
    hub.dataset.files.map(({ size }: { size: number }) => size),
  );
  const task = await sandbox.json(['task', 'download', best.taskId, '--output', 'saved']);
  expect(task.files).toEqual([expect.stringMatching(/^saved\/checkpoint-\d+\.safetensors$/)]);
});

it('cancels, retries and deletes', async () => {
  const { datasets, sweeps, models } = hub.project;
  await sandbox.json(['dataset', 'add', 'spare', 'graph', '-p', 'lab']);
  const search = { algorithm: 'grid', space: { seed: { values: [1, 2] } } };
  const spec = sandbox.write('idle.json', graphSpec({ dataset: 'spare', queue: 'idle', search }));
  const { id } = await sandbox.json(['run', spec, '--detach']);
  expect((await sandbox.json(['sweep', 'cancel', id])).counts.cancelled).toBe(2);
  expect((await sandbox.run(['sweep', 'wait', id])).code).toBe(1);
  expect((await sandbox.json(['sweep', 'retry', id, '--detach'])).counts.queued).toBe(2);
  await sweeps.cancel(id);

  const task = await hub.succeeded((await hub.project.tasks.create(graphSpec())).id);
  await sandbox.json(['sweep', 'delete', id]);
  await sandbox.json(['dataset', 'delete', 'spare@1', '-p', 'lab']);
  await sandbox.json(['task', 'delete', task.id]);
  await sandbox.json(['model', 'delete', task.modelId!]);
  for (const get of [
    () => sweeps.get(id),
    () => datasets.get('spare'),
    () => hub.project.tasks.get(task.id),
    () => models.get(task.modelId!),
  ]) {
    await expect(get()).rejects.toMatchObject({ code: 'not-found' });
  }
});

it('counts only the trials that a retry queues', async () => {
  const search = { algorithm: 'grid', space: { lr: { values: [0.01, 1e30] } } };
  const { id } = await hub.project.sweeps.create(graphSpec({ search }));
  await hub.project.sweeps.waitFor(id);
  expect((await sandbox.run(['sweep', 'retry', id])).stderr).toContain('1 of 2 trials on graph@1');
});

it('says how to get the file of a predict spec', async () => {
  const spec = sandbox.write('predict.json', { project: 'lab', kind: 'predict', model: best.id });
  const [, command] = /To save its files: runyard (.*)/.exec((await sandbox.run(['run', spec])).stdout)!;
  expect((await sandbox.json(command!.split(' '))).files).toEqual([
    expect.stringMatching(/predictions\.csv$/),
  ]);
});
