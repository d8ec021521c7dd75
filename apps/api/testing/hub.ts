import { createHash, randomUUID } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { MongoClient } from 'mongodb';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { Client } from '#client';
import { startMongo, startRedis } from '#local';
import { startApi, type ApiOptions } from '../server.ts';
import { recipes } from './recipes.ts';

const SERVERS = { mongo: startMongo, redis: startRedis };

export const TOKEN = 'admin-token-of-the-tests';
export const SPEC = { recipe: 'node-classification', dataset: 'cora' };
export const PATIENCE = { timeout: 30_000, interval: 50 };

export const bytes = (text: string) => Buffer.from(text);
export const sha256Of = (content: Uint8Array) => createHash('sha256').update(content).digest('hex');
export const failure = (code: string, text = '') => ({ code, message: expect.stringContaining(text) });

export async function collect<Item>(items: AsyncIterable<Item>) {
  const all: Item[] = [];
  for await (const item of items) all.push(item);
  return all;
}

export const dataset = (name = 'cora', text = 'edges', rest = {}) => ({
  name,
  kind: 'graph',
  summary: { nodes: 3 },
  files: [{ name: 'edges.bin', content: bytes(text) }],
  ...rest,
});

/** Real servers and one API for a test file. Each test takes a project of its own. */
export function useHub(defaults: Partial<ApiOptions> = {}) {
  let folder: string;
  const errors: string[] = [];
  const logger = pino({ level: 'error' }, { write: (line) => void errors.push(line) });
  const startServer = async (name, port?: number) =>
    void (hub[name] = await SERVERS[name]({ folder: join(folder, name), port }));
  const start = (options = {}) =>
    startApi({
      mongoUrl: hub.mongo.url,
      redisUrl: hub.redis.url,
      adminToken: TOKEN,
      recipes,
      logger,
      // Tests do not renew their leases, and the machine may be slow.
      leaseSeconds: 600,
      ...defaults,
      ...options,
    });

  const hub = {
    errors,
    mongo: undefined,
    redis: undefined,
    api: undefined,
    client: undefined,
    db: undefined,

    connect: (options = {}) => new Client({ url: hub.api.url, token: TOKEN, retrySeconds: 0, ...options }),

    /** Another API on the same servers, until the test ends. */
    async anotherApi(options: Partial<ApiOptions> = {}) {
      const api = await start(options);
      onTestFinished(() => api.close());
      return api;
    },

    /** Stops `mongo` or `redis`, and returns how to start it again at the same address. */
    async stop(name: keyof typeof SERVERS) {
      await hub[name].stop();
      return () => startServer(name, Number(new URL(hub[name].url).port));
    },

    /** The most documents of a collection that one operation looked at during `work`. */
    async mostExamined(collection: string, work: () => Promise<void>) {
      const profile = hub.db.collection('system.profile');
      await hub.db.command({ profile: 2 });
      await work().finally(() => hub.db.command({ profile: 0 }));
      const [most] = await profile
        .find({ ns: `runyard.${collection}` })
        .sort({ docsExamined: -1 })
        .toArray();
      await profile.drop();
      return most.docsExamined;
    },

    request(path: string, { token = TOKEN, headers = {}, json, ...init } = {}) {
      return fetch(hub.api.url + path, {
        headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
        ...(json !== undefined && { method: 'POST', body: JSON.stringify(json) }),
        ...init,
      });
    },

    /** A new project with the dataset `cora`, a queue of its own and a registered runner. */
    async project(url = hub.api.url) {
      const name = randomUUID();
      const client = hub.connect({ url });
      const project = client.project(name);
      const cora = await project.datasets.create(dataset());
      const slots = [{ device: 'cpu' }];
      await client.runners.register(name, { name: 'tester', hostname: 'here', queues: [name], slots });

      const submit = (spec = {}) => project.tasks.create({ ...SPEC, queue: name, ...spec });
      const sweep = (search, spec = {}) => project.sweeps.create({ ...SPEC, queue: name, search, ...spec });

      /** Takes the given task or the queue's next, as a runner does. */
      async function claim(taskId?: string) {
        const wanted = taskId ? { taskId } : { queues: [name] };
        const claimed = await client.runners.claim(name, { device: 'cpu', ...wanted });
        if (!claimed) return undefined;
        const own = hub.connect({ url, token: claimed.token }).project(name);
        const writer = own.attempt(claimed.task.id);
        const finish = (result = { outcome: 'succeeded' }) => client.runners.finish(claimed, result);
        const saveModel = (metrics, weights = bytes(randomUUID())) =>
          writer.saveModel({ architecture: { layers: 2 }, weights, metrics, step: 1 });
        return {
          ...claimed,
          id: claimed.task.id,
          own,
          writer,
          finish,
          saveModel,
          renew: async () => (await client.runners.renew(claimed)).state,
          succeed: (metrics) => saveModel(metrics).then(() => finish()),
        };
      }

      const begin = async (spec = {}) => claim((await submit(spec)).id);
      const train = async (metrics, spec = {}) => (await begin(spec)).succeed(metrics);
      const path = `/api/v1/projects/${name}`;
      return { ...project, project, name, path, cora, submit, sweep, claim, begin, train };
    },
  };

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'runyard-api-'));
    await Promise.all([startServer('mongo'), startServer('redis')]);
    hub.db = new MongoClient(hub.mongo.url).db();
    hub.api = await start();
    hub.client = hub.connect();
  });
  afterAll(async () => {
    await Promise.all([hub.api?.close(), hub.db?.client.close()]);
    await Promise.all([hub.mongo?.stop(), hub.redis?.stop()]);
    await rm(folder, { recursive: true, force: true });
  });
  return hub;
}
