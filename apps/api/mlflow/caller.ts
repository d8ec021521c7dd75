import { quote, RunyardError, type Role } from '#protocol';
import { experimentNameOf, isDeleted, reaches, STARTED_BY_TAG } from '#store';
import type { LiveAttempt, ModelDoc, ProjectDoc, Reach, RegisteredModelDoc, Store, TaskDoc } from '#store';
import { beyondAttempt, type Identity } from '../http/access.ts';
import { beyondProjects, requireRole, type Grant } from '../http/grant.ts';

export interface RunId {
  run_id?: string;
  run_uuid?: string;
}

/**
 * What a token reaches. One with a role finds only what is in its projects. A script's reads its project,
 * and writes to its task, to the runs that it started and to their models.
 */
export class Caller {
  readonly script: LiveAttempt | undefined;
  readonly reach: Reach;
  readonly #grant: Grant | undefined;

  constructor(
    private readonly store: Store,
    { grant, attempt }: Identity,
  ) {
    if (attempt && attempt.kind !== 'script') throw beyondAttempt(attempt);
    this.script = attempt;
    this.reach = attempt ? [attempt.project] : grant.projects;
    this.#grant = grant;
  }

  mustHaveRole(role: Role): void {
    if (this.#grant) requireRole(this.#grant, [role]);
  }

  mustReachAll(action: string): void {
    if (this.#grant?.projects) throw beyondProjects(this.#grant, action);
  }

  reaches(project: string): boolean {
    return reaches(this.reach, project);
  }

  mustNotBeScript(): void {
    if (this.script) throw beyondAttempt(this.script);
  }

  /** To a script, every experiment is its project, so that it logs there unchanged. */
  experiment(id: string): Promise<ProjectDoc> {
    const { experiments } = this.store.mlflow;
    return this.script ? experiments.ofProject(this.script.project) : experiments.get(id, this.reach);
  }

  async activeExperiment(id: string): Promise<ProjectDoc> {
    const project = await this.experiment(id);
    if (this.script || !project.mlflow?.deleted) return project;
    const message = `Experiment ${quote(experimentNameOf(project))} is deleted. Restore it, or use another.`;
    throw new RunyardError('invalid-request', message);
  }

  async projects(experimentIds: string[]): Promise<string[]> {
    if (!this.script) return this.store.mlflow.experiments.projectsOf(experimentIds, this.reach);
    return experimentIds.length > 0 ? [this.script.project] : [];
  }

  async run({ run_id, run_uuid }: RunId): Promise<TaskDoc> {
    const id = run_id ?? run_uuid;
    if (id === undefined) throw new RunyardError('invalid-request', "run_id is missing: give the run's id.");
    return this.store.mlflow.runs.get(id, this.reach);
  }

  /** One whose tags and name it may change. */
  async ownRun(id: RunId): Promise<TaskDoc> {
    const task = await this.run(id);
    if (!this.#owns(task)) this.mustNotBeScript();
    if (!isDeleted(task, 'run')) return task;
    throw new RunyardError('invalid-request', `Run ${task._id} is deleted. Restore it to change it.`);
  }

  /** One that it may log to. */
  async writableRun(id: RunId): Promise<{ task: TaskDoc; writer: LiveAttempt }> {
    const task = await this.ownRun(id);
    if (task._id === this.script?.taskId) return { task, writer: this.script };
    const { project, _id: taskId, kind } = task;
    if (kind === 'tracked') return { task, writer: await this.store.tracking.writerOf(project, taskId) };
    const message = `Run ${taskId} is a runner's task, so only its own program logs to it. Start another run.`;
    throw new RunyardError('forbidden', message);
  }

  model(id: string, options?: { orDeleted: boolean }): Promise<ModelDoc> {
    return this.store.mlflow.models.get(id, this.reach, options);
  }

  async ownsModel({ taskId }: ModelDoc): Promise<boolean> {
    if (!this.script) return true;
    const tasks = taskId ? await this.store.mlflow.runs.some([taskId]) : [];
    return tasks.some((task) => this.#owns(task));
  }

  async ownModel(id: string): Promise<ModelDoc> {
    const model = await this.model(id);
    if (!(await this.ownsModel(model))) this.mustNotBeScript();
    return model;
  }

  /** A name that no project has used yet is open to scripts. */
  sees({ projects }: RegisteredModelDoc): boolean {
    if (projects.length === 0) return !this.#grant?.projects;
    return projects.some((project) => this.reaches(project));
  }

  /** To change it, the token must reach every project that uses it. */
  async registered(name: string, use: 'read' | 'change'): Promise<RegisteredModelDoc> {
    const registered = await this.store.mlflow.registry.get(name);
    const isAllOwn = registered.projects.every((project) => this.reaches(project));
    if (this.sees(registered) && (use === 'read' || isAllOwn)) return registered;
    const message = `Another project than ${this.reach?.map(quote).join(', ')} uses the registered model ${quote(name)}.`;
    const otherwise = this.script ? 'do this outside the task' : 'use a token for all projects';
    throw new RunyardError('forbidden', `${message} Choose another name, or ${otherwise}.`);
  }

  #owns({ _id, tags }: TaskDoc): boolean {
    const taskId = this.script?.taskId;
    return (
      _id === taskId ||
      tags.some((tag) => tag.key === STARTED_BY_TAG && 'value' in tag && tag.value === taskId)
    );
  }
}
