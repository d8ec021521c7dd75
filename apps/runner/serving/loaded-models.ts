import { EventEmitter, once } from 'node:events';
import type { PredictionAnswer, PredictionJob } from '#client';
import { TOO_SLOW } from './contract.ts';
import { ModelProcess, type Surroundings } from './model-process.ts';

interface Entry {
  process: ModelProcess;
  users: number;
  idleTimer?: NodeJS.Timeout;
}

/** The models that a runner keeps loaded: at most `most`, each until it has been idle for `idleSeconds`. */
export class LoadedModels {
  /** The one that was used longest ago comes first. */
  readonly #entries = new Map<string, Entry>();
  readonly #stopping = new Set<Promise<void>>();
  readonly #changes = new EventEmitter().setMaxListeners(0);
  #closed = false;

  constructor(
    private readonly limits: { most: number; idleSeconds: number },
    private readonly surroundings: Surroundings,
  ) {}

  get keys(): string[] {
    return [...this.#entries.keys()];
  }

  async answer(job: PredictionJob): Promise<PredictionAnswer> {
    const deadline = performance.now() + job.secondsLeft * 1000;
    let entry: Entry | undefined;
    while (!this.#closed && performance.now() < deadline && !(entry = this.#entryFor(job)))
      await once(this.#changes, 'idle');
    if (!entry) return { code: 'too-slow', message: TOO_SLOW };
    clearTimeout(entry.idleTimer);
    entry.users++;
    const answer = await entry.process.ask(job, deadline);
    if (--entry.users === 0 && this.#entries.get(job.key) === entry) {
      if (entry.process.isSpent) this.#unload(job.key);
      else entry.idleTimer = setTimeout(() => this.#unload(job.key), this.limits.idleSeconds * 1000);
    }
    this.#changes.emit('idle');
    return answer;
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const key of this.keys) this.#unload(key);
    await Promise.all(this.#stopping);
  }

  /** Undefined while every place is taken by a model that is in use. */
  #entryFor(job: PredictionJob): Entry | undefined {
    if (this.#entries.get(job.key)?.process.isSpent) this.#unload(job.key);
    let entry = this.#entries.get(job.key);
    if (!entry && this.#entries.size >= this.limits.most) {
      const idle = [...this.#entries].find(([, { users }]) => users === 0);
      if (!idle) return undefined;
      this.#unload(idle[0]);
    }
    entry ??= { process: new ModelProcess(job, this.surroundings, Promise.all(this.#stopping)), users: 0 };
    this.#entries.delete(job.key);
    this.#entries.set(job.key, entry);
    return entry;
  }

  #unload(key: string): void {
    const entry = this.#entries.get(key)!;
    this.#entries.delete(key);
    clearTimeout(entry.idleTimer);
    const stopping = entry.process.stop().finally(() => this.#stopping.delete(stopping));
    this.#stopping.add(stopping);
  }
}
