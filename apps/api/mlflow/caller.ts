import { quote, RunyardError } from '#protocol';
import { experimentNameOf, isDeleted, STARTED_BY_TAG } from '#store';
import type { LiveAttempt, ModelDoc, ProjectDoc, RegisteredModelDoc, Store, TaskDoc } from '#store';
import { beyondAttempt } from '../http/access.ts';

export interface RunId {
  run_id?: string;
  run_uuid?: string;
}

/**
 * What a token reaches. The admin's reaches everything. A script's reads its project, and writes to its task,
 * to the runs that it started and to their models.
 */
export class Caller {
  constructor(
    private readonly store: Store,
    readonly script?: LiveAttempt,
  ) {
    if (script && script.kind !== 'script') throw beyondAttempt(script);
  }

  mustBeAdmin(): void {
    if (this.script) throw beyondAttempt(this.script);
  }

  /** To a script, every experiment is its project, so that it logs there unchanged. */
  experiment(id: string): Promise<ProjectDoc> {
    const { experiments } = this.store.mlflow;
    return this.script ? experiments.ofProject(this.script.project) : experiments.get(id);
  }

  async activeExperiment(id: string): Promise<ProjectDoc> {
    const project = await this.experiment(id);
    if (this.script || !project.mlflow?.deleted) return project;
    const message = `Experiment ${quote(experimentNameOf(project))} is deleted. Restore it, or use another.`;
    throw new RunyardError('invalid-request', message);
  }

  async projects(experimentIds: string[]): Promise<string[]> {
    if (!this.script) return this.store.mlflow.experiments.projectsOf(experimentIds);
    return experimentIds.length > 0 ? [this.script.project] : [];
  }

  async run({ run_id, run_uuid }: RunId): Promise<TaskDoc> {
    const id = run_id ?? run_uuid;
    if (id === undefined) throw new RunyardError('invalid-request', "run_id is missing: give the run's id.");
    return this.store.mlflow.runs.get(id, this.script?.project);
  }

  /** One whose tags and name it may change. */
  async ownRun(id: RunId): Promise<TaskDoc> {
    const task = await this.run(id);
    if (!this.#owns(task)) this.mustBeAdmin();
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
    return this.store.mlflow.models.get(id, this.script?.project, options);
  }

  async ownsModel({ taskId }: ModelDoc): Promise<boolean> {
    if (!this.script) return true;
    const tasks = taskId ? await this.store.mlflow.runs.some([taskId]) : [];
    return tasks.some((task) => this.#owns(task));
  }

  async ownModel(id: string): Promise<ModelDoc> {
    const model = await this.model(id);
    if (!(await this.ownsModel(model))) this.mustBeAdmin();
    return model;
  }

  /** A name that no project has used yet is open to all. */
  sees({ projects }: RegisteredModelDoc): boolean {
    return !this.script || projects.length === 0 || projects.includes(this.script.project);
  }

  /** To change it, a script's project must be the only one that uses it. */
  async registered(name: string, use: 'read' | 'change'): Promise<RegisteredModelDoc> {
    const registered = await this.store.mlflow.registry.get(name);
    if (!this.script || (this.sees(registered) && (use === 'read' || registered.projects.length <= 1)))
      return registered;
    const message = `Another project than ${quote(this.script.project)} uses the registered model ${quote(name)}.`;
    throw new RunyardError('forbidden', `${message} Choose another name, or do this outside the task.`);
  }

  #owns({ _id, tags }: TaskDoc): boolean {
    const taskId = this.script?.taskId;
    return (
      _id === taskId ||
      tags.some((tag) => tag.key === STARTED_BY_TAG && 'value' in tag && tag.value === taskId)
    );
  }
}
