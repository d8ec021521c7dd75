import type { LiveEvent, Page, ProjectRecord, RecipeRecord, Spec, SweepRecord, TaskRecord } from '#protocol';
import { Architectures } from './architectures.ts';
import { AttemptWriter } from './attempt.ts';
import { Blobs, withUploads } from './blobs.ts';
import { Collection } from './collection.ts';
import { Datasets } from './datasets.ts';
import { liveEvents, type EventOptions } from './events.ts';
import { Health } from './health.ts';
import { Http, route, type ClientOptions } from './http.ts';
import { Logs } from './logs.ts';
import { Maintenance } from './maintenance.ts';
import { Models } from './models.ts';
import { Aliases, Ranking } from './ranking.ts';
import { Runners } from './runners.ts';
import { Tokens } from './tokens.ts';
import { Sweeps, Tasks } from './work.ts';

export class ProjectClient {
  readonly name: string;
  readonly architectures: Architectures;
  readonly logs: Omit<Logs, 'get' | 'tag'>;
  readonly ranking: Ranking;
  readonly aliases: Aliases;
  readonly blobs: Blobs;
  readonly datasets: Datasets;
  readonly models: Models;
  readonly tasks: Tasks;
  readonly sweeps: Sweeps;
  readonly #http: Http;
  readonly #path: string;

  constructor(http: Http, name: string) {
    this.#http = http;
    this.#path = route('projects', name);
    this.name = name;
    this.architectures = new Architectures(http, this.#path);
    this.logs = new Logs(http, this.#path);
    this.ranking = new Ranking(http, this.#path);
    this.aliases = new Aliases(http, this.#path);
    this.blobs = new Blobs(http, this.#path);
    this.datasets = new Datasets(http, this.#path, this.blobs);
    this.models = new Models(http, this.#path);
    this.tasks = new Tasks(http, this.#path);
    this.sweeps = new Sweeps(http, this.#path);
  }

  /** Queues a task or a sweep, as the spec says. A script goes with a snapshot of `folder`. */
  async submit(spec: Spec, folder = process.cwd()): Promise<TaskRecord | SweepRecord> {
    const { isSweep } = await import('#protocol');
    return withUploads<TaskRecord | SweepRecord>(async () => {
      const whole =
        'script' in spec ? await (await import('./snapshot.ts')).snapshotScript(this, spec, folder) : spec;
      return isSweep(whole) ? this.sweeps.create(whole) : this.tasks.create(whole);
    });
  }

  events(options: EventOptions = {}): AsyncGenerator<LiveEvent> {
    return liveEvents(this.#http, this.#path, options);
  }

  /** For a client that was made with the token of this task's claim. */
  attempt(taskId: string): AttemptWriter {
    return new AttemptWriter(this.#http, this.#path + route('tasks', taskId), this.blobs);
  }
}

export class Client {
  readonly projects: Collection<ProjectRecord>;
  readonly runners: Runners;
  readonly tokens: Tokens;
  readonly maintenance: Maintenance;
  readonly health: Health;
  readonly #http: Http;

  constructor(options: ClientOptions) {
    this.#http = new Http(options);
    this.projects = new Collection(this.#http, '/projects');
    this.runners = new Runners(this.#http);
    this.tokens = new Tokens(this.#http);
    this.maintenance = new Maintenance(this.#http);
    this.health = new Health(this.#http);
  }

  /** Makes no request: a project comes into being with its first write. */
  project(name: string): ProjectClient {
    return new ProjectClient(this.#http, name);
  }

  /** An address at which a browser is signed in with this client's token, for the next 12 hours. */
  async signInLink(): Promise<string> {
    const { code } = await this.#http.json<{ code: string }>({ method: 'POST', path: '/sign-in-codes' });
    return `${this.#http.root}/#/sign-in/${code}`;
  }

  async recipes(): Promise<RecipeRecord[]> {
    return (await this.#http.json<Page<RecipeRecord>>({ method: 'GET', path: '/recipes' })).items;
  }
}
