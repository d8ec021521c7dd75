import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  type Claim,
  type ClaimRequest,
  Client,
  hasErrorCode,
  type NewRunner,
  type Registration,
} from '#client';
import { reachableRedisUrl, TaskConsumer } from '#queue';
import { messageOf } from './execution.ts';

export interface HubAddress {
  url: string;
  token: string;
  /** In place of the address that the hub gives. */
  redisUrl?: string;
}

/** Narrows and orders the tasks that a runner takes from its queues. */
export type Choice = Pick<ClaimRequest, 'project' | 'where' | 'order'>;

const FIRST_CONTACT_SECONDS = 10;
/** Short, because every call made with it is made again anyway. */
const RETRY_SECONDS = 2;
const IDLE_CLAIM_MS = 1000;
/** A slot that waits for a group learns only by asking that the group has started. */
const SEATED_CLAIM_MS = 250;

/** A runner's standing with the hub: its registration, its heartbeats, and its way to get work. */
export class Membership {
  /** Resolves, with the reason, if the hub refuses the runner's token or its choice of tasks. */
  readonly refused: Promise<string>;
  readonly #id = randomUUID();
  readonly #address: HubAddress;
  readonly #runner: NewRunner;
  readonly #log: (line: string) => void;
  readonly #client: Client;
  readonly #left = new AbortController();
  #refuse!: (reason: string) => void;
  #redis: { url: string; consumer: TaskConsumer; hasFailed: boolean } | undefined;
  /** Whether its token reaches only some projects. */
  #isLimited = false;
  #troubled = false;
  #draining = false;
  /** By the hub's last answer. */
  #drained = false;

  #obstacle: string | undefined;

  /** `findObstacle` says why the runner should take no task at present. */
  constructor(
    address: HubAddress,
    runner: NewRunner,
    log: (line: string) => void,
    private readonly findObstacle: () => Promise<string | undefined> = async () => undefined,
  ) {
    this.#address = address;
    this.#runner = runner;
    this.#log = log;
    this.#client = new Client({ ...address, retrySeconds: RETRY_SECONDS, signal: this.#left.signal });
    this.refused = new Promise((resolve) => (this.#refuse = resolve));
  }

  async join(): Promise<Registration> {
    const registration = await this.#register(
      new Client({ ...this.#address, retrySeconds: FIRST_CONTACT_SECONDS }),
    );
    void this.#keepBeating(registration.heartbeatSeconds * 1000);
    return registration;
  }

  /** Waits for a task for this device. Undefined once `signal` aborts. */
  async nextClaim(device: string, choice: Choice, signal: AbortSignal): Promise<Claim | undefined> {
    const { queues } = this.#runner;
    // A job that such a runner took and then declined would be lost to the others.
    const isChoosy = this.#isLimited || Boolean(choice.project ?? choice.where) || choice.order === 'newest';
    let waitMs = 0;
    let seat: string | undefined;
    while (!signal.aborted) {
      if (!seat && (await this.#isHindered())) {
        await sleep(IDLE_CLAIM_MS, undefined, { signal }).catch(() => {});
        continue;
      }
      const takesJobs = !isChoosy && !seat && !this.#drained;
      const taskId = await this.#redis?.consumer[takesJobs ? 'next' : 'nudged']({ waitMs, signal });
      if (signal.aborted) break;
      try {
        // Asking for the next task, when Redis offers none, keeps a runner working without Redis.
        const wanted = taskId ? { taskId } : { queues, ...choice };
        // Kept if the call fails, since the hub may have seated the slot all the same.
        seat ??= randomUUID();
        const {
          claim,
          seated,
          drained = false,
        } = await this.#client.runners.offer(this.#id, {
          ...wanted,
          device,
          claimKey: seat,
        });
        if (drained !== this.#drained)
          this.#log(
            drained ? 'Drained: it takes no new task until it is resumed.' : 'Resumed: it takes tasks again.',
          );
        this.#drained = drained;
        if (claim) return claim;
        if (!seated) seat = undefined;
        waitMs = seated ? SEATED_CLAIM_MS : taskId ? 0 : IDLE_CLAIM_MS;
      } catch (error) {
        if (hasErrorCode(error, 'invalid-request')) this.#refuse(error.message);
        else this.#noteTrouble(error);
        await sleep(IDLE_CLAIM_MS, undefined, { signal }).catch(() => {});
      }
    }
    return undefined;
  }

  announceDrain(): void {
    this.#draining = true;
    void this.#beat();
  }

  async leave(): Promise<void> {
    this.#left.abort();
    const signal = AbortSignal.timeout(RETRY_SECONDS * 1000);
    // If this fails, the hub notices that the heartbeats have stopped.
    await new Client({ ...this.#address, retrySeconds: 0, signal }).runners
      .deregister(this.#id)
      .catch(() => {});
    await this.#redis?.consumer.close();
  }

  async #isHindered(): Promise<boolean> {
    const obstacle = await this.findObstacle();
    if (obstacle !== this.#obstacle) {
      this.#obstacle = obstacle;
      this.#log(obstacle ? `${obstacle} It takes no task until then.` : 'It takes tasks again.');
      await this.#beat();
    }
    return obstacle !== undefined;
  }

  async #register(client: Client): Promise<Registration> {
    const registration = await client.runners.register(this.#id, this.#runner);
    this.#isLimited = registration.projects !== undefined;
    const url = this.#address.redisUrl ?? reachableRedisUrl(registration.redisUrl, this.#address.url);
    if (url !== this.#redis?.url && !this.#left.signal.aborted) {
      void this.#redis?.consumer.close();
      const onError = (error: Error): void => {
        redis.hasFailed = true;
        this.#log(`Redis is out of reach (${error.message}), so the API is asked for tasks every second.`);
      };
      const { queues, accepts } = this.#runner;
      const consumer = new TaskConsumer({ redisUrl: url, queues, accepts, onError });
      const redis = { url, consumer, hasFailed: false };
      this.#redis = redis;
    }
    return registration;
  }

  async #keepBeating(intervalMs: number): Promise<void> {
    const { signal } = this.#left;
    while (await sleep(intervalMs, true, { signal }).catch(() => false)) await this.#beat();
  }

  async #beat(): Promise<void> {
    try {
      // A hub that was away, however briefly, may have forgotten us or have its Redis on another port.
      if (this.#troubled || (this.#redis?.hasFailed && !this.#draining)) await this.#register(this.#client);
      await this.#client.runners.heartbeat(this.#id, {
        draining: this.#draining,
        trouble: this.#obstacle ?? null,
      });
      if (this.#troubled) this.#log('The API answers again.');
      this.#troubled = false;
    } catch (error) {
      this.#noteTrouble(error);
    }
  }

  #noteTrouble(error: unknown): void {
    if (this.#left.signal.aborted) return;
    if (hasErrorCode(error, 'unauthorized', 'forbidden')) this.#refuse(error.message);
    else if (!this.#troubled) this.#log(`${messageOf(error)} The runner keeps trying.`);
    this.#troubled = true;
  }
}
