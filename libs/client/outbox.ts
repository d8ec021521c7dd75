import { RunyardError } from '#protocol/wire';
import { Http, isOutage } from './http.ts';
import { discard, send, sendFile, spool, spooledFiles, type Write } from './spool.ts';

export interface Destination {
  url: string;
  token: string;
  /** The spool. */
  folder: string;
}

/** A write in memory, or the file that holds it. */
interface Entry {
  content: Write | string;
  /** 0 for what an earlier client left. */
  addedAt: number;
}

type Flushed = 'stored' | 'spooled' | 'refused';

/** How long a write may exist only in memory, where a killed process would lose it. */
const IN_MEMORY_MS = 1000;
const RETRY_MS = 1000;
/** How long `flush` waits for one request. */
const PATIENCE_MS = 10_000;
const WARNED_REFUSALS = 3;

/** Sends writes in order, after any that earlier clients left. What has to wait, waits in the spool. */
export class Outbox {
  readonly #destination: Destination;
  readonly #http: Http;
  readonly #warn: (message: string) => void;
  readonly #queue: Entry[];
  readonly #flushes: ((outcome: Flushed) => void)[] = [];
  #sendingSince: number | undefined;
  #retryAt = 0;
  #refusals = 0;
  #wasRefused = false;
  #canSpool = true;

  constructor(destination: Destination, warn: (message: string) => void) {
    this.#destination = destination;
    this.#http = new Http({ ...destination, retrySeconds: 0 });
    this.#warn = warn;
    const left = this.#withSpool(() => spooledFiles(destination.folder)) ?? [];
    this.#queue = left.map((content) => ({ content, addedAt: 0 }));
  }

  add(write: Omit<Write, 'url'>): void {
    this.#queue.push({ content: { url: this.#destination.url, ...write }, addedAt: performance.now() });
  }

  /** Call it several times a second. */
  tick(): void {
    const now = performance.now();
    this.#spoolAddedBefore(now - IN_MEMORY_MS);
    if (this.#sendingSince === undefined) {
      if (now >= this.#retryAt) void this.#drain();
    } else if (now - this.#sendingSince > PATIENCE_MS) this.#giveUpForNow();
  }

  /** Resolves once all is sent, or once the API is found to be out of reach and the rest is spooled. */
  flush(): Promise<Flushed> {
    return new Promise((resolve) => {
      this.#flushes.push(resolve);
      this.#retryAt = 0;
      this.tick();
    });
  }

  async #drain(): Promise<void> {
    try {
      for (; this.#queue[0]; this.#queue.shift()) {
        this.#sendingSince = performance.now();
        await this.#deliver(this.#queue[0]);
      }
      for (const resolve of this.#flushes.splice(0)) resolve(this.#wasRefused ? 'refused' : 'stored');
    } catch {
      this.#retryAt = performance.now() + RETRY_MS;
      this.#giveUpForNow();
    } finally {
      this.#sendingSince = undefined;
    }
  }

  async #deliver(entry: Entry): Promise<void> {
    const { content } = entry;
    if (typeof content !== 'string') {
      try {
        await send(this.#http, content);
        // It may have been spooled while it was on its way.
        return typeof entry.content === 'string' ? discard(entry.content) : undefined;
      } catch (error) {
        if (isOutage(error) || !(error instanceof RunyardError)) throw error;
        // From the spool it gets one more try, and stays there for its user if that fails too.
        this.#spool(entry);
        if (typeof entry.content !== 'string')
          return this.#noteRefusal(entry, `Logged values were refused. ${error.message}`);
      }
    }
    const { refusal } = await sendFile(this.#http, this.#destination.url, entry.content as string);
    if (refusal) this.#noteRefusal(entry, refusal);
  }

  #noteRefusal(entry: Entry, message: string): void {
    this.#wasRefused ||= entry.addedAt > 0;
    if (++this.#refusals <= WARNED_REFUSALS) this.#warn(message);
  }

  #giveUpForNow(): void {
    this.#spoolAddedBefore(Infinity);
    for (const resolve of this.#flushes.splice(0)) resolve('spooled');
  }

  #spoolAddedBefore(time: number): void {
    // One that stays in memory holds back the rest, or the spool would be out of order.
    for (const entry of this.#queue) if (entry.addedAt >= time || !this.#spool(entry)) return;
  }

  #spool(entry: Entry): boolean {
    const { content } = entry;
    if (typeof content === 'string') return true;
    entry.content = this.#withSpool(() => spool(this.#destination.folder, content)) ?? content;
    return entry.content !== content;
  }

  #withSpool<Result>(action: () => Result): Result | undefined {
    try {
      return action();
    } catch (error) {
      const risk = 'so unsent values last only as long as this process. Set RUNYARD_SPOOL to another folder.';
      if (this.#canSpool) this.#warn(`The spool cannot be used (${(error as Error).message}), ${risk}`);
      this.#canSpool = false;
      return undefined;
    }
  }
}
