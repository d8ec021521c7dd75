/** Other sites' pages, uploaded pages and paths, and the limits on size, nesting, time and rate. */
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { createServer as createTlsServer } from 'node:tls';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { packageFolder } from '#local';
import { LIMITS } from '#protocol';
import { search, searching } from './mlflow/search/search.ts';
import { bytes, failure, TOKEN, useHub } from './testing/hub.ts';
import { restProject } from './testing/rest.ts';

const hub = useHub();
const BEARER = { authorization: `Bearer ${TOKEN}` };
const [NATIVE, MLFLOW] = ['/api/v1/recipes', '/api/2.0/mlflow/experiments/search'];

/** Not `fetch`, which sets Host itself and resolves `..` in a path. */
async function raw(url: string, path: string, headers = {}, method = 'GET') {
  const [response] = await once(httpRequest(url, { path, method, headers }).end(), 'response');
  return { status: response.statusCode, headers: response.headers, text: await text(response) };
}

/** With `hub`, the Python client's connection. */
function runPython(program: string, url: string, token: string) {
  const start = `import os
from runyard.connection import Connection
from runyard.errors import RunyardError
hub = Connection(os.environ["URL"], os.environ["TOKEN"])`;
  const env = {
    ...process.env,
    URL: url,
    TOKEN: token,
    PYTHONPATH: join(packageFolder(), 'libs/python/src'),
  };
  return promisify(execFile)('python3', ['-c', `${start}\n${program}`], { env, timeout: 50_000 });
}

describe('a browser', () => {
  const statusOf = async (path, headers, method?, url = hub.api.url) =>
    (await raw(url, path, headers, method)).status;

  it.each([
    { origin: 'https://other.example' },
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'no-cors' },
    { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'cors' },
  ])('is refused on a page of another site, even with a token: %o', async (site) => {
    for (const path of [NATIVE, MLFLOW, '/api/v1/sign-ins', '/main.js']) {
      for (const method of ['GET', 'POST', 'OPTIONS']) {
        const { status, headers } = await raw(hub.api.url, path, { ...BEARER, ...site }, method);
        expect([path, status, headers['access-control-allow-origin']]).toEqual([path, 403, undefined]);
      }
    }
  });

  it('may follow a link from another site, but not send a form from there', async () => {
    const site = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'navigate' };
    expect([await statusOf('/', site), await statusOf('/api/v1/sign-ins', site, 'POST')]).toEqual([200, 403]);
  });

  it('is refused under a name that was made to point at the hub', async () => {
    const rebound = { host: 'rebound.example:7420' };
    for (const path of ['/', '/api/v1/openapi.json']) expect(await statusOf(path, rebound)).toBe(403);
    const page = { ...rebound, ...BEARER, origin: 'http://rebound.example:7420' };
    for (const path of ['/api/v1/sign-ins', MLFLOW]) expect(await statusOf(path, page, 'POST')).toBe(403);
    expect(await statusOf(NATIVE, rebound)).toBe(401);
    // A runner and a load balancer may use any name.
    expect([await statusOf(NATIVE, { ...rebound, ...BEARER }), await statusOf('/healthz', rebound)]).toEqual([
      200, 200,
    ]);
    for (const host of ['localhost:9000', '[::1]:7420'])
      expect(await statusOf(MLFLOW, { ...BEARER, host, origin: `http://${host}` }, 'POST')).toBe(200);
  });

  it('is served under the listed names, and then under no other', async () => {
    const { url } = await hub.anotherApi({ allowedHosts: ['Hub.example'] });
    const statusAs = (host: string) => statusOf('/', { host, 'sec-fetch-site': 'none' }, 'GET', url);
    expect(await Promise.all(['hub.example', 'hub.example.other.example'].map(statusAs))).toEqual([200, 403]);
    await expect(hub.anotherApi({ allowedHosts: ['*.example'] })).rejects.toMatchObject(
      failure('invalid-request', 'RUNYARD_ALLOWED_HOSTS'),
    );
  });
});

