import { readFile } from 'node:fs/promises';
import { Validator } from '@seriousme/openapi-schema-validator';
import fc from 'fast-check';
import { beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { LIMITS, LiveEvent, Problem } from '#protocol';
import { allRoutes } from './routes/index.ts';
import { bytes, collect, dataset, failure, PATIENCE, sha256Of, SPEC, TOKEN, useHub } from './testing/hub.ts';

const hub = useHub();
let document, operations;

beforeAll(async () => {
  document = await (await hub.request('/api/v1/openapi.json', { token: null })).json();
  operations = Object.entries(document.paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({
      ...operation,
      path,
      method: method.toUpperCase(),
    })),
  );
});

function pathValues(p, id) {
  return {
    project: p.name,
    runner: p.name,
    id,
    dataset: 'cora',
    step: 1,
    ...p.cora.files[0],
    file: 'edges.bin',
  };
}
const fill = (path, values) => path.replace(/\{(\w+)\}/g, (_all, name) => values[name]);

describe('the OpenAPI document', () => {
  it('is valid', async () => {
    expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  });

  it('has every route once, with its path parameters', () => {
    const mounted = allRoutes({ store: {} }).map(({ method, path }) => `${method.toUpperCase()} ${path}`);
    expect(operations.map(({ method, path }) => `${method} ${path}`).sort()).toEqual(mounted.sort());
    expect(new Set(operations.map(({ operationId }) => operationId)).size).toBe(mounted.length);
    for (const { path, parameters = [] } of operations) {
      const declared = parameters.filter((each) => each.in === 'path').map(({ name }) => `{${name}}`);
      expect(declared.sort()).toEqual((path.match(/\{\w+\}/g) ?? []).sort());
    }
  });
});

describe('a token', () => {
  it('is needed on every route but three', async () => {
    const values = pathValues(await hub.project(), 'a'.repeat(24));
    for (const token of [null, `${TOKEN}x`]) {
      const open = [];
      for (const { method, path } of operations) {
        if ((await hub.request(fill(path, values), { method, token })).status !== 401) open.push(path);
      }
      expect(open).toEqual(['/healthz', '/api/v1/openapi.json', '/api/v1/sign-ins']);
    }
  });

  it("of an attempt reaches only its own task's inputs and outputs", async () => {
    const [p, elsewhere] = [await hub.project(), await hub.project()];
    const [attempt, sibling] = [await p.begin(), await p.begin()];
    const allowed = async (values) => {
      const names = [];
      for (const { method, path, operationId } of operations.filter(({ security }) => security.length > 0)) {
        const { status } = await hub.request(fill(path, values), { method, token: attempt.token });
        if (status !== 403) names.push(operationId);
      }
      return names.sort().join(' ');
    };
    expect(await allowed(pathValues(p, attempt.id))).toBe(
      'addLogs addPoints addResourceSample addResults createDataset describeTask downloadBlob findBlob judgeTrial saveCheckpoint saveFile saveModel uploadBlob',
    );
    const unrelated = await p.blobs.upload(bytes('not an input'));
    expect(await allowed({ ...pathValues(p, sibling.id), ...unrelated })).toBe(
      'createDataset findBlob uploadBlob',
    );
    // That route looks at the task's kind only once the body is valid.
    await expect(attempt.own.datasets.create(dataset())).rejects.toMatchObject(failure('forbidden'));
    expect(await allowed(pathValues(elsewhere, attempt.id))).toBe('');
    await expect(p.project.attempt(attempt.id).appendLogs([{ text: 'x' }])).rejects.toMatchObject(
      failure('forbidden'),
    );
  });

  it('is stored only as a hash, which no record shows', async () => {
    const p = await hub.project();
    const { id, token } = await p.begin();
    const collections = await hub.db.collections();
    const stored = JSON.stringify(await Promise.all(collections.map((each) => each.find().toArray())));
    expect([TOKEN, token, sha256Of(token)].map((text) => stored.includes(text))).toEqual([
      false,
      false,
      true,
    ]);
    expect(JSON.stringify(await p.tasks.get(id))).not.toContain(sha256Of(token));
  });

  it('may not be empty', () =>
    expect(hub.anotherApi({ adminToken: ' ' })).rejects.toMatchObject(
      failure('invalid-request', 'admin token'),
    ));
});

