/** What MLflow's own server has no counterpart for: tokens, tasks, concurrent writers and bad input. */
import { randomUUID } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TOKEN, useHub } from '../testing/hub.ts';
import { mlflowEndpoints } from './router.ts';

const hub = useHub();
const ENDPOINTS = mlflowEndpoints({ mlflow: {} });
const DENIED = { status: 403, error_code: 'PERMISSION_DENIED' };
const ABSENT = { status: 404, error_code: 'RESOURCE_DOES_NOT_EXIST' };
const invalid = (text: string) => ({
  status: 400,
  error_code: 'INVALID_PARAMETER_VALUE',
  message: expect.stringContaining(text),
});

function client(token = TOKEN, url = hub.api.url) {
  async function send(method: string, path: string, body?: string) {
    const headers = { authorization: `Bearer ${token}` };
    const response = await fetch(`${url}/api/2.0/${path}`, { method: method.toUpperCase(), headers, body });
    const isJson = response.headers.get('content-type').includes('json');
    return { status: response.status, ...(isJson ? await response.json() : { text: await response.text() }) };
  }
  const get = (path, query = {}) => send('get', `mlflow/${path}?${new URLSearchParams(query)}`);
  const post = (path, input, method = 'post') => send(method, `mlflow/${path}`, JSON.stringify(input));
  const idOf = async (experiment_name) =>
    (await get('experiments/get-by-name', { experiment_name })).experiment.experiment_id;
  return {
    send,
    get,
    post,
    idOf,
    start: async (name, rest = {}) =>
      (await post('runs/create', { experiment_id: await idOf(name), ...rest })).run.info,
    data: async (run_id) => (await get('runs/get', { run_id })).run.data,
    log: (run_id, batch) => post('runs/log-batch', { run_id, ...batch }),
    history: async (run_id, metric_key) => (await get('metrics/get-history', { run_id, metric_key })).metrics,
    file: (method, uri, body?) => send(method, uri.replace(':', '/artifacts'), body),
    model: async ({ experiment_id, run_id }) =>
      (await post('logged-models', { experiment_id, source_run_id: run_id })).model.info,
  };
}

const texts = (record) => Object.entries(record).map(([key, value]) => ({ key, value }));
const point = (value, step = 0, timestamp = 1, key = 'loss') => ({ key, value, step, timestamp });
const native = async (path) => (await hub.request(path)).json();
const curve = async (project, id) => (await native(`${project.path}/tasks/${id}/metrics`)).items;

async function tracked() {
  const project = await hub.project();
  const admin = client();
  const run = await admin.start(project.name);
  return { project, admin, run, id: run.run_id };
}

async function claimScript(project, taskId) {
  const claimed = await hub.client.runners.claim(project.name, {
    device: 'cpu',
    accepts: ['script'],
    taskId,
  });
  const finish = (result) => hub.client.runners.finish(claimed, result);
  return { script: client(claimed.token), finish };
}

async function scripted(spec = {}) {
  const project = await hub.project();
  const { id } = await project.tasks.create({ script: 'true', name: 'mine', queue: project.name, ...spec });
  return { project, id, ...(await claimScript(project, id)) };
}

