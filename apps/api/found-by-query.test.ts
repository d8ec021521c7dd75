import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { bytes, dataset, failure, useHub } from './testing/hub.ts';
import { restProject } from './testing/rest.ts';

const hub = useHub();
const batchOf = (values, rest = {}) => ({
  batchId: randomUUID(),
  entries: values.map((each) => ({ split: 'training', values: each })),
  ...rest,
});

describe('log records', () => {
  it('keep any key and non-finite numbers, and sort NaN and missing last both ways', async () => {
    const p = await restProject(hub);
    for (const key of ['a.b', '$x', 'a > 0.5', '__proto__']) {
      const rows = ['NaN', 1, 'Infinity', 2, '-Infinity'].map((value) => ({ [key]: value, key }));
      await p.post('logs', batchOf([...rows, { key }]));
      const found = async (sort, test?) => {
        const where = { 'values.key': key, ...(test && { [`values.${key}`]: test }) };
        return (await p.items('logs', { where, sort })).map(({ values }) =>
          new Map(Object.entries(values)).get(key),
        );
      };
      expect(await found(`values.${key}`)).toEqual(['-Infinity', 1, 2, 'Infinity', 'NaN', undefined]);
      expect(await found(`-values.${key}`)).toEqual(['Infinity', 2, 1, '-Infinity', 'NaN', undefined]);
      expect(await found('createdAt', { $lt: 'Infinity' })).toEqual([1, 2, '-Infinity']);
      expect(await found('createdAt', { $gt: 1 })).toEqual(['Infinity', 2]);
      expect(await found('createdAt', 'NaN')).toEqual(['NaN']);
    }
  });

  it('are stored once from a batch that is sent twice, also at the same time', async () => {
    const p = await restProject(hub);
    const batch = batchOf([{ epoch: 1 }, { epoch: 1 }, { epoch: 2 }]);
    await Promise.all([p.post('logs', batch), p.post('logs', batch)]);
    await p.post('logs', batch);
    expect((await p.items('logs')).map(({ values }) => values.epoch)).toEqual([2, 1, 1]);
  });

  it("belong to a script's task, and are found by split, task and time", async () => {
    const p = await restProject(hub);
    const { token, task } = await p.beginScript();
    const entry = {
      split: 'testing',
      values: { note: '25921e05', ok: true },
      createdAt: '2030-01-31T12:00:00.000Z',
    };
    await p.post('logs', { batchId: 'first', entries: [entry] }, token);
    await p.post('logs', batchOf([{ outside: 1 }]));
    for (const where of [{ split: 'testing' }, { taskId: task.id }, { createdAt: entry.createdAt }]) {
      expect(await p.items('logs', { where })).toMatchObject([{ ...entry, taskId: task.id }]);
    }
    const others = batchOf([{}], { taskId: (await p.submit()).id });
    await expect(p.post('logs', others, token)).rejects.toMatchObject(failure('forbidden'));
  });

  it('take a loss that has diverged, but no whole number whose digits would change', async () => {
    const p = await restProject(hub);
    await p.post('logs', batchOf([{ loss: 3.4e17 }]));
    const body = JSON.stringify(batchOf([{ seed: 0 }])).replace('"seed":0', '"seed":8888888888888888888');
    const response = await hub.request(`${p.path}/logs`, { method: 'POST', body });
    expect((await response.json()).detail).toContain('8888888888888888888 is too large');
    expect(await p.items('logs')).toMatchObject([{ values: { loss: 3.4e17 } }]);
  });

  it.each([
    [batchOf([{ ok: 1 }, { list: [1] }]), 'must be a number'],
    [batchOf([], { entries: [{ split: 'test', values: {} }] }), 'Did you mean "testing"?'],
    [batchOf([{}], { taskId: 'f'.repeat(24) }), 'has no task'],
  ])('are refused whole: %j', async (batch, message) => {
    const p = await restProject(hub);
    await expect(p.post('logs', batch)).rejects.toThrow(message);
    expect(await p.count('logs')).toBe(0);
  });
});

describe('an architecture', () => {
  const put = (p, name, json) => p.call('PUT', `architectures/${encodeURIComponent(name)}`, { json });

  it.each(['模型', 'a b%/c'])('named %s is stored once, with its keys in order', async (name) => {
    const p = await restProject(hub);
    const definition = JSON.parse('{"z":1,"$x":{"a.b":[2]},"__proto__":3}');
    const [first] = await Promise.all([1, 2, 3].map(() => put(p, name, { definition, tags: { n: 1 } })));
    expect(await put(p, name, { definition })).toEqual(first);
    expect(await p.count('architectures', { name })).toBe(1);
    const stored = await p.call('GET', `architectures/${encodeURIComponent(name)}`);
    expect(JSON.stringify(stored.definition)).toBe(JSON.stringify(definition));
  });

  it('is reused by name, and what used it keeps what it meant', async () => {
    const p = await restProject(hub);
    const definition = { params: { hidden: 24, layers: 3 } };
    await put(p, 'narrow', { definition });
    const { id } = await p.post('models', { name: 'm', architecture: 'narrow' });
    expect((await p.submit({ architecture: 'narrow', params: { layers: 1 } })).params).toMatchObject({
      hidden: 24,
      layers: 1,
    });

    await put(p, 'narrow', { definition: { layers: [] } });
    await expect(p.submit({ architecture: 'narrow' })).rejects.toMatchObject(
      failure('invalid-spec', 'has no params'),
    );
    await expect(p.submit({ architecture: 'narow' })).rejects.toMatchObject(
      failure('invalid-spec', 'Did you mean "narrow"?'),
    );
    await p.call('DELETE', 'architectures/narrow');
    expect(await p.count('architectures')).toBe(0);
    expect(await p.items('models', { where: { architectureName: 'narrow' } })).toMatchObject([
      { id, architecture: definition },
    ]);
  });
});