describe('an uploaded file', () => {
  const ARTIFACTS = '/api/2.0/mlflow-artifacts/artifacts';

  it('is a page on no route', async () => {
    const p = await restProject(hub);
    const blob = await p.upload(bytes('<script>alert(1)</script>'));
    const files = [{ name: 'page.html', ...blob }];
    const [run, model] = [
      await p.post('runs', {}),
      await p.post('models', { name: 'm', weights: blob, files }),
    ];
    await p.post(`tasks/${run.id}/files`, files[0]);
    await p.post('datasets', { name: 'd', kind: 'files', summary: {}, files });
    const own = [
      `blobs/${blob.sha256}`,
      `models/${model.id}/weights`,
      ...[`tasks/${run.id}`, `models/${model.id}`, 'datasets/d'].map((owner) => `${owner}/files/page.html`),
    ].map((path) => `${p.path}/${path}`);
    const link = await p.post('/api/v1/download-links', { path: own.at(-1) });
    const artifacts = [run.id, `models/m-${model.id}`].map(
      (owner) => `${ARTIFACTS}/0/${owner}/artifacts/page.html`,
    );
    for (const path of [...own, link.path, ...artifacts]) {
      expect((await raw(hub.api.url, path, BEARER)).headers, path).toMatchObject({
        'content-length': String(blob.size),
        'content-type': 'application/octet-stream',
        'content-disposition': expect.stringMatching(/^attachment/),
        'x-content-type-options': 'nosniff',
        'content-security-policy': expect.stringContaining("default-src 'none'"),
      });
    }
  });

  it('has no name that leaves its folder, and no path reads outside the dashboard', async () => {
    const p = await restProject(hub);
    const [{ id }, blob] = [await p.post('runs', {}), await p.upload()];
    for (const name of ['../up', 'a/../../up', '..\\up', 'a\0', '/root']) {
      const files = [{ name, ...blob }];
      for (const [path, json] of [
        [`tasks/${id}/files`, files[0]],
        ['models', { name: 'm', files }],
        ['dataset-imports', { name: 'd', files }],
      ])
        await expect(p.post(path, json), name).rejects.toMatchObject(
          failure('invalid-request', 'relative path'),
        );
    }
    for (const name of ['../up', '%2e%2e/up', 'a%2F..%2F..%2Fup', '..%5Cup', 'a%00']) {
      const { status } = await raw(hub.api.url, `${ARTIFACTS}/0/${id}/artifacts/${name}`, BEARER, 'PUT');
      expect([name, status]).toEqual([name, 400]);
    }
    expect((await p.tasks.get(id)).files).toEqual([]);
    for (const path of ['/../../package.json', '/%2e%2e/%2e%2e/package.json', '/..%2f..%2fpackage.json'])
      expect([path, (await raw(hub.api.url, path)).status]).toEqual([path, 404]);
  });
});

describe('a body', () => {
  const PATHS = ['/api/v1/projects/p/tasks', '/api/2.0/mlflow/runs/create', '/api/v1/sign-ins'];

  it.each(PATHS)('that is too large for %s is refused before it ends', async (path) => {
    for (const [declared, sent] of [
      [{ 'content-length': 2 ** 40 }, 1],
      [{}, LIMITS.bodyBytes + 1],
    ]) {
      const request = httpRequest(hub.api.url + path, {
        method: 'POST',
        headers: { ...BEARER, ...declared },
      });
      request.write(Buffer.alloc(sent, ' '));
      const [{ statusCode }] = await once(request, 'response');
      request.destroy();
      expect(statusCode).toBe(413);
    }
  });

  it('is measured as it is inflated, and nests only so deep', async () => {
    const post = async (path, body, headers) => {
      const response = await hub.request(path, { method: 'POST', body, headers });
      return `${response.status} ${await response.text()}`;
    };
    const packed = gzipSync(Buffer.alloc(LIMITS.bodyBytes + 1, ' '));
    for (const path of PATHS) {
      expect(await post(path, packed, { 'content-encoding': 'gzip' })).toMatch(/^413/);
      expect(await post(path, '{"a":'.repeat(100_000))).toMatch(/^400 .*nested more than 32 deep/);
    }
    const laughs = [...'bcdefghij'].map(
      (name, i) => `${name}: &${name} [${`*${'abcdefghi'[i]},`.repeat(9)}]`,
    );
    const keys = Array.from({ length: 50_000 }, (_, i) => `k${i}: 1`);
    for (const [yaml, reason] of [
      [`a: ${'['.repeat(900_000)}`, '32 deep'],
      ['- '.repeat(400_000), '32 deep'],
      [keys.join('\n'), '2000 keys'],
      [`{${keys.join(', ')}}`, '2000 keys'],
      [`[${'&a 1, *a, '.repeat(50_000)}]`, '100 aliases'],
      [['a: &a [1]', ...laughs].join('\n'), 'alias count'],
    ])
      expect(await post(PATHS[0], yaml, { 'content-type': 'application/yaml' })).toMatch(
        new RegExp(`^400 .*${reason}`),
      );
  });
});

