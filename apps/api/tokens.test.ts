/** What the table in access.test.ts cannot show: it depends on a body, on other records, or on time. */
import { randomUUID } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { bytes, collect, failure, sha256Of, SPEC, useHub } from './testing/hub.ts';
import { restProject } from './testing/rest.ts';

const hub = useHub();
const make = (role: string, ...projects) =>
  hub.client.tokens.create({
    name: randomUUID(),
    role,
    projects: projects.length > 0 ? projects.map(({ name }) => name) : undefined,
  });

it('stores only a hash, and shows the secret once', async () => {
  const { token, ...record } = await make('read');
  const stored = JSON.stringify(await hub.db.collection('tokens').find().toArray());
  expect([stored.includes(token), stored.includes(sha256Of(token))]).toEqual([false, true]);
  expect(await hub.client.tokens.list()).toContainEqual(record);
});

it('gives a name to one token at a time, and limits no admin to projects', async () => {
  const { tokens } = hub.client;
  const first = await tokens.create({ name: 'ci/模型', role: 'read' });
  await expect(tokens.create({ name: 'ci/模型', role: 'write' })).rejects.toMatchObject(failure('conflict'));
  const revoked = await tokens.revoke('ci/模型');
  const second = await tokens.create({ name: 'ci/模型', role: 'write' });
  expect(await tokens.revoke(first.id)).toEqual(revoked);
  expect((await tokens.revoke('ci/模型')).id).toBe(second.id);
  await expect(make('admin', { name: 'p' })).rejects.toMatchObject(
    failure('invalid-request', 'every project'),
  );
});

it('ends the streams, links and codes of a revoked token, on every API', async () => {
  const [p, { url }] = [await restProject(hub), await hub.anotherApi()];
  const { id, token } = await make('read', p);
  const link = await p.post(
    '/api/v1/download-links',
    { path: `${p.path}/datasets/cora/files/edges.bin` },
    token,
  );
  const body = JSON.stringify(await p.post('/api/v1/sign-in-codes', {}, token));
  const statuses = async () => [
    (await fetch(url + link.path)).status,
    (await fetch(`${url}/api/v1/sign-ins`, { method: 'POST', body })).status,
  ];
  const events = hub.connect({ url, token }).project(p.name).events();
  expect((await events.next()).value).toEqual({ type: 'ready' });
  expect(await statuses()).toEqual([200, 200]);

  await hub.client.tokens.revoke(id);
  expect(await statuses()).toEqual([401, 401]);
  await expect(collect(events)).rejects.toMatchObject(failure('unauthorized', 'was revoked'));
});

it('lets a write token start no script, by any route', async () => {
  const p = await restProject(hub);
  const [write, scripts] = [await make('write', p), await make('scripts', p)];
  const script = { script: 'true', queue: p.name };
  const sweep = { ...script, search: { algorithm: 'grid', space: { a: { values: [1] } } } };
  const [done, cancelled] = [await p.beginScript(), await p.submitScript()];
  const [paused, stopped] = [await p.post('sweeps', sweep), await p.post('sweeps', sweep)];
  const model = await p.post('models', { name: 'of a script' }, done.token);
  await hub.client.runners.finish(done, { outcome: 'succeeded' });
  await p.post(`tasks/${cancelled.id}/cancel`);
  await p.post(`sweeps/${paused.id}/pause`);
  await p.post(`sweeps/${stopped.id}/cancel`);
  const ways = [
    ['tasks', script],
    ['sweeps', sweep],
    ['reproductions', { original: done.task.id }],
    ['reproductions', { original: model.id }],
    [`tasks/${cancelled.id}/retry`],
    [`sweeps/${stopped.id}/retry`],
    [`sweeps/${paused.id}/resume`],
  ];
  const queued = await p.count('tasks', { status: 'queued' });
  for (const [path, json] of ways) {
    await expect(p.post(path, json, write.token), path).rejects.toMatchObject(
      failure('forbidden', 'running a script needs the role scripts'),
    );
  }
  expect(await p.count('tasks', { status: 'queued' })).toBe(queued);
  for (const [path, json] of ways) await p.post(path, json, scripts.token);

  // Nor can it change what a waiting script is given, or revive one as if it were a tracked run.
  const json = { params: { command: 'other' } };
  await expect(
    p.call('PATCH', `tasks/${cancelled.id}/description`, { json, token: write.token }),
  ).rejects.toMatchObject(failure('forbidden'));
  await expect(p.post(`tasks/${done.task.id}/end`, { status: 'running' }, write.token)).rejects.toMatchObject(
    failure('forbidden'),
  );
  expect(await p.post('tasks', SPEC, write.token)).toMatchObject({ status: 'queued' });
});