describe('a spec', () => {
  it('names its dataset by query, and the task records the version', async () => {
    const p = await restProject(hub);
    for (const tags of [{ year: 2030 }, { year: 2031 }, { year: 2030 }, {}]) {
      await p.datasets.create(dataset('crawl', 'edges', { tags }));
    }
    const versionOf = async (query) => (await p.submit({ dataset: query })).dataset.version;
    expect(await versionOf({ where: { name: 'crawl' } })).toBe(4);
    expect(await versionOf({ where: { 'tags.year': 2030 } })).toBe(3);
    expect([await versionOf({ sort: '-tags.year' }), await versionOf({ sort: 'tags.year' })]).toEqual([2, 3]);
    for (const [query, message] of [
      [{ where: { 'tags.year': 1 } }, 'No dataset'],
      [{ sort: 'tags.size' }, 'has a value for "tags.size"'],
      [{ where: { nam: 'crawl' } }, 'Did you mean "name"?'],
      [{ wher: {} }, 'where'],
    ]) {
      await expect(versionOf(query)).rejects.toMatchObject(failure('invalid-spec', message));
    }
  });

  it('names any saved model by query or alias, but never a provisional one by query', async () => {
    const p = await restProject(hub);
    const ids = {};
    for (const [name, loss] of Object.entries({ nan: 'NaN', low: 1, high: 3, none: undefined })) {
      ids[name] = (await p.post('models', { name, metrics: { loss } })).id;
    }
    await p.post('models', { name: 'early', metrics: { loss: 0 } }, (await p.beginScript()).token);
    expect(await p.items('models', { where: { provisional: true } })).toMatchObject([{ name: 'early' }]);
    await p.call('PUT', 'aliases/production', { json: { model: ids.nan } });
    for (const [reference, name] of [
      [{ metric: 'loss' }, 'low'],
      [{ sort: '-metrics.loss' }, 'high'],
      [{}, 'none'],
      ['@production', 'nan'],
    ]) {
      expect((await p.submitScript({ from_model: reference })).inputModelId).toBe(ids[name]);
    }
  });
});

it('finds tasks by their results and their script', async () => {
  const p = await restProject(hub);
  for (const [name, score] of Object.entries({ nan: 'NaN', one: 1, top: 'Infinity', none: undefined })) {
    const { task, token } = await p.beginScript({ name, script: `echo ${name}` });
    await p.call('PUT', `tasks/${task.id}/results`, {
      token,
      json: { results: { 'a.b': score, shape: [name] } },
    });
  }
  const names = async (query) => (await p.items('tasks', query)).map(({ name }) => name).join(' ');
  expect(await names({ sort: '-results.a.b' })).toBe('top one nan none');
  expect(await names({ sort: 'results.a.b' })).toBe('one top nan none');
  expect(await names({ where: { 'results.a.b': { $gt: 1 } } })).toBe('top');
  expect(await names({ where: { 'results.shape': ['one'] } })).toBe('one');
  expect(await names({ where: { 'script.command': 'nan', 'script.git.commit': null } })).toBe('nan');
  await expect(names({ sort: 'script.command' })).rejects.toMatchObject(
    failure('invalid-request', 'no order'),
  );
});

it("gives a script a dataset's files under their own names", async () => {
  const p = await restProject(hub);
  const names = ['Tribeč.html', 'sub/模型.bin', 'a b%.txt'];
  await p.datasets.create(
    dataset('odd', '', { kind: 'files', files: names.map((name) => ({ name, content: bytes(name) })) }),
  );
  const { token } = await p.beginScript();
  for (const name of names) {
    const response = await hub.request(`${p.path}/datasets/odd/files/${encodeURI(name)}`, { token });
    expect(await response.text()).toBe(name);
    const disposition = response.headers.get('content-disposition');
    const [, encoded] = /filename\*=UTF-8''(.*)/.exec(disposition) ?? [];
    const saved = encoded ? decodeURIComponent(encoded) : /filename="(.*)"/.exec(disposition)[1];
    expect(saved).toBe(name.split('/').at(-1));
  }
});