describe('tokens', () => {
  it("refuses every route with a wrong token, and with a recipe's", async () => {
    const { token } = await (await hub.project()).begin();
    for (const { methods, path } of ENDPOINTS) {
      const filled = path.replace(/[:*]\w+/g, 'x');
      expect(await client('wrong').send(methods[0], filled), path).toMatchObject({
        status: 401,
        message: expect.stringContaining('MLFLOW_TRACKING_TOKEN'),
      });
      expect(await client(token).send(methods[0], filled), path).toMatchObject(DENIED);
    }
  });

  it('takes the token as a password', async () => {
    const statusWith = async (password?: string) => {
      const headers = password ? { authorization: `Basic ${btoa(`anyone:${password}`)}` } : {};
      return (await hub.request('/api/2.0/mlflow/experiments/search', { token: '', headers })).status;
    };
    expect([await statusWith(TOKEN), await statusWith('wrong'), await statusWith()]).toEqual([200, 401, 401]);
  });

  it("shows a script nothing of another project's", async () => {
    const { admin, run, id } = await tracked();
    const model = await admin.model(run);
    const name = randomUUID();
    await admin.file('put', `${run.artifact_uri}/secret`, 'text');
    await admin.post('registered-models/create', { name });
    await admin.post('model-versions/create', { name, source: `models:/${model.model_id}` });
    const { project, script, id: taskId } = await scripted();

    expect(await script.get('runs/get', { run_id: id })).toMatchObject(ABSENT);
    expect(await script.get(`logged-models/${model.model_id}`)).toMatchObject(ABSENT);
    expect(await script.file('get', `${run.artifact_uri}/secret`)).toMatchObject(ABSENT);
    expect(await script.get('model-versions/get', { name, version: 1 })).toMatchObject(DENIED);
    expect(await script.post('model-versions/create', { name, source: 's3://x' })).toMatchObject(DENIED);
    expect((await script.get('model-versions/search')).model_versions).toEqual([]);
    expect((await script.get('experiments/search')).experiments).toMatchObject([{ name: project.name }]);
    const found = await script.post('runs/search', { experiment_ids: [run.experiment_id] });
    expect(found.runs).toMatchObject([{ info: { run_id: taskId } }]);
  });

  it("lets a script read its project's other records, but change and delete none", async () => {
    const { project, script, id } = await scripted();
    const other = await client().start(project.name);
    const { model_id, artifact_uri } = await client().model(other);
    const name = randomUUID();
    await client().post('registered-models/create', { name });
    await client().post('model-versions/create', { name, source: `models:/${model_id}` });
    const { run_id, experiment_id } = other;

    expect((await script.get('model-versions/get', { name, version: 1 })).status).toBe(200);
    const answers = await Promise.all([
      script.log(run_id, { metrics: [point(1)] }),
      script.post('runs/set-tag', { run_id, key: 'runyard.startedBy', value: id }),
      script.post('runs/update', { run_id, status: 'FAILED' }),
      script.post('logged-models', { experiment_id, source_run_id: run_id }),
      script.post(`logged-models/${model_id}/params`, {}),
      script.file('put', `${other.artifact_uri}/x`, 'x'),
      script.file('put', `${artifact_uri}/MLmodel`, 'x'),
      script.post('registered-models/alias', { name, version: 1, alias: 'champion' }),
      script.post('runs/delete', { run_id: id }),
      script.post('experiments/delete', { experiment_id }),
    ]);
    expect(answers).toMatchObject(answers.map(() => DENIED));
    await script.log(id, { metrics: [{ ...point(1), model_id }] });
    expect((await project.models.get(model_id.slice(2))).metrics).toEqual({});
    expect(await script.history(id, 'loss')).toEqual([point(1)]);
  });
});

describe('under a runner', () => {
  it('gives a script its task as the first run of any experiment, and tracked runs after that', async () => {
    const { project, script, id, finish } = await scripted();
    const [first, second] = [await script.start('other', { run_name: 'first' }), await script.start('third')];
    expect(first).toMatchObject({
      run_id: id,
      run_name: 'first',
      experiment_id: await client().idOf(project.name),
    });
    await script.log(second.run_id, { metrics: [point(2)] });
    for (const { run_id } of [first, second]) await script.post('runs/update', { run_id, status: 'FAILED' });

    expect(await project.tasks.get(second.run_id)).toMatchObject({
      kind: 'tracked',
      status: 'failed',
      metrics: { loss: 2 },
    });
    expect(await project.tasks.get(id)).toMatchObject({ name: 'mine', status: 'running' });
    expect(await finish({ outcome: 'succeeded' })).toMatchObject({ status: 'succeeded' });
    expect(await script.log(id, { metrics: [point(1)] })).toMatchObject({ error_code: 'INVALID_STATE' });
    expect(await client().log(id, { metrics: [point(1)] })).toMatchObject(DENIED);
    expect((await client().log(id, { tags: texts({ checked: 'yes' }) })).status).toBe(200);
  });

  it("keeps the spec's params, and starts anew in the next attempt", async () => {
    const { project, script, id, finish } = await scripted({ params: { sizes: [1, 2] }, max_attempts: 2 });
    await script.start('any');
    const params = texts({ sizes: '(1, 2)', folder: '/tmp/a' });
    await script.log(id, { params, metrics: [point(5, 0, 1), point(4, 0, 2)] });
    expect((await script.data(id)).params).toEqual(params);
    await finish({ outcome: 'failed', reason: 'Exit code 1.', retryable: true });

    const { script: again } = await claimScript(project, id);
    expect((await again.start('any')).run_id).toBe(id);
    await again.log(id, { params: texts({ folder: '/tmp/b' }), metrics: [point(7, 0, 3)] });
    expect(await again.history(id, 'loss')).toEqual([point(7, 0, 3)]);
    expect(await project.tasks.get(id)).toMatchObject({
      params: { sizes: [1, 2], folder: '/tmp/b' },
      metrics: { loss: 7 },
    });
  });
});