describe('links', () => {
  const linkTo = async (path) =>
    (await (await hub.request('/api/v1/download-links', { json: { path } })).json()).path;
  const newCode = async () => (await hub.client.signInLink()).replace(`${hub.api.url}/#/sign-in/`, '');
  const signIn = (code, url = hub.api.url) =>
    fetch(`${url}/api/v1/sign-ins`, { method: 'POST', body: JSON.stringify({ code }) });
  const open = (link, init) => hub.request(link, { token: null, ...init });
  const refusal = async (reply) => {
    const { status, detail } = await (await reply).json();
    return `${status} ${detail}`;
  };
  const changed = (text) => text.slice(0, -10) + (text.at(-10) === 'A' ? 'B' : 'A') + text.slice(-9);

  async function linkedFile() {
    const p = await hub.project();
    return { p, link: await linkTo(`${p.path}/datasets/cora/files/edges.bin`) };
  }

  async function after(seconds, request) {
    const clock = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + seconds * 1000);
    return request().finally(() => clock.mockRestore());
  }

  it('download without a header, whole or in part, and do not show the token', async () => {
    const { link } = await linkedFile();
    const whole = await open(link);
    expect([await whole.text(), whole.headers.get('content-disposition')]).toEqual([
      'edges',
      expect.stringContaining('edges.bin'),
    ]);
    expect(await (await open(link, { headers: { range: 'bytes=1-2' } })).text()).toBe('dg');
    expect((await open(link, { method: 'HEAD' })).headers.get('content-length')).toBe('5');
    expect(link + Buffer.from(link.split('/').at(-1), 'base64url')).not.toContain(TOKEN);
  });

  it('only read, and only the path and query that they were made for', async () => {
    const p = await hub.project();
    const tasks = [await p.submit(), await p.submit()];
    const link = await linkTo(`${p.path}/tasks/${tasks[0].id}`);
    for (const method of ['DELETE', 'PATCH', 'POST', 'PUT'])
      expect([method, (await open(link, { method })).status]).toEqual([method, 404]);
    expect(await (await open(link)).json()).toMatchObject({ id: tasks[0].id, status: 'queued' });
    expect((await open(`${link}/logs`)).status).toBe(401);
    const list = await linkTo(`${p.path}/tasks?limit=1`);
    expect((await (await open(`${list}?limit=2`)).json()).items).toHaveLength(1);
    for (const path of ['/api/v1/runners', `${p.path}/datasets/é`]) {
      expect(await refusal(hub.request('/api/v1/download-links', { json: { path } }))).toMatch(
        /^400 .*percent-encoded path under \/api\/v1\/projects\//,
      );
    }
  });

  it('work on every API of the hub, but no longer than the token that made them', async () => {
    const [{ p, link }, code] = [await linkedFile(), await newCode()];
    const [same, renewed] = [await hub.anotherApi(), await hub.anotherApi({ adminToken: `${TOKEN}-new` })];
    expect(await (await fetch(same.url + link)).text()).toBe('edges');
    expect(await (await signIn(code, same.url)).json()).toEqual({ token: TOKEN });
    expect((await fetch(renewed.url + link)).status).toBe(401);
    expect((await signIn(code, renewed.url)).status).toBe(401);

    const { token } = await p.begin();
    const json = { path: `${p.path}/tasks` };
    expect((await hub.request('/api/v1/download-links', { json, token })).status).toBe(403);
    await expect(hub.connect({ token }).signInLink()).rejects.toMatchObject(failure('forbidden'));
  });

  it('are refused if changed, cut short or made for the other use', async () => {
    const [{ link }, code] = [await linkedFile(), await newCode()];
    const ticket = link.split('/').at(-1);
    for (const wrong of [changed(ticket), ticket.slice(0, 5), '', code]) {
      expect(await refusal(open(`/api/v1/downloads/${wrong}`))).toBe(
        "401 This link is not one of this hub's. Start the download again.",
      );
    }
    for (const wrong of [changed(code), code.slice(0, 5), '', ticket]) {
      expect(await refusal(signIn(wrong))).toBe(
        `401 This link is not one of this hub's. Run "runyard dashboard" for a new one.`,
      );
    }
    for (const token of [ticket, code])
      expect((await hub.request('/api/v1/projects', { token })).status).toBe(401);
  });

  it('download for five minutes, and sign in for 12 hours', async () => {
    const [{ link }, code] = [await linkedFile(), await newCode()];
    expect(await (await after(240, () => open(link))).text()).toBe('edges');
    expect(await refusal(after(301, () => open(link)))).toMatch(/^401 This link has expired\. Start/);
    expect((await after(12 * 3600 - 60, () => signIn(code))).status).toBe(200);
    expect(await refusal(after(12 * 3600 + 1, () => signIn(code)))).toMatch(
      /^401 This link has expired\. Run/,
    );
  });

  it("from MLflow's client find the project of an experiment", async () => {
    const { name } = await hub.project();
    const named = await hub.request(`/api/2.0/mlflow/experiments/get-by-name?experiment_name=${name}`);
    const { experiment_id: id } = (await named.json()).experiment;
    expect(await (await hub.request(`/api/v1/experiments/${id}`)).json()).toEqual({ project: name });
    expect(await refusal(hub.request('/api/v1/experiments/none'))).toMatch(/^404 No experiment .*"none"/);
  });
});

