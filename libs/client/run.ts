import { JsonObject, LogRecordBatch, NewPoint, parseWith, RunEnd, Tags } from '#protocol';
import type { CheckpointRecord, FileRef, Keep, Metrics, ModelRecord, Params } from '#protocol';
import { API_ROOT, LIMITS, RunyardError, stringifyJson } from '#protocol/wire';
import type { Content } from './blobs.ts';
import { Client, type ProjectClient } from './client.ts';
import { route, type ClientOptions } from './http.ts';
import type { LogEntry } from './logs.ts';
import type { ModelUpload } from './models.ts';
import { Reporter } from './reporter.ts';
import { spoolFolder, type Write } from './spool.ts';

export interface RunFacts<Parameters> {
  id: string;
  /** False if no runner runs it. */
  isTask: boolean;
  params: Parameters;
  datasetPath?: string;
  modelPath?: string;
  device?: string;
  checkpoint?: { path: string; step: number };
}

type LogValues = Record<string, number | string | boolean | null>;

const PREFIXES = { training: 'train_', validation: 'val_', testing: 'test_' };
const STEP_KEYS = ['step', 'epoch'];

/** As the API will see it, with NaN and the infinities as text. */
const asJson = (value: object): unknown => JSON.parse(stringifyJson(value));

/** One execution of a training script. Its methods that return no promise never wait, and lose nothing in an outage. */
export class Run<Parameters extends Params = Params> {
  readonly id: string;
  readonly params: Parameters;
  /** A folder with the dataset's files. */
  readonly datasetPath: string | undefined;
  /** A folder with the files of the task's `from_model`. */
  readonly modelPath: string | undefined;
  readonly device: string;
  /** Where an earlier attempt left off. */
  readonly checkpoint: RunFacts<Parameters>['checkpoint'];
  readonly project: ProjectClient;
  readonly #isTask: boolean;
  readonly #taskPath: string;
  readonly #reporter: Reporter;
  readonly #nextSteps = new Map<string, number>();
  #crash: string | undefined;
  #ending: Promise<boolean> | undefined;