describe('one set of records', () => {
  it("finds Runyard's own tasks and models", async () => {
    const project = await hub.project();
    await project.train({ val_accuracy: 0.5 });
    const best = await project.train({ val_accuracy: 0.75 }, { params: { lr: 0.25 }, tags: { fold: 3 } });
    await project.submit();
    const admin = client();
    const experiment_ids = [await admin.idOf(project.name)];
    const filter =
      "metrics.val_accuracy > 0.6 AND params.lr = '0.25' AND tags.fold = '3' AND datasets.name = 'cora'";
    expect((await admin.post('runs/search', { experiment_ids, filter })).runs).toMatchObject([
      {
        info: { run_id: best.id, status: 'FINISHED' },
        outputs: { model_outputs: [{ model_id: `m-${best.modelId}` }] },
      },
    ]);
    const { runs } = await admin.post('runs/search', { experiment_ids, order_by: ['metrics.val_accuracy'] });
    expect(runs.map(({ info }) => info.status)).toEqual(['FINISHED', 'FINISHED', 'SCHEDULED']);
    const { models } = await admin.post('logged-models/search', {
      experiment_ids,
      filter: 'metrics.val_accuracy > 0.6',
    });
    expect(models).toMatchObject([{ info: { source_run_id: best.id } }]);
    expect((await admin.file('get', `${models[0].info.artifact_uri}/weights.safetensors`)).status).toBe(200);
  });

  it('stores params as values, and gives back their text', async () => {
    const { project, admin, id } = await tracked();
    const values = {
      '1e-3': 0.001,
      '1.0': 1,
      '-7': -7,
      True: true,
      None: null,
      '007': '007',
      '1e999': '1e999',
    };
    const all = {
      ...values,
      '12345678901234567890': '12345678901234567890',
      ['__proto__']: '__proto__',
      $x: '$x',
    };
    const params = Object.keys(all).map((key) => ({ key, value: key }));
    await admin.log(id, { params });
    expect(Object.entries((await project.tasks.get(id)).params)).toEqual(Object.entries(all));
    expect((await admin.data(id)).params).toEqual(params);
  });

  it('ranks a run that has no model, until it is deleted', async () => {
    const { project, admin, id } = await tracked();
    const { run_id: better } = await admin.start(project.name);
    for (const [run_id, score] of [
      [id, 0.5],
      [better, 0.9],
    ]) {
      await admin.log(run_id, { metrics: [point(score, 0, 1, 'val_accuracy')] });
      await admin.post('runs/update', { run_id, status: 'FINISHED' });
    }
    const best = async () => (await native(`${project.path}/models/best`)).id;
    expect(await best()).toBe(better);
    await admin.post('runs/delete', { run_id: better });
    expect(await best()).toBe(id);
    await admin.post('runs/restore', { run_id: better });
    expect(await best()).toBe(better);
  });

  it('follows an alias that Runyard moves', async () => {
    const { project, admin, run } = await tracked();
    const name = randomUUID();
    const models = [await admin.model(run), await admin.model(run)];
    await admin.post('registered-models/create', { name });
    for (const { model_id } of models)
      await admin.post('model-versions/create', { name, source: `models:/${model_id}` });
    await admin.post('registered-models/alias', { name, alias: 'champion', version: '1' });
    const json = { model: models[1].model_id.slice(2) };
    await hub.request(`${project.path}/aliases/${name}@champion`, { method: 'PUT', json });
    const { model_version } = await admin.get('registered-models/alias', { name, alias: 'champion' });
    expect(model_version.version).toBe('2');
  });

  it('keeps a model while a version of the registry names it', async () => {
    const { project, admin, run } = await tracked();
    const name = randomUUID();
    const { model_id } = await admin.model(run);
    await admin.post('registered-models/create', { name });
    await admin.post('model-versions/create', { name, source: `models:/${model_id}` });
    const remove = (path) => hub.request(`${project.path}/${path}`, { method: 'DELETE' });
    for (const path of [`models/${model_id.slice(2)}`, 'models?all=true', 'tasks?all=true&models=delete']) {
      const { code, detail } = await (await remove(path)).json();
      expect([code, detail]).toEqual(['conflict', expect.stringContaining(`version 1 of "${name}"`)]);
    }
    const json = { name, version: '1' };
    await hub.request('/api/2.0/mlflow/model-versions/delete', { method: 'DELETE', json });
    expect(await (await remove('models?all=true')).json()).toEqual({ deleted: 1 });
  });
});