describe('a token for one project', () => {
  it("finds nothing of another's by a list, a filter, a hash or an id", async () => {
    const [p, other] = [await restProject(hub), await restProject(hub)];
    const { token } = await make('write', p);
    const [running, blob] = [await other.begin({ queue: 'theirs' }), await other.upload(bytes('theirs'))];
    const model = await other.post('models', { name: 'theirs', weights: blob });
    const items = (path: string, query = {}) => p.items(path, { ...query, token });

    expect(await items('/api/v1/projects')).toMatchObject([{ name: p.name }]);
    expect(await items('/api/v1/projects', { where: { name: other.name } })).toEqual([]);
    expect(JSON.stringify(await items('/api/v1/runners'))).not.toContain(running.id);
    expect((await items('/api/v1/queues')).map(({ name }) => name)).not.toContain('theirs');
    expect(await items('tasks', { where: { $or: [{ id: running.id }, { $nor: [{ id: '' }] }] } })).toEqual(
      [],
    );
    expect(await p.remove('models', { where: { id: model.id }, token })).toBe(0);
    for (const path of [`tasks/${running.id}`, `models/${model.id}/weights`, `blobs/${blob.sha256}`])
      await expect(p.call('GET', path, { token }), path).rejects.toMatchObject(failure('not-found'));
    for (const [path, json, code] of [
      ['models', { name: 'mine', weights: blob }, 'missing-blob'],
      ['models', { name: 'mine', taskId: running.id }, 'not-found'],
      ['tasks', { ...SPEC, from_model: model.id }, 'invalid-spec'],
      ['tasks', { ...SPEC, project: other.name }, 'invalid-spec'],
      ['reproductions', { original: model.id }, 'not-found'],
    ])
      await expect(p.post(path, json, token), path).rejects.toMatchObject(failure(code));
    const link = await p.post('/api/v1/download-links', { path: `${other.path}/tasks` }, token);
    expect((await hub.request(link.path, { token: null })).status).toBe(403);
  });

  it("gives a runner no other project's task, and no other runner's name", async () => {
    const [p, other] = [await hub.project(), await hub.project()];
    const { runners } = hub.connect({ token: (await make('runner', p)).token });
    const [id, queues] = [randomUUID(), [p.name]];
    const runner = { name: 'limited', hostname: 'here', queues, slots: [{ device: 'cpu' }] };
    await runners.register(id, runner);
    const theirs = await other.submit({ queue: p.name, priority: 5 });
    for (const wanted of [{ queues }, { taskId: theirs.id }, { project: other.name }])
      expect(await runners.claim(id, { device: 'cpu', ...wanted })).toBeUndefined();
    const own = await p.submit();
    expect((await runners.claim(id, { device: 'cpu', queues })).task.id).toBe(own.id);

    const refusal = failure('forbidden', 'another token');
    await expect(runners.claim(other.name, { device: 'cpu', queues })).rejects.toMatchObject(refusal);
    await expect(runners.register(other.name, runner)).rejects.toMatchObject(refusal);
    await expect(runners.deregister(other.name)).rejects.toMatchObject(refusal);
  });
});