describe('a claim', () => {
  async function drain(p, wanted) {
    const names = [];
    for (let claim; (claim = await p.take(wanted));) names.push(claim.task.name);
    return names.join(' ');
  }

  it.each([
    [{}, 'urgent a b c'],
    [{ order: 'newest' }, 'urgent c b a'],
    [{ sort: '-createdAt' }, 'c urgent b a'],
    [{ sort: '-tags.a.b' }, 'b a urgent c'],
    [{ where: { name: 'b' } }, 'b'],
    [{ where: { 'tags.a.b': { $gt: 0 } }, order: 'newest' }, 'b a'],
    [{ where: { status: 'running' } }, ''],
    [{ queues: ['elsewhere'] }, ''],
    [{ accepts: ['script'] }, 'own'],
    [{ accepts: ['built-in', 'script'] }, 'urgent a b c own'],
  ])('of %j takes "%s"', async (wanted, names) => {
    const p = await restProject(hub);
    await p.submit({ name: 'a', tags: { 'a.b': 1 } });
    await p.submit({ name: 'b', tags: { 'a.b': 2 } });
    await p.submit({ name: 'urgent', priority: 1 });
    await p.submit({ name: 'c' });
    await p.submitScript({ name: 'own' });
    expect(await drain(p, wanted)).toBe(names);
  });

  it('by id meets every condition too, and a script may read its snapshot', async () => {
    const p = await restProject(hub);
    const snapshot = await p.upload();
    const { id: taskId } = await p.submitScript({ snapshot: { ...snapshot, git: null } });
    const accepts = ['script'];
    for (const wanted of [{}, { accepts, project: 'another' }, { accepts, where: { name: 'other' } }]) {
      expect(await p.take({ taskId, ...wanted })).toBeNull();
    }
    const { token } = await p.take({ taskId, accepts });
    expect(await (await hub.request(`${p.path}/blobs/${snapshot.sha256}`, { token })).text()).toHaveLength(
      snapshot.size,
    );
    await expect(p.take({ where: { nam: 'x' } })).rejects.toMatchObject(failure('invalid-request', '"name"'));
  });

  it('with a sort gives racing runners a task each, and a repeat the same one', async () => {
    const p = await restProject(hub);
    await Promise.all([1, 2, 3, 4, 5].map((n) => p.submit({ tags: { n } })));
    const keys = [1, 2, 3, 4].map(() => randomUUID());
    const claims = await Promise.all([...keys, ...keys].map((key) => p.take({ sort: '-tags.n' }, key)));
    const taken = claims.map(({ task }) => task.tags.n);
    expect(taken.slice(4)).toEqual(taken.slice(0, 4));
    expect(taken.slice(0, 4).sort()).toEqual([2, 3, 4, 5]);
  });
});

describe('unfinished', () => {
  const unfinished = async (p, query = {}) => (await p.call('GET', 'unfinished', query)).unfinished;

  it('counts queued and running tasks, tracked runs only by kind, and never the script that asks', async () => {
    const p = await restProject(hub);
    await p.train({ val_accuracy: 1 });
    await p.submit({ name: 'waiting' });
    const { token } = await p.beginScript();
    await p.post('runs', {});
    expect([await unfinished(p), await unfinished(p, { token })]).toEqual([2, 1]);
    expect(await unfinished(p, { where: { name: 'waiting' }, wait: 0.05 })).toBe(1);
    expect(await unfinished(p, { where: { $and: [{ kind: 'tracked' }] } })).toBe(1);
    await expect(unfinished(p, { wait: 61 })).rejects.toMatchObject(
      failure('invalid-request', 'from 0 to 60'),
    );
  });

  it('waits until the last match ends, and no longer', async () => {
    const p = await restProject(hub);
    const run = await p.begin({ name: 'awaited' });
    await p.submit();
    const waiting = unfinished(p, { where: { name: 'awaited' }, wait: 60 });
    expect(await unfinished(p, { wait: 0.3 })).toBe(2);
    await run.succeed({ val_accuracy: 1 });
    expect(await waiting).toBe(0);
  });

  it('is not 0 while a sweep has trials to come, whose dataset stays too', async () => {
    const p = await restProject(hub);
    const search = { algorithm: 'tpe', trials: 3, concurrency: 1, space: { lr: { min: 0.01, max: 0.1 } } };
    const { id } = await p.sweep(search, { tags: { study: 1 } });
    const run = await p.claim();
    await p.post(`sweeps/${id}/pause`, {});
    await run.succeed({ val_accuracy: 1 });
    expect(await p.count('tasks', { status: { $in: ['queued', 'running'] } })).toBe(0);
    expect([await unfinished(p), await unfinished(p, { where: { 'tags.study': 2 } })]).toEqual([1, 0]);
    await expect(p.remove('datasets', { all: true })).rejects.toMatchObject(
      failure('conflict', `sweep ${id}`),
    );
    await p.post(`sweeps/${id}/cancel`, {});
    expect(await unfinished(p)).toBe(0);
  });
});