  constructor(access: ClientOptions, project: string, facts: RunFacts<Parameters>) {
    this.id = facts.id;
    this.params = facts.params;
    this.datasetPath = facts.datasetPath;
    this.modelPath = facts.modelPath;
    this.device = facts.device ?? 'cpu';
    this.checkpoint = facts.checkpoint;
    this.project = new Client(access).project(project);
    this.#isTask = facts.isTask;
    const projectPath = API_ROOT + route('projects', project);
    this.#taskPath = projectPath + route('tasks', this.id);
    const { url, token } = access;
    this.#reporter = new Reporter({ url, token, folder: spoolFolder(), projectPath, taskId: this.id });
    process.on('exit', this.#onExit).on('uncaughtExceptionMonitor', this.#onCrash);
  }

  /** Without a step, each metric takes the one after its last. */
  log(metrics: Metrics, step?: number): void {
    this.#requireOpen();
    this.#reporter.post({ type: 'log', points: this.#toPoints(Object.entries(metrics), step) });
  }

  /** Stores a log record, and its numbers as metrics that start with `train_`, at its `step` or `epoch`. */
  logTraining(values: LogValues): void {
    this.#logRecord('training', values);
  }

  logValidation(values: LogValues): void {
    this.#logRecord('validation', values);
  }

  logTesting(values: LogValues): void {
    this.#logRecord('testing', values);
  }

  /** Adds to the task's results. Numbers also become metrics. */
  setResults(results: Params): void {
    this.#write('PUT', '/results', {
      results: parseWith(JsonObject, asJson(results), 'invalid-request', ['results']),
    });
  }

  /** Records further parameters. */
  addParams(params: Params): void {
    this.#write('PATCH', '/description', {
      params: parseWith(JsonObject, asJson(params), 'invalid-request', ['params']),
    });
  }

  tag(tags: Tags): void {
    this.#write('PATCH', '', { tags: parseWith(Tags, tags, 'invalid-request', ['tags']) });
  }

  /** True once all that was logged has reached the API; false if an outage or a refusal has left some in the spool. */
  async flush(): Promise<boolean> {
    return this.#ending ?? this.#reporter.flush();
  }

  /** Drops all but the newest `keep` checkpoints. */
  async saveCheckpoint(
    step: number,
    content: Content,
    { keep = 2 }: { keep?: Keep } = {},
  ): Promise<CheckpointRecord> {
    // Or a resumed task would have a gap in its curves.
    await this.flush();
    return this.project.attempt(this.id).saveCheckpoint({ step, content, keep });
  }

  saveFile(name: string, content: Content): Promise<FileRef> {
    return this.project.attempt(this.id).saveFile(name, content);
  }

  /** The model takes the run's parameters, dataset and tags. */
  async saveModel(model: Omit<ModelUpload, 'taskId'>): Promise<ModelRecord> {
    await this.flush();
    return this.project.models.save({ ...model, taskId: this.id });
  }

  /** Resolves as `flush` does. The status is a tracked run's: a task's is decided by its exit code. */
  end(status: Exclude<RunEnd['status'], 'running'> = 'succeeded', reason?: string): Promise<boolean> {
    if (this.#ending) return this.#ending;
    this.#writeEnd(status, reason);
    this.#ending = this.#reporter.close().finally(() => {
      process.off('exit', this.#onExit).off('uncaughtExceptionMonitor', this.#onCrash);
    });
    return this.#ending;
  }

  readonly #onCrash = (error: unknown): void => {
    this.#crash = String(error);
  };

  readonly #onExit = (code: number): void => {
    if (!this.#ending && code === 0) this.#writeEnd('succeeded');
    else if (!this.#ending) this.#writeEnd('failed', this.#crash ?? `The process exited with code ${code}.`);
    this.#reporter.closeSync();
  };

  #writeEnd(status: RunEnd['status'], reason?: string): void {
    if (this.#isTask) return;
    const end = {
      status,
      reason: reason?.slice(0, LIMITS.reasonChars),
      finishedAt: new Date().toISOString(),
    };
    this.#write('POST', '/end', parseWith(RunEnd, end, 'invalid-request'));
  }

  #write(method: Write['method'], resource: string, body: object): void {
    this.#requireOpen();
    this.#reporter.post({ type: 'write', write: { method, path: this.#taskPath + resource, body } });
  }

  #logRecord(split: LogEntry['split'], values: LogValues): void {
    this.#requireOpen();
    const given = { split, values: asJson(values), createdAt: new Date().toISOString() };
    const entry = parseWith(LogRecordBatch.shape.entries.element, given, 'invalid-request');
    const step = STEP_KEYS.map((key) => values[key]).find(
      (value) => Number.isSafeInteger(value) && Number(value) >= 0,
    );
    const prefix = PREFIXES[split];
    const numbers = Object.entries(values).flatMap(([key, value]): [string, number][] =>
      typeof value === 'number' && !STEP_KEYS.includes(key)
        ? [[key.startsWith(prefix) ? key : prefix + key, value]]
        : [],
    );
    this.#reporter.post({ type: 'log', entry, points: this.#toPoints(numbers, step as number | undefined) });
  }

  /** Checked here, where the caller hears of it: the API would refuse a whole batch for one bad point. */
  #toPoints(metrics: [string, number][], step: number | undefined): NewPoint[] {
    const firstStep = (this.checkpoint?.step ?? -1) + 1;
    const points = metrics.map(([key, value]) => {
      const point = { key, value, step: step ?? this.#nextSteps.get(key) ?? firstStep };
      return NewPoint.safeParse(point).data ?? parseWith(NewPoint, point, 'invalid-request', [key]);
    });
    if (
      this.#nextSteps.size + points.filter(({ key }) => !this.#nextSteps.has(key)).length >
      LIMITS.metricKeys
    ) {
      const message = `A run may have ${LIMITS.metricKeys} different metrics. Put what varies in the step, not in the key.`;
      throw new RunyardError('invalid-request', message);
    }
    const createdAt = new Date().toISOString();
    for (const point of points) this.#nextSteps.set(point.key, point.step + 1);
    return points.map((point) => ({ ...point, createdAt }));
  }

  #requireOpen(): void {
    if (this.#ending)
      throw new RunyardError('conflict', `Run ${this.id} has ended. Log before end(), or start another.`);
  }
}