it("lets other work run during one of MLflow's searches, and ends it after ten seconds", async () => {
  const vocabulary = { attributes: { name: ['text', (name) => name] }, keyed: {}, lastOrder: [] };
  const query = { filter: searching.filter.parse("name LIKE '%b'"), order_by: [] };
  const now = performance.now.bind(performance);
  const timer = setTimeout(() => {
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 10_000);
    onTestFinished(() => clock.mockRestore());
  }, 5);
  onTestFinished(() => clearTimeout(timer));
  function* names() {
    for (const until = now() + 5000; now() < until;) yield 'a';
  }
  await expect(search(vocabulary, query, names())).rejects.toMatchObject(failure('query-too-slow'));
});

it('has both clients refuse a certificate that they do not trust, and say what to set', async () => {
  const args = 'req -x509 -newkey ed25519 -nodes -subj /CN=localhost -keyout - -out -'.split(' ');
  const { stdout: pem } = await promisify(execFile)('openssl', args);
  const server = createTlsServer({ key: pem, cert: pem }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const url = `https://127.0.0.1:${server.address().port}`;
  await expect(hub.connect({ url }).projects.list()).rejects.toMatchObject(
    failure('unavailable', 'NODE_EXTRA_CA_CERTS'),
  );
  await expect(runPython('hub.without_retries(30).call("GET", "/")', url, TOKEN)).rejects.toThrow(
    'set SSL_CERT_FILE',
  );
  await expect(
    hub.connect({ url: hub.api.url.replace('http', 'https') }).projects.list(),
  ).rejects.toMatchObject(failure('unavailable', 'does not speak TLS'));
});

describe('the rate', () => {
  const newToken = async (role: string) =>
    (await hub.client.tokens.create({ name: randomUUID(), role })).token;
  const call = (url: string, path: string, token: string) =>
    raw(url, path, { authorization: `Bearer ${token}` });

  /** Asks until it is refused. */
  async function exhaust(url: string, token: string, path = NATIVE) {
    for (let served = 0; served < 100; served++) {
      const reply = await call(url, path, token);
      if (reply.status === 429) return { served, ...reply };
    }
    throw new Error('It was never refused.');
  }

  it('is limited for each token, but not for what keeps a lease', async () => {
    const [p, { url }] = [await hub.project(), await hub.anotherApi({ rateLimits: { perToken: 1 } })];
    const [claim, token] = [await p.begin(), await newToken('admin')];
    const refusal = await exhaust(url, token);
    expect(refusal).toMatchObject({
      headers: { 'retry-after': '1' },
      text: expect.stringContaining('RUNYARD_RATE_LIMIT'),
    });
    expect(refusal.served).toBeGreaterThanOrEqual(10);
    expect(JSON.parse((await exhaust(url, token, MLFLOW)).text).error_code).toBe('REQUEST_LIMIT_EXCEEDED');
    expect((await call(url, NATIVE, TOKEN)).status).toBe(200);

    const { runners } = hub.connect({ url, token });
    for (let round = 0; round < 5; round++) {
      await runners.heartbeat(p.name);
      expect(await runners.renew(claim)).toEqual({ state: 'held' });
      expect(await runners.finish(await p.begin(), { outcome: 'succeeded' })).toMatchObject({
        status: 'succeeded',
      });
    }
  });

  it('is waited out by both clients, for as long as they are told', async () => {
    const [p, { url }] = [await hub.project(), await hub.anotherApi({ rateLimits: { perToken: 1 } })];
    const [ours, pythons] = [await newToken('read'), await newToken('read')];
    const program = `
try:
    while True: hub.without_retries(30).call("GET", "${p.path}")
except RunyardError as error:
    print(error.code, hub.call("GET", "${p.path}")["name"])`;
    const python = runPython(program, url, pythons);

    await exhaust(url, ours);
    expect(await hub.connect({ url, token: ours, retrySeconds: 30 }).projects.get(p.name)).toMatchObject({
      name: p.name,
    });
    expect((await python).stdout).toBe(`rate-limited ${p.name}\n`);
    // One ended Python's loop. A client that did not wait the second out would add several.
    const [, refused] = /requests_total\{route="getProject",status="429"\} (\d+)/.exec(
      (await call(url, '/metrics', TOKEN)).text,
    );
    expect(Number(refused)).toBeLessThanOrEqual(3);
  });

  it('of refused tokens is limited for each address, which locks no valid token out', async () => {
    const { url } = await hub.anotherApi({ rateLimits: { failuresPerAddress: 1 } });
    expect((await call(url, NATIVE, 'wrong')).status).toBe(401);
    for (const path of [NATIVE, MLFLOW, '/api/v1/downloads/made-up'])
      expect((await exhaust(url, 'wrong', path)).text).toContain('refused tokens a second');
    for (const token of [TOKEN, await newToken('read')])
      expect((await call(url, NATIVE, token)).status).toBe(200);
  });
});