describe('metrics', () => {
  it('makes a curve of values that have no step', async () => {
    const { project, admin, id } = await tracked();
    for (const [time, value] of [3, 'Infinity', 1, 2].entries())
      await admin.log(id, { metrics: [point(value, 0, time)] });
    const points = await curve(project, id);
    expect(points.map(({ step, value }) => [step, value])).toEqual([
      [0, 3],
      [1, 'Infinity'],
      [2, 1],
      [3, 2],
    ]);
    expect(points[3].tags).toEqual({ 'mlflow.step': 0 });
    expect((await project.tasks.get(id)).summaries.loss).toMatchObject({ last: 2, min: 1 });
  });

  it('keeps each distinct value once, whatever the batches, from two APIs at once', async () => {
    const { admin, id } = await tracked();
    const writers = [admin, client(TOKEN, (await hub.anotherApi()).url)];
    const anyPoint = fc.tuple(fc.nat(2), fc.constantFrom(-1, 0, 0, 1, 2, 5, 999, 1000, 2500), fc.nat(3));
    const samples = fc.sample(fc.array(fc.array(anyPoint, { minLength: 1 }), { minLength: 3 }), {
      seed: 5,
      numRuns: 12,
    });
    for (const [sample, batches] of samples.entries()) {
      const key = `key ${sample}`;
      const toMetrics = (batch) => batch.map((each) => point(...each, key));
      await Promise.all(
        batches.map((batch, index) => writers[index % 2].log(id, { metrics: toMetrics(batch) })),
      );
      const distinct = toMetrics([...new Map(batches.flat().map((each) => [String(each), each])).values()]);
      distinct.sort((a, b) => a.timestamp - b.timestamp || a.step - b.step || a.value - b.value);
      expect(await admin.history(id, key)).toEqual(distinct);
      expect((await admin.data(id)).metrics).toContainEqual(
        distinct.toSorted((a, b) => a.step - b.step).at(-1),
      );
    }
  });

  it('puts a late value at its own step, and reads no curve for those in order', async () => {
    const { project, admin, id } = await tracked();
    for (const step of [0, 2, 1]) await admin.log(id, { metrics: [point(step, step, 10 + step)] });
    expect(await curve(project, id)).toMatchObject([0, 1, 2].map((step) => ({ step, value: step })));
    await admin.log(id, { metrics: [3000, 4000, 5000].map((step) => point(1, step)) });
    const examined = await hub.mostExamined('points', () => admin.log(id, { metrics: [point(1, 5000, 2)] }));
    expect(examined).toBe(1);
  });

  it('goes on after a batch with too many keys', async () => {
    const { admin, id } = await tracked();
    const metrics = Array.from({ length: 1001 }, (_, index) => point(1, 0, 1, `key ${index}`));
    expect(await admin.log(id, { metrics })).toMatchObject(invalid('1001 different metrics'));
    await admin.log(id, { metrics: [point(0, 0, 0, 'key 0')] });
    expect((await admin.data(id)).metrics).toEqual([point(0, 0, 0, 'key 0')]);
  });
});

