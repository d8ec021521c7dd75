/** Makes the fixture of the current format, by using a real stack. docs/backup.md says when. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { BSON, type Db, MongoClient } from 'mongodb';
import { assert } from 'vitest';
import { Client } from '#client';
import { startMongo } from '#local';
import { until } from '#local/testing';
import { hashToken } from '#store';
import { ADD_GRAPH, graphSpec, writeGraph } from '../harness/data.ts';
import { Sandbox } from '../harness/sandbox.ts';
import { type Access, answerOf, filesOf, TOKENS } from './fixture.ts';

const LAB = '/api/v1/projects/lab';
const MLFLOW = '/api/2.0/mlflow';
const PARAMS = { hidden: 4, epochs: 3, lr: 0.05 };

export async function makeFixture(format: number) {
  const files = filesOf(format);
  // It fails if the folder exists, since a fixture that is made again proves nothing.
  mkdirSync(files.folder);
  const sandbox = new Sandbox();
  const mongo = await startMongo({ folder: join(sandbox.folder, 'mongo') });
  const db = new MongoClient(mongo.url).db();
  try {
    const token = 'admin-token-of-the-fixture';
    const env = { RUNYARD_MONGO_URL: mongo.url, RUNYARD_TOKEN: token };
    const { url } = (await sandbox.serve(['serve', '--port', '0'], { env })).report;
    const access = { url, token };
    const { paths, facts } = await fill(sandbox, access);
    // Secrets that nobody can take for real ones.
    for (const [name, secret] of Object.entries(TOKENS))
      await db.collection('tokens').updateOne({ name }, { $set: { hash: hashToken(secret) } });
    await until(async () => (await db.collection('runners').countDocuments()) === 0);
    const answers = await Promise.all(paths.map(async (path) => [path, await answerOf(access, path)]));
    const store = await dump(db);
    assert.notInclude(store, sandbox.folder);
    assert.notInclude(store, JSON.stringify(hostname()));
    writeFileSync(files.store, store);
    writeFileSync(files.answers, answers.map((answer) => `${JSON.stringify(answer)}\n`).join(''));
    writeFileSync(files.facts, `${JSON.stringify(facts)}\n`);
    await new Client(access).maintenance.backup(files.backup);
  } finally {
    await db.client.close();
    await mongo.stop();
    await sandbox.remove();
  }
}

async function fill(sandbox: Sandbox, access: Access) {
  const env = { RUNYARD_URL: access.url, RUNYARD_TOKEN: access.token };
  const client = new Client(access);
  const lab = client.project('lab');
  const mlflow = async (path: string, json: object) => {
    const headers = { authorization: `Bearer ${access.token}` };
    const init = { method: 'POST', headers, body: JSON.stringify(json) };
    const response = await fetch(`${access.url}${MLFLOW}/${path}`, init);
    assert.equal(response.status, 200, await response.clone().text());
    return response.json();
  };

  const ids = writeGraph(sandbox, 15).map(({ id }) => id);
  await sandbox.json(ADD_GRAPH, { env });
  const flags = ['--name', 'first', '--slots', '1', '--threads', '1'];
  const runner = await sandbox.serve(['runner', ...flags], { env });
  const search = { algorithm: 'grid', space: { dropout: { values: [0, 0.5] } } };
  const sweep = await lab.sweeps.create(graphSpec({ params: PARAMS, search, tags: { 'a.b': '模型' } }));
  await lab.sweeps.waitFor(sweep.id);
  const model = await lab.models.best({ only: 'models' });
  await lab.aliases.set('production', model.id, { note: 'The best so far' });
  const { predictions } = await lab.models.predict('@production', { ids: ids.slice(0, 5) });
  runner.signal('SIGTERM');
  await runner.ended;

  // A task that was stopped before its end, with a real checkpoint for a later release to resume from.
  const [{ step, ...blob }] = (await lab.tasks.checkpoints(model.taskId)).items;
  const stopped = await lab.tasks.create(graphSpec({ params: model.params }));
  const slots = [{ device: 'cpu' }];
  await client.runners.register('second', {
    name: 'second',
    hostname: 'here',
    queues: [stopped.queue],
    slots,
  });
  const claim = await client.runners.claim('second', { device: 'cpu', taskId: stopped.id });
  const writer = new Client({ ...access, token: claim.token }).project('lab').attempt(stopped.id);
  await writer.saveCheckpoint({ step, keep: 1, content: await lab.blobs.read(blob) });
  await writer.saveFile('Tribeč.txt', Buffer.from('notes'));
  const use = { cores: 1.5, memoryBytes: 2 ** 33, gpuShare: null, gpuMemoryBytes: null };
  await writer.addResourceSample({ at: new Date().toISOString(), ...use });
  await lab.tasks.cancel(stopped.id);
  await client.runners.deregister('second');

  const { experiment } = await answerOf(access, `${MLFLOW}/experiments/get-by-name?experiment_name=lab`);
  const { run_id } = (await mlflow('runs/create', { experiment_id: experiment.experiment_id })).run.info;
  const metrics = [0.5, 'NaN', 'Infinity'].map((value, i) => ({ key: '$x', value, step: i, timestamp: 1 }));
  await mlflow('runs/log-batch', { run_id, metrics, params: [{ key: 'lr', value: '1e-3' }] });
  await mlflow('runs/update', { run_id, status: 'FINISHED' });
  await mlflow('registered-models/create', { name: 'papers' });
  await mlflow('model-versions/create', { name: 'papers', source: `models:/m-${model.id}` });
  await mlflow('registered-models/alias', { name: 'papers', alias: 'champion', version: '1' });
  sandbox.write('script/train.py', 'print("val_loss: 1")\n');
  const waiting = await lab.submit(
    { script: 'train.py', queue: 'elsewhere' },
    join(sandbox.folder, 'script'),
  );
  await lab.architectures.save('small', { definition: { hidden: 4 } });
  await lab.logs.add([{ split: 'training', values: { loss: 0.25 } }]);
  await client.tokens.create({ name: 'reader', role: 'read', projects: ['lab'] });
  await client.tokens.create({ name: 'revoked', role: 'admin' });
  await client.tokens.revoke('revoked');

  const [dataset] = (await lab.datasets.list()).items;
  const lists = ['datasets', 'sweeps', 'tasks', 'models', 'aliases', 'architectures', 'logs'];
  const ofTask = ['metrics', 'logs', 'checkpoints', 'resources', 'series?key=val_accuracy'];
  const paths = [
    LAB,
    ...[
      ...lists,
      ...dataset.files.map(({ name }) => `datasets/graph@1/files/${name}`),
      ...ofTask.map((part) => `tasks/${model.taskId}/${part}`),
      `tasks/${model.taskId}/checkpoints/${step}`,
      `tasks/${stopped.id}/files/Tribeč.txt`,
      `tasks/${stopped.id}/resources`,
      `tasks/${run_id}/metrics`,
      `models/${model.id}/weights`,
      `blobs/${waiting.script.snapshot.sha256}`,
      'models/best',
    ].map((path) => `${LAB}/${path}`),
    `${MLFLOW}/runs/get?run_id=${run_id}`,
    `${MLFLOW}/registered-models/get?name=papers`,
    `${MLFLOW}/registered-models/alias?name=papers&alias=champion`,
  ];
  return { paths, facts: { predictions, stopped: { id: stopped.id, step, metrics: model.metrics } } };
}

async function dump(db: Db) {
  const lines = [];
  for (const each of (await db.collections()).sort((a, b) => (a.namespace < b.namespace ? -1 : 1))) {
    const collection = each.collectionName;
    const indexes = (await each.indexes()).filter(({ name }) => name !== '_id_');
    if (indexes.length > 0) lines.push({ collection, indexes });
    for await (const document of each.find()) lines.push({ collection, document });
  }
  return lines.map((line) => `${BSON.EJSON.stringify(line)}\n`).join('');
}
