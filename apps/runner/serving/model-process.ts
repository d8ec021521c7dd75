import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Client, type PredictionAnswer, type PredictionJob } from '#client';
import { describeExit, supervise, type Supervised } from '#local';
import type { CachedDataset, DatasetCache } from '../dataset-cache.ts';
import { taskEnvironment } from '../environment.ts';
import { type Question, type Reply, TOO_SLOW } from './contract.ts';

const ENTRY_POINT = fileURLToPath(new URL('main.js', import.meta.url));
const WEIGHTS_FILE = 'weights.safetensors';
/** Loading goes on past a request's time, so that a later one finds the model ready. But not for ever. */
const LONGEST_WORK_MS = 600_000;

export interface Surroundings {
  url: string;
  token: string;
  addon: string;
  threads: number;
  cache: DatasetCache;
}

/** One model on one dataset, in a process of its own, so that stopping it frees all of its memory. */
export class ModelProcess {
  readonly #stopped = new AbortController();
  readonly #held: CachedDataset[] = [];
  readonly #ready: Promise<Omit<Question, 'query' | 'secondsLeft'>>;
  #process: Supervised | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  /** It starts once `room` resolves. */
  constructor(job: PredictionJob, surroundings: Surroundings, room: Promise<unknown>) {
    this.#ready = this.#start(job, surroundings, room);
    this.#ready.catch(() => {});
  }

  /** True once it has failed to load, ended or been stopped. */
  get isSpent(): boolean {
    return this.#stopped.signal.aborted;
  }

  /** Never rejects. `deadline` is on the clock of `performance.now`. */
  ask({ query }: PredictionJob, deadline: number): Promise<PredictionAnswer> {
    const answer = this.#turn
      .then(() => this.#ask(query, deadline))
      .catch((error: Error): PredictionAnswer => {
        this.#stopped.abort(error);
        return { code: 'internal', message: `The runner could not use the model. ${error.message}` };
      });
    this.#turn = answer;
    return answer;
  }

  async stop(): Promise<void> {
    this.#stopped.abort(new Error('It was told to stop.'));
    await this.#ready.catch(() => {});
    await this.#process?.stop();
    for (const entry of this.#held.splice(0)) entry.release();
  }

  async #start(
    { model, dataset }: PredictionJob,
    { url, token, addon, threads, cache }: Surroundings,
    room: Promise<unknown>,
  ): Promise<Omit<Question, 'query' | 'secondsLeft'>> {
    const { signal } = this.#stopped;
    await room;
    signal.throwIfAborted();
    // GPUs belong to the slots, whose tasks must find all of their memory free.
    this.#process = supervise(process.execPath, [ENTRY_POINT, String(threads)], {
      env: taskEnvironment({ device: 'cpu', description: 'predictions', threads }, addon),
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
      graceSeconds: 1,
    });
    void this.#process.ended.then((exit) =>
      this.#stopped.abort(new Error(`Its process ${describeExit(exit)}.`)),
    );
    const project = new Client({ url, token, signal }).project(model.project);
    const fetch = async (files: NonNullable<PredictionJob['dataset']>): Promise<string> => {
      const entry = await cache.open(files, project, signal);
      this.#held.push(entry);
      return entry.folder;
    };
    return {
      architecture: model.architecture,
      weightsFile: join(await fetch({ files: [{ name: WEIGHTS_FILE, ...model.weights }] }), WEIGHTS_FILE),
      datasetFolder: dataset ? await fetch(dataset) : undefined,
    };
  }

  async #ask(query: Question['query'], deadline: number): Promise<PredictionAnswer> {
    const files = await this.#ready;
    this.#stopped.signal.throwIfAborted();
    const secondsLeft = (deadline - performance.now()) / 1000;
    if (secondsLeft <= 0) return { code: 'too-slow', message: TOO_SLOW };
    const reply = await this.#exchange({ ...files, query, secondsLeft });
    if ('predictions' in reply) return reply;
    const { code, message, isLoaded } = reply;
    if (!isLoaded) this.#stopped.abort(new Error(message));
    return { code, message };
  }

  async #exchange(question: Question): Promise<Reply> {
    const { child } = this.#process!;
    const { signal } = this.#stopped;
    const timer = setTimeout(() => this.#stopped.abort(new Error(TOO_SLOW)), LONGEST_WORK_MS);
    try {
      // If it has just died, its exit says more than the failed send would.
      child.send(question, () => {});
      const [reply] = (await once(child, 'message', { signal })) as [Reply];
      return reply;
    } catch (error) {
      throw signal.reason ?? error;
    } finally {
      clearTimeout(timer);
    }
  }
}
