import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import type { LiveEvent, RedisHealth, TaskEvent } from '#protocol';
import { stringifyJson } from '#protocol/wire';
import { inspectRedis } from './health.ts';
import { channel, connect, firstTry } from './redis.ts';
import { seal, unseal } from './seal.ts';

/** An event as JSON, with what is needed to route it. */
export interface Envelope {
  type: LiveEvent['type'];
  taskId?: string;
  sweepId?: string | null;
  json: string;
}

type Listener = (envelope: Envelope) => void;

const READY: Envelope = { type: 'ready', json: stringifyJson({ type: 'ready' }) };

/**
 * Carries live events between APIs. Runners know Redis's password, so what travels is sealed with a
 * key that only APIs have. An API's own listeners are served directly, and so do without Redis.
 */
export class EventBus {
  readonly #origin = randomUUID();
  readonly #listeners = new Map<string, Set<Listener>>();
  readonly #key: Buffer;
  readonly #publisher: Redis;
  readonly #subscriber: Redis;
  #lastError: Error | undefined;

  private constructor(redisUrl: string, key: Buffer) {
    this.#key = key;
    this.#publisher = connect(redisUrl, (error) => (this.#lastError = error));
    this.#subscriber = connect(redisUrl, () => {});
    this.#subscriber.on('ready', () => void this.#resubscribe());
    this.#subscriber.on('messageBuffer', (_channel, message) => this.#receive(message));
  }

  /** Resolves even if Redis is down. `key` has 32 bytes. */
  static async open(redisUrl: string, key: Buffer): Promise<EventBus> {
    const bus = new EventBus(redisUrl, key);
    await Promise.all([firstTry(bus.#publisher), firstTry(bus.#subscriber)]);
    return bus;
  }

  publish(project: string, event: TaskEvent): void {
    const { type, taskId, sweepId } = event;
    this.#send(project, { type, taskId, sweepId, json: stringifyJson(event) });
  }

  /** Tells a topic's subscribers, in every API, to read the state again. No project's name has a slash. */
  ring(topic: `/${string}`): void {
    this.#send(topic, READY);
  }

  #send(project: string, envelope: Envelope): void {
    this.#deliver(project, envelope);
    const message = Buffer.concat([Buffer.from(this.#origin), seal(this.#key, { project, envelope })]);
    this.#publisher.publish(this.#channel(project), message).catch(() => {});
  }

  /** Sends `ready` once no event can be missed, and again after any gap. Returns how to stop. */
  subscribe(project: string, listener: Listener): () => void {
    const listeners = this.#listeners.get(project) ?? new Set();
    this.#listeners.set(project, listeners.add(listener));
    const announce = (): void => void (listeners.has(listener) && listener(READY));
    this.#subscriber.subscribe(this.#channel(project)).then(announce, announce);
    return () => {
      if (!listeners.delete(listener) || listeners.size > 0) return;
      this.#listeners.delete(project);
      this.#subscriber.unsubscribe(this.#channel(project)).catch(() => {});
    };
  }

  redisHealth(): Promise<RedisHealth> {
    return inspectRedis(this.#publisher, this.#lastError);
  }

  close(): void {
    this.#publisher.disconnect();
    this.#subscriber.disconnect();
  }

  #channel(project: string): string {
    return channel(this.#publisher, `events:${project}`);
  }

  async #resubscribe(): Promise<void> {
    for (const project of this.#listeners.keys()) {
      await this.#subscriber.subscribe(this.#channel(project)).catch(() => {});
      this.#deliver(project, READY);
    }
  }

  #receive(message: Buffer): void {
    if (message.toString('latin1', 0, this.#origin.length) === this.#origin) return;
    const content = unseal<{ project: string; envelope: Envelope }>(
      this.#key,
      message.subarray(this.#origin.length),
    );
    if (content) this.#deliver(content.project, content.envelope);
  }

  #deliver(project: string, envelope: Envelope): void {
    for (const listener of this.#listeners.get(project) ?? []) listener(envelope);
  }
}