it('serves the dashboard without a token, under a policy that keeps it to its own host', async () => {
  for (const [path, type] of [
    ['/', 'text/html'],
    ['/main.js', 'javascript'],
  ]) {
    const { status, headers } = await hub.request(path, { token: null, method: 'HEAD' });
    expect({ status, ...Object.fromEntries(headers) }).toMatchObject({
      status: 200,
      'content-type': expect.stringContaining(type),
      'content-security-policy': expect.stringMatching(/^default-src 'self';.*frame-ancestors 'none'/),
      'referrer-policy': 'no-referrer',
      'x-content-type-options': 'nosniff',
      'cache-control': 'no-cache',
    });
    expect(headers.get('content-security-policy')).not.toContain('unsafe');
  }
  expect(await (await hub.request('/absent.js')).json()).toMatchObject({ code: 'not-found' });
});

it('listens on loopback by default, and tells runners where Redis is', async () => {
  const { url } = await hub.anotherApi({ runnerRedisUrl: 'redis://for-runners' });
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
  // The URL of a server on all addresses would look the same.
  const address = `0100007F:${Number(new URL(url).port).toString(16).toUpperCase().padStart(4, '0')} 00000000:0000`;
  expect(await readFile('/proc/net/tcp', 'utf8')).toContain(address);
  const runner = { name: 'n', hostname: 'h', queues: ['q'], slots: [] };
  expect((await hub.connect({ url }).runners.register('r', runner)).redisUrl).toBe('redis://for-runners');
});