describe('bad input', () => {
  it('names what is wrong', async () => {
    const { admin, run, id } = await tracked();
    const search = (filter) => admin.post('runs/search', { experiment_ids: [], filter });
    expect(await admin.log(id, { metrics: [point('high')] })).toMatchObject(
      invalid('metrics.0.value is "high"'),
    );
    expect(await admin.send('post', 'mlflow/runs/create', '{')).toMatchObject(invalid('not valid JSON'));
    expect(await search("tags.a = 'b' OR x = 1")).toMatchObject(invalid('there is no OR'));
    expect(await search("run_nam = 'b'")).toMatchObject(invalid('Did you mean "run_name"?'));
    expect(await search('params.lr > 1')).toMatchObject(invalid('It is text'));
    expect(await admin.file('put', `${run.artifact_uri}/a%2F..%2Fb`, '')).toMatchObject(
      invalid('relative path'),
    );
    await admin.file('put', `${run.artifact_uri}/a`, '');
    expect(await admin.file('put', `${run.artifact_uri}/a/b`, '')).toMatchObject(
      invalid('a file and a folder'),
    );
    expect(await admin.get('traces')).toMatchObject({ status: 404, error_code: 'ENDPOINT_NOT_FOUND' });
  });

  it('matches a pattern with many wildcards at once', async () => {
    const { admin, run, id } = await tracked();
    await admin.log(id, { tags: texts({ long: `${'a'.repeat(7999)}😀` }) });
    const count = async (pattern) =>
      (
        await admin.post('runs/search', {
          experiment_ids: [run.experiment_id],
          filter: `tags.long LIKE '${pattern}'`,
        })
      ).runs.length;
    expect([await count(`${'%a'.repeat(400)}%b`), await count(`${'%a'.repeat(400)}_`)]).toEqual([0, 1]);
  });

  it('never gives 500, whichever field of whichever route is odd', async () => {
    const { admin, run, id } = await tracked();
    const { model_id } = await admin.model(run);
    const name = randomUUID();
    await admin.post('registered-models/create', { name });
    await admin.post('model-versions/create', { name, source: `models:/${model_id}` });
    const sound = {
      ...point('NaN'),
      run_id: id,
      experiment_id: run.experiment_id,
      experiment_ids: [run.experiment_id],
      model_id,
      name,
      version: 1,
      alias: 'a',
      stage: 'None',
      source: 's3://x',
      metric_key: 'loss',
    };
    const odd = [
      null,
      -1,
      8.64e15,
      '$a\0\ud800',
      '$a\0/..',
      { $ne: 1 },
      [{ key: '$a.b', value: '$c' }],
      ['a.`'],
    ];
    // Those that would take away what the others work on go last.
    const removes = ({ methods, path }) => Number(methods[0] === 'delete' || /(delete|rename)$/.test(path));
    let sent = 0;
    for (const { methods, path, input } of ENDPOINTS.toSorted((a, b) => removes(a) - removes(b))) {
      const [method] = methods;
      const filled = path.replace(':model_id', model_id).replace(/\*\w+/, '%00/%ff');
      const requests = Object.keys(input.shape).flatMap((field) =>
        odd.map((value) => {
          const given = { ...sound, [field]: value };
          if (method !== 'get') return admin.send(method, filled, JSON.stringify(given));
          return admin.send(method, `${filled}?${new URLSearchParams(given)}`);
        }),
      );
      for (const answer of await Promise.all(requests))
        expect(answer.status, `${path}: ${answer.message}`).toBeLessThan(500);
      sent += requests.length;
    }
    expect(sent).toBeGreaterThan(1000);
    expect(hub.errors).toEqual([]);
  }, 180_000);
});
