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
  NewRun,
  Page,
  PointQuery,
  Spec,
  SweepRecord,
  TaskRecord,
  Unfinished,
  Where,
} from '#protocol';
import { isFinished } from '#protocol/wire';
import { everyItem, listParameters } from './collection.ts';
import { decodePoint, decodeTask } from './decode.ts';
import { liveEvents } from './events.ts';
import { route, type Http } from './http.ts';
import { decodeRanked } from './ranking.ts';
import { Records } from './records.ts';

export interface WaitOptions<Item> {
  signal?: AbortSignal;
  /** Gets each live event: status changes, metric points and console lines. */
  onEvent?(event: LiveEvent): void;
  /** Gets the record each time that it is read, the last time included. */
  onUpdate?(record: Item): void;
}

/** Events only hurry the next look at the record, so a lost one delays the end by at most this. */
const POLL_MS = 2000;

/** Well within the silence that a connection is allowed. */
const LONG_POLL_SECONDS = 20;

/** What tasks and sweeps share. */
abstract class Work<Item extends TaskRecord | SweepRecord> extends Records<Item> {
  readonly #kind: 'task' | 'sweep';

  constructor(http: Http, projectPath: string, kind: 'task' | 'sweep', decode: (item: Item) => Item) {
    super(http, projectPath, `${kind}s`, decode);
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
      for await (const event of liveEvents(this.http, this.projectPath, {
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

function decodeSweep(sweep: SweepRecord): SweepRecord {
  return { ...sweep, best: sweep.best && decodeRanked(sweep.best) };
}

export class Sweeps extends Work<SweepRecord> {
  constructor(http: Http, projectPath: string) {
    super(http, projectPath, 'sweep', decodeSweep);
  }

  /** Starts no further trial until `resume`. */
  async pause(id: string): Promise<SweepRecord> {
    return this.record({ method: 'POST', path: this.path + route(id, 'pause') });
  }

  async resume(id: string): Promise<SweepRecord> {
    return this.record({ method: 'POST', path: this.path + route(id, 'resume') });
  }
}

export class Tasks extends Work<TaskRecord> {
  constructor(http: Http, projectPath: string) {
    super(http, projectPath, 'task', decodeTask);
  }

  /** Starts a task that no runner runs. `startRun` does this, and gives the means to write to it. */
  track(run: NewRun): Promise<TaskRecord> {
    const headers = { 'idempotency-key': randomUUID() };
    return this.record({ method: 'POST', path: `${this.projectPath}/runs`, headers, json: run });
  }

  /** How many matching tasks are queued or running. Tracked runs count only if `where` names `kind`. */
  unfinished(where?: Where): Promise<number> {
    return this.waitForAll(where, { timeoutSeconds: 0 });
  }

  /** Waits until no matching task is unfinished. Resolves with how many still are: 0, unless time ran out. */
  async waitForAll(
    where?: Where,
    { timeoutSeconds = Infinity, signal }: { timeoutSeconds?: number; signal?: AbortSignal } = {},
  ): Promise<number> {
    const deadline = performance.now() + timeoutSeconds * 1000;
    const path = `${this.projectPath}/unfinished`;
    for (;;) {
      const left = Math.max(0, Math.ceil((deadline - performance.now()) / 1000));
      const query = { ...listParameters({ where }), wait: Math.min(left, LONG_POLL_SECONDS) };
      const { unfinished } = await this.http.json<Unfinished>({ method: 'GET', path, query, signal });
      if (unfinished === 0 || performance.now() >= deadline) return unfinished;
    }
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