describe('bad input', () => {
  const post = (body, headers) => ({ method: 'POST', body, headers });

  it.each([
    ['an unknown route', '/nothing', {}, 404],
    ['a wrong method', '/tasks', { method: 'PUT' }, 405],
    ['a broken escape', '/tasks/%E0%A4%A', {}, 400],
    ['an id that is none', '/tasks/%00', {}, 404],
    ['a repeated parameter', '/tasks?where={}&where={}', {}, 400],
    ['an address that is too long', `/tasks?cursor=${'x'.repeat(140_000)}`, {}, 413],
    ['broken JSON', '/tasks', post('{"a":'), 400],
    ['deep JSON', '/tasks', post('['.repeat(100_000)), 400],
    ['broken UTF-8', '/tasks', post(Buffer.from([0x22, 0xff, 0x22])), 400],
    ['broken gzip', '/tasks', post('plain', { 'content-encoding': 'gzip' }), 400],
    ['a body that is too large', '/tasks', post(' '.repeat(LIMITS.bodyBytes + 1)), 413],
  ])('such as %s gets a problem document', async (_what, path, init, status) => {
    const response = await hub.request(`/api/v1/projects/p${path}`, init);
    expect(response.headers.get('content-type')).toMatch(/^application\/problem\+json/);
    expect([response.status, Problem.parse(await response.json()).status]).toEqual([status, status]);
  });

  it('is explained even where the client asks with HEAD', async () => {
    const upload = (client, project) => client.project(project).blobs.upload(bytes('x'));
    await expect(upload(hub.client, '模型/b')).rejects.toMatchObject(
      failure('invalid-request', '"模型/b": must have no slash'),
    );
    await expect(upload(hub.connect({ token: 'wrong' }), 'p')).rejects.toMatchObject(
      failure('unauthorized', 'RUNYARD_TOKEN'),
    );
  });

  const ODD = [
    null,
    true,
    -1,
    0.5,
    1e300,
    '',
    '$x',
    '\u0000',
    '\ud800',
    'x'.repeat(300),
    [],
    [[]],
    {},
    { $gt: '' },
    JSON.parse('{"__proto__":{"a":1}}'),
  ];

  /** Copies of `value`, each with one part replaced by something odd. */
  function* spoiled(value) {
    yield* ODD;
    if (typeof value !== 'object') return;
    for (const [key, part] of Object.entries(value)) {
      for (const odd of spoiled(part))
        yield Array.isArray(value) ? value.with(key, odd) : { ...value, [key]: odd };
    }
  }

  it('in any part of a body never gives 500', { timeout: 180_000 }, async () => {
    const p = await hub.project();
    const { id, token } = await p.begin();
    const [{ name, ...blob }] = p.cora.files;
    const [tags, task, runner] = [{ a: 1 }, `${p.path}/tasks/${id}`, `/api/v1/runners/${p.name}`];
    const search = {
      algorithm: 'random',
      trials: 1,
      space: { lr: { min: 0.1, max: 1 }, model: { values: ['gat'] } },
    };
    const requests = [
      [
        'POST',
        `${p.path}/tasks`,
        { ...SPEC, name, params: { model: 'gat', note: 'n' }, objective: { metric: 'val_loss' } },
      ],
      ['POST', `${p.path}/sweeps`, { ...SPEC, search }],
      ['POST', `${p.path}/datasets`, { name, kind: 'k', summary: tags, files: p.cora.files }],
      ['PATCH', task, { tags, remove: ['b'] }],
      ['PUT', runner, { name, hostname: 'h', queues: ['q'], slots: [{ device: 'cpu' }] }],
      ['POST', `${runner}/claims`, { claimKey: 'k'.repeat(32), device: 'cpu', queues: ['default'] }],
      ['POST', `${task}/metrics`, { batchId: 'b', points: [{ key: 'k', step: 1, value: 1 }] }, token],
      [
        'POST',
        `${task}/logs`,
        { batchId: 'b', lines: [{ text: 't', createdAt: '2030-01-01T00:00:00Z' }] },
        token,
      ],
      ['PUT', `${task}/model`, { architecture: tags, weights: blob, metrics: tags, step: 1 }, token],
      ['POST', `${task}/finish`, { token, result: { outcome: 'released', reason: 'r' } }],
    ];
    for (const [method, path, body, as] of requests) {
      const send = async (json) => (await hub.request(path, { method, json, token: as })).status;
      expect([path, await send(body)]).toEqual([path, expect.toBeOneOf([200, 201, 204])]);
      const failures = [];
      for (const json of spoiled(body)) if ((await send(json)) >= 500) failures.push(json);
      expect(failures).toEqual([]);
    }
    expect(hub.errors).toEqual([]);
  });

  it('in a query never gives 500', async () => {
    const p = await hub.project();
    await Promise.all([p.train({ a: 1 }), p.train({ a: NaN })]);
    const field = fc.constantFrom(
      'id',
      'status',
      'trial',
      'startedAt',
      'metrics.a',
      'tags.$',
      'params.\u0000',
      'summaries.a.min',
    );
    const operator = fc.constantFrom('$eq', '$ne', '$gt', '$lte', '$in', '$nin', '$exists', '$not', '$regex');
    const operand = fc.constantFrom(...ODD, ODD, '^a\\.$', '0000-01-01', 1);
    const property = fc.asyncProperty(field, operator, operand, field, async (name, op, value, sort) => {
      const query = { where: { $nor: [{ [name]: { [op]: value } }] }, sort, limit: 1 };
      const outcome = await collect(p.tasks.all(query)).then(
        () => 'listed',
        ({ code }) => code,
      );
      expect(outcome).toBeOneOf(['listed', 'invalid-request']);
    });
    await fc.assert(property, { seed: 1, numRuns: 250 });
  });
});

