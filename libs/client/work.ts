import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type {
  CheckpointRecord,
  DeleteQuery,
  EventFilter,
  ListQuery,
  LiveEvent,
  LogLine,
  LogQuery,
  MetricPoint,
  Page,
  PointQuery,
  Spec,
  SweepRecord,
  TaskRecord,
} from '#protocol';
import { isFinished } from '#protocol/wire';
import { Collection, everyItem, listParameters } from './collection.ts';
import { decodePoint, decodeSweep, decodeTask } from './decode.ts';
import { liveEvents } from './events.ts';
import { route, type Http } from './http.ts';

export interface WaitOptions<Item> {
  signal?: AbortSignal;
  /** Gets each live event: status changes, metric points and console lines. */
  onEvent?(event: LiveEvent): void;
  /** Gets the record each time that it is read, the last time included. */
  onUpdate?(record: Item): void;
}

/** Events only hurry the next look at the record, so a lost one delays the end by at most this. */
const POLL_MS = 2000;

/** What tasks and sweeps share. */
abstract class Work<Item extends TaskRecord | SweepRecord> extends Collection<Item> {
  readonly #projectPath: string;
  readonly #kind: 'task' | 'sweep';

  constructor(http: Http, projectPath: string, kind: 'task' | 'sweep', decode: (item: Item) => Item) {
    super(http, `${projectPath}/${kind}s`, decode);
    this.#projectPath = projectPath;
    this.#kind = kind;
  }

  create(spec: Spec): Promise<Item> {
    const headers = { 'idempotency-key': randomUUID() };
    return this.record({ method: 'POST', path: this.path, headers, json: spec });
  }

  async cancel(id: string): Promise<Item> {
    return this.record({ method: 'POST', path: this.path + route(id, 'cancel') });
  }

  /** Queues what failed or was cancelled again. It resumes from its newest checkpoint. */
  async retry(id: string): Promise<Item> {
    return this.record({ method: 'POST', path: this.path + route(id, 'retry') });
  }

  delete(id: string, query: DeleteQuery = {}): Promise<void> {
    return this.remove(id, { ...query });
  }

  /** Resolves with the record once it has ended, however it ended. */
  async waitFor(id: string, { signal, onEvent, onUpdate }: WaitOptions<Item> = {}): Promise<Item> {
    const done = new AbortController();
    let changed = new AbortController();
    let failure: { error: unknown } | undefined;
    const filter: EventFilter = { [this.#kind]: id, types: onEvent ? undefined : ['status', 'deleted'] };
    const follow = async (): Promise<void> => {
      for await (const event of liveEvents(this.http, this.#projectPath, {
        ...filter,
        signal: done.signal,
      })) {
        try {
          onEvent?.(event);
        } catch (error) {
          failure = { error };
        }
        if (failure || (event.type !== 'metrics' && event.type !== 'logs')) changed.abort();
      }
    };
    // Polling reports any outage or refusal, and goes on alone where a proxy bars event streams.
    const following = follow().catch(() => {});
    const wake = (): void => changed.abort();
    signal?.addEventListener('abort', wake);
    try {
      for (;;) {
        changed = new AbortController();
        const record = await this.record({ method: 'GET', path: this.path + route(id), signal });
        if (failure) throw failure.error;
        onUpdate?.(record);
        if (isFinished(record.status)) return record;
        await sleep(POLL_MS, undefined, { signal: changed.signal }).catch(() => {});
      }
    } finally {
      signal?.removeEventListener('abort', wake);
      done.abort();
      await following;
    }
  }
}

export class Sweeps extends Work<SweepRecord> {
  constructor(http: Http, projectPath: string) {
    super(http, projectPath, 'sweep', decodeSweep);
  }
}

export class Tasks extends Work<TaskRecord> {
  constructor(http: Http, projectPath: string) {
    super(http, projectPath, 'task', decodeTask);
  }

  /** One page of points, by key and then by step. */
  async metrics(id: string, query: PointQuery = {}): Promise<Page<MetricPoint>> {
    const path = this.path + route(id, 'metrics');
    const page = await this.http.json<Page<MetricPoint>>({ method: 'GET', path, query: { ...query } });
    return { ...page, items: page.items.map(decodePoint) };
  }

  allMetrics(id: string, query: PointQuery = {}): AsyncGenerator<MetricPoint> {
    return everyItem((page) => this.metrics(id, { ...query, ...page }));
  }

  /** One page of console lines. */
  async logs(id: string, query: LogQuery = {}): Promise<Page<LogLine>> {
    return this.http.json({ method: 'GET', path: this.path + route(id, 'logs'), query: { ...query } });
  }

  allLogs(id: string, query: LogQuery = {}): AsyncGenerator<LogLine> {
    return everyItem((page) => this.logs(id, { ...query, ...page }));
  }

  /** One page of checkpoints, the newest first. */
  async checkpoints(id: string, query: ListQuery = {}): Promise<Page<CheckpointRecord>> {
    const path = this.path + route(id, 'checkpoints');
    return this.http.json({ method: 'GET', path, query: listParameters(query) });
  }
}
