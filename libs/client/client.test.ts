/** What a real API never does: the client against a server that misbehaves. */
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { Client } from './index.ts';

const reply = (status, type, body) => (response) =>
  response.writeHead(status, { 'content-type': type }).end(body);
const hangUp = (response) => response.destroy();
const notFound = reply(404, 'application/problem+json', '{"code":"not-found","detail":"It is gone."}');

/** A project on a server that gives these answers in turn. */
async function answering(...answers) {
  const requests = [];
  const server = createServer((request, response) => answers[requests.push(request) - 1](response));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}/api/v1/`;
  return { requests, ...new Client({ url, token: 'token\n' }).project('a b') };
}

it('repeats a creation under the same key after a lost reply or a bad gateway', async () => {
  const created = reply(201, 'application/json', '{"id":"1","best":null}');
  const { sweeps, requests } = await answering(hangUp, reply(502, 'text/html', '<p>Down'), created);
  expect((await sweeps.create({})).id).toBe('1');
  const key = requests[0].headers['idempotency-key'];
  expect(key).toHaveLength(36);
  const headers = { 'idempotency-key': key, authorization: 'Bearer token' };
  expect(requests).toMatchObject(
    Array.from({ length: 3 }, () => ({ url: '/api/v1/projects/a%20b/sweeps', headers })),
  );
});

it('takes "not found" for a finished delete only after a lost reply', async () => {
  const { models } = await answering(hangUp, notFound, notFound);
  await expect(models.delete('1')).resolves.toBeUndefined();
  await expect(models.delete('1')).rejects.toMatchObject({ code: 'not-found', message: 'It is gone.' });
});

it.each([200, 302, 404])('says so when status %i comes from something else than the API', async (status) => {
  const { tasks } = await answering(reply(status, 'text/html', '<p>Welcome'));
  await expect(tasks.list()).rejects.toThrow("not as Runyard's API does");
});

it('refuses content that changed on its way', async () => {
  const { blobs } = await answering(reply(200, 'application/octet-stream', 'other'));
  await expect(blobs.read({ sha256: 'a'.repeat(64), size: 5 })).rejects.toMatchObject({
    code: 'damaged-blob',
  });
});

it('sends nothing for an id that would lead to another route, or to an address without a scheme', async () => {
  const { tasks, requests } = await answering();
  await expect(tasks.delete('..')).rejects.toThrow('not a valid name or id');
  expect(requests).toEqual([]);
  expect(() => new Client({ url: 'hub:8080', token: 't' })).toThrow('http://host:port');
});