describe('live events', () => {
  async function follow(url, p, filter) {
    const stop = new AbortController();
    const seen = [];
    const events = hub
      .connect({ url, retrySeconds: 60 })
      .project(p.name)
      .events({ ...filter, signal: stop.signal });
    const reading = (async () => {
      for await (const event of events) seen.push(LiveEvent.parse(event));
    })();
    onTestFinished(() => (stop.abort(), reading));
    await expect.poll(() => seen, PATIENCE).toEqual([{ type: 'ready' }]);
    return seen;
  }

  it('reach a reader on another API, in order and filtered', async () => {
    const [p, elsewhere, other] = [await hub.project(), await hub.project(), await hub.anotherApi()];
    const { id } = await p.submit();
    const [all, ends] = [
      await follow(other.url, p, { task: id }),
      await follow(other.url, p, { types: ['deleted'] }),
    ];
    await p.train({});
    await elsewhere.tasks.delete((await elsewhere.submit()).id);
    const { writer, succeed } = await p.claim(id);
    await writer.logMetrics([{ key: 'loss', step: 1, value: NaN }]);
    await writer.appendLogs([{ text: 'a\n\ndata: b' }]);
    await succeed({ val_accuracy: 1 });
    await p.tasks.delete(id);
    await expect.poll(() => [all.at(-1).type, ends.at(-1).type], PATIENCE).toEqual(['deleted', 'deleted']);
    // The event of its queuing was sent before the reader came, but may arrive after.
    expect(all.filter(({ status }) => status !== 'queued')).toMatchObject([
      { type: 'ready' },
      { type: 'status', status: 'running', attempt: 1 },
      { type: 'metrics', points: [{ value: NaN }] },
      { type: 'logs', lines: [{ line: 1, text: 'a\n\ndata: b' }] },
      { type: 'status', status: 'succeeded', metrics: { val_accuracy: 1 } },
      { type: 'deleted' },
    ]);
    expect(ends).toMatchObject([{ type: 'ready' }, { taskId: id }]);
  });

  it('do not keep an API from closing, and say `ready` again once it is back', async () => {
    const [p, api] = [await hub.project(), await hub.anotherApi()];
    const seen = await follow(api.url, p, {});
    await api.close();
    await hub.anotherApi({ port: Number(new URL(api.url).port) });
    await expect.poll(() => seen, PATIENCE).toEqual([{ type: 'ready' }, { type: 'ready' }]);
  });

  it('let a client wait for a task until it is aborted, or the task is deleted', async () => {
    const p = await hub.project();
    const { id } = await p.submit();
    const stop = new AbortController();
    const aborted = p.tasks.waitFor(id, {
      signal: stop.signal,
      onUpdate: () => stop.abort(new Error('Enough.')),
    });
    await expect(aborted).rejects.toThrow('Enough.');
    const [waited] = await Promise.allSettled([p.tasks.waitFor(id), p.tasks.delete(id)]);
    expect(waited.reason).toMatchObject(failure('not-found'));
  });
});
