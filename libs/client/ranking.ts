import { randomUUID } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import type { AliasRecord, Leaderboard, LeaderboardQuery, ModelExport, Page } from '#protocol';
import type { ModelRecord, RankedRecord, Reproduction, TaskRecord } from '#protocol';
import { listParameters } from './collection.ts';
import { decodeModel, decodeTask } from './decode.ts';
import { route, type Http } from './http.ts';

export function isModel(record: RankedRecord): record is ModelRecord {
  return 'weights' in record;
}

export function decodeRanked(record: RankedRecord): RankedRecord {
  return isModel(record) ? decodeModel(record) : decodeTask(record);
}

const numbersOf = (metrics: Record<string, number>): Record<string, number> =>
  Object.fromEntries(Object.entries(metrics).map(([key, value]) => [key, Number(value)]));

/** Comparing models, checking one and taking it away. A model is an id or `@alias`. */
export class Ranking {
  readonly #http: Http;
  readonly #path: string;

  constructor(http: Http, projectPath: string) {
    this.#http = http;
    this.#path = projectPath;
  }

  /** Throws `no-best-model`, with the reason, if nothing has a number for the metric. */
  async leaderboard(query: LeaderboardQuery = {}): Promise<Leaderboard> {
    const path = `${this.#path}/leaderboard`;
    const board = await this.#http.json<Leaderboard>({ method: 'GET', path, query: listParameters(query) });
    const items = board.items.map((row) => ({
      ...row,
      mean: Number(row.mean),
      runs: row.runs.map((run) => ({ ...run, value: Number(run.value) })),
      best: decodeRanked(row.best),
    }));
    return {
      ...board,
      items,
      lead: board.lead && { ...board.lead, difference: Number(board.lead.difference) },
    };
  }

  /** Queues the training of a model again, or a script's task that saved none. */
  async reproduce(original: string, { queue }: { queue?: string } = {}): Promise<TaskRecord> {
    const call = { path: `${this.#path}/reproductions`, headers: { 'idempotency-key': randomUUID() } };
    return decodeTask(await this.#http.json({ ...call, method: 'POST', json: { original, queue } }));
  }

  /** Compares what a task from `reproduce` made with its original, once it has succeeded. */
  async reproduction(taskId: string, query: { tolerance?: number } = {}): Promise<Reproduction> {
    const path = this.#path + route('reproductions', taskId);
    const { metrics, ...rest } = await this.#http.json<Reproduction>({ method: 'GET', path, query });
    return {
      ...rest,
      metrics: { ...metrics, original: numbersOf(metrics.original), copy: numbersOf(metrics.copy) },
    };
  }

  /** What an export of the model is, with the Python that loads it. */
  describeExport(model: string): Promise<ModelExport> {
    return this.#http.json({ method: 'GET', path: this.#path + route('models', model, 'export') });
  }

  /** The safetensors file that this Python loads. */
  exportWeights(model: string): Promise<Buffer> {
    const path = this.#path + route('models', model, 'export', 'weights');
    return this.#http.send({ method: 'GET', path }, buffer);
  }
}

/** Names such as `production`. One in MLflow's registry is `REGISTERED_MODEL@name`. */
export class Aliases {
  readonly #http: Http;
  readonly #path: string;

  constructor(http: Http, projectPath: string) {
    this.#http = http;
    this.#path = `${projectPath}/aliases`;
  }

  set(name: string, model: string, { note }: { note?: string } = {}): Promise<AliasRecord> {
    return this.#http.json({ method: 'PUT', path: this.#path + route(name), json: { model, note } });
  }

  /** With its history, which also a removed one has. */
  get(name: string): Promise<AliasRecord> {
    return this.#http.json({ method: 'GET', path: this.#path + route(name) });
  }

  async list(query: { modelId?: string } = {}): Promise<AliasRecord[]> {
    return (await this.#http.json<Page<AliasRecord>>({ method: 'GET', path: this.#path, query })).items;
  }

  async remove(name: string): Promise<void> {
    await this.#http.json({ method: 'DELETE', path: this.#path + route(name) });
  }
}
