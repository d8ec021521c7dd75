import { randomBytes } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import { startRedis } from '#local';
import { EventBus, reachableRedisUrl, TaskConsumer, TaskProducer } from './index.ts';

let folder, server, redis;
const patience = { timeout: 30_000 };
const task = (id, priority = 0, queue = 'default', turn = 1) => ({ id, priority, queue, turn });

beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'runyard-queue-'));
  server = await startRedis({ folder: join(folder, 'shared') });
  redis = new Redis(server.url);
});
beforeEach(() => redis.flushall());
afterAll(async () => {
  redis.disconnect();
  await server.stop();
  await rm(folder, { recursive: true });
});

async function open(queues = ['default'], redisUrl = server.url) {
  const producer = await TaskProducer.open(redisUrl, () => {});
  const consumer = new TaskConsumer({ redisUrl, queues, onError() {} });
  onTestFinished(async () => void (await Promise.all([producer.close(), consumer.close()])));
  const drain = async () => {
    const ids = [];
    for (let id; (id = await consumer.next({ waitMs: 0 }));) ids.push(id);
    return ids;
  };
  return { producer, consumer, drain };
}

it('serves by priority and then age, across its own queues only', async () => {
  const { producer, drain } = await open(['default', 'gpu']);
  await producer.add([task('a'), task('low', -5), task('b'), task('high', 7), task('other', 9, 'other')]);
  await producer.add([task('gpu-low', -9, 'gpu'), task('gpu-high', 8, 'gpu')]);
  expect(await drain()).toEqual(['gpu-high', 'high', 'a', 'b', 'low', 'gpu-low']);
});

it('holds one job for each turn of a task, and keeps no finished job', async () => {
  const { producer, drain } = await open();
  await producer.add([task('a'), task('a')]);
  await producer.add([task('a'), task('a', 0, 'default', 2)]);
  expect(await drain()).toEqual(['a', 'a']);
  expect(await redis.keys('runyard:default:a-*')).toEqual([]);
});

it('wakes waiting slots, gives a job to one of them, and lets the other be aborted', async () => {
  const { producer, consumer } = await open();
  const stop = new AbortController();
  const slots = [1, 2].map(() => consumer.next({ waitMs: 600_000, signal: stop.signal }));
  await expect.poll(() => redis.pubsub('CHANNELS'), patience).toHaveLength(1);
  await producer.add([task('a')]);
  expect(await Promise.race(slots)).toBe('a');
  stop.abort();
  expect((await Promise.all(slots)).filter(Boolean)).toEqual(['a']);
});

it('runs on a Redis that evicts nothing', async () => {
  expect(await redis.config('GET', 'maxmemory-policy')).toContain('noeviction');
});

it('asks for a rebuild at first, and again after a flush', async () => {
  const { producer } = await open();
  expect([await producer.needsRebuild(), await producer.needsRebuild()]).toEqual([true, false]);
  await redis.flushall();
  expect(await producer.needsRebuild()).toBe(true);
});

it('neither hangs nor fails while Redis is down, and works again when it is back', async () => {
  const own = await startRedis({ folder: join(folder, 'own') });
  const { producer, consumer } = await open(['default'], own.url);
  await producer.add([task('a')]);
  expect(await consumer.next({ waitMs: 30_000 })).toBe('a');
  await own.stop();
  await producer.add([task('b')]);
  expect(await consumer.next({ waitMs: 10 })).toBeUndefined();

  const again = await startRedis({ folder: join(folder, 'own'), port: Number(new URL(own.url).port) });
  onTestFinished(() => again.stop());
  await expect.poll(() => producer.needsRebuild(), patience).toBe(true);
  await producer.add([task('b')]);
  expect(await consumer.next({ waitMs: 30_000 })).toBe('b');
});

it('carries events to each API once, unreadable to others who know the password', async () => {
  const key = randomBytes(32);
  const buses = await Promise.all([key, key].map((shared) => EventBus.open(server.url, shared)));
  const onlooker = new Redis(server.url);
  onTestFinished(() => {
    for (const bus of buses) bus.close();
    onlooker.disconnect();
  });
  const overheard = [];
  await onlooker.on('pmessage', (_pattern, _channel, text) => overheard.push(text)).psubscribe('*');
  const seen = buses.map((bus) => {
    const types = [];
    bus.subscribe('p', ({ type }) => types.push(type));
    return types;
  });
  await expect.poll(() => seen.flat(), patience).toEqual(['ready', 'ready']);

  buses[0].publish('elsewhere', { type: 'deleted', taskId: 'private-id', sweepId: null });
  buses[0].publish('p', { type: 'deleted', taskId: 'private-id', sweepId: null });
  await expect.poll(() => overheard.length + seen[1].length, patience).toBe(4);
  expect(seen).toEqual([1, 2].map(() => ['ready', 'deleted']));
  expect(overheard.join()).not.toContain('private-id');
});

it.each([
  ['redis://:pw@127.0.0.1:7000', 'http://hub.example:80', 'redis://:pw@hub.example:7000'],
  ['redis://:pw@0.0.0.0:7000/2', 'http://127.0.0.1:80', 'redis://:pw@127.0.0.1:7000/2'],
  ['redis://:pw@127.0.0.1:7000', 'http://localhost:80', 'redis://:pw@127.0.0.1:7000'],
  ['redis://cache.example:7000', 'http://hub.example:80', 'redis://cache.example:7000'],
])('finds %s from an API at %s', (redisUrl, apiUrl, expected) => {
  expect(reachableRedisUrl(redisUrl, apiUrl)).toBe(expected);
});

it('keeps the job of a script for a consumer that accepts scripts', async () => {
  const { producer, drain } = await open();
  const willing = new TaskConsumer({
    redisUrl: server.url,
    queues: ['default'],
    accepts: ['built-in', 'script'],
    onError() {},
  });
  onTestFinished(() => willing.close());
  await producer.add([{ ...task('script', 5), kind: 'script' }, task('recipe')]);
  expect(await drain()).toEqual(['recipe']);
  await producer.add([task('later')]);
  expect([await willing.next({ waitMs: 0 }), await willing.next({ waitMs: 0 })]).toEqual(['script', 'later']);
});
