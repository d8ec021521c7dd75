import { createHash } from 'node:crypto';
import { ProjectName, quote, RunyardError } from '#protocol';
import { clockTime } from '../clock.ts';
import { unlessDuplicate, type Collections } from '../database.ts';
import type { ProjectDoc } from '../documents.ts';
import type { Projects } from '../projects.ts';
import { reaches, type Reach } from '../reach.ts';
import type { ExperimentNotes, Text } from './documents.ts';
import { markRuns } from './lifecycle.ts';
import { revise } from './revise.ts';
import { clip, retag, type TagEdit } from './texts.ts';

/** Where a client logs when it names no experiment. It exists before anything is stored in it. */
const DEFAULT = { project: 'default', id: '0', name: 'Default' };
const UNUSED_DEFAULT: ProjectDoc = { _id: DEFAULT.project, tags: [], createdAt: new Date(0) };

/** Digits, as MLflow's are. It follows from the project's name, so every project has one. */
export function experimentIdOf(project: string): string {
  if (project === DEFAULT.project) return DEFAULT.id;
  return String(createHash('sha256').update(project).digest().readBigUInt64BE() >> 11n);
}

export function experimentNameOf({ _id, mlflow }: ProjectDoc): string {
  return mlflow?.name ?? (_id === DEFAULT.project ? DEFAULT.name : _id);
}

/** An experiment is a project. Projects keep their names, so the experiment's may differ. */
export class Experiments {
  readonly #projectsById = new Map([[DEFAULT.id, DEFAULT.project]]);

  constructor(
    private readonly db: Collections,
    private readonly projects: Projects,
  ) {}

  async all(): Promise<ProjectDoc[]> {
    const docs = await this.db.projects.find().toArray();
    return docs.some(({ _id }) => _id === DEFAULT.project) ? docs : [...docs, UNUSED_DEFAULT];
  }

  /** The names of the projects with these ids. Those that are unknown or out of reach are left out. */
  async projectsOf(ids: readonly string[], reach: Reach): Promise<string[]> {
    if (!ids.every((id) => this.#projectsById.has(id))) {
      for (const name of await this.db.projects.distinct('_id'))
        this.#projectsById.set(experimentIdOf(name), name);
    }
    return ids.flatMap((id) => this.#projectsById.get(id) ?? []).filter((name) => reaches(reach, name));
  }

  async get(id: string, reach: Reach): Promise<ProjectDoc> {
    const [project] = await this.projectsOf([id], reach);
    if (project !== undefined) return this.ofProject(project);
    throw new RunyardError('not-found', `No experiment has the id ${quote(id)}. Look it up by its name.`);
  }

  async ofProject(project: string): Promise<ProjectDoc> {
    const doc = await this.db.projects.findOne({ _id: project });
    if (doc || project === DEFAULT.project) return doc ?? UNUSED_DEFAULT;
    throw new RunyardError('not-found', await this.projects.absence(project));
  }

  async named(name: string): Promise<ProjectDoc | undefined> {
    const renamed = await this.db.projects.findOne({ 'mlflow.name': name });
    if (renamed) return renamed;
    const project = name === DEFAULT.name ? DEFAULT.project : name;
    const doc = await this.db.projects.findOne({ _id: project });
    if (!doc) return project === DEFAULT.project ? UNUSED_DEFAULT : undefined;
    return doc.mlflow?.name === undefined ? doc : undefined;
  }

  async create(name: string, set: Text[]): Promise<ProjectDoc> {
    const { tags, longTags } = retag([], [], { set });
    const stem = projectNameFor(name);
    for (let copy = stem === DEFAULT.project ? 2 : 1; ; copy++) {
      if (await this.named(name)) throw nameTaken(name);
      const createdAt = clockTime();
      const mlflow = { name, longTags, deleted: false, updatedAt: createdAt };
      const doc = { _id: copy === 1 ? stem : `${clip(stem, 120)}-${copy}`, tags, createdAt, mlflow };
      if (await unlessDuplicate(this.db.projects.insertOne(doc))) return doc;
    }
  }

  async rename(project: string, name: string): Promise<void> {
    const holder = (await this.named(name))?._id ?? project;
    if (holder !== project || !(await unlessDuplicate(this.#change(project, {}, { name }))))
      throw nameTaken(name);
  }

  tag(project: string, edit: TagEdit): Promise<void> {
    return this.#change(project, edit, {});
  }

  /** Its runs first, so that a call that was cut short can be repeated. */
  async setDeleted(project: string, deleted: boolean): Promise<void> {
    await markRuns(this.db, { project }, deleted);
    await this.#change(project, {}, { deleted });
  }

  async #change(project: string, edit: TagEdit, changes: Partial<ExperimentNotes>): Promise<void> {
    await this.projects.ensure(project);
    await revise(
      this.db.projects,
      () => this.ofProject(project),
      (doc) => {
        const { tags, longTags } = retag(doc.tags, doc.mlflow?.longTags ?? [], edit);
        return {
          tags,
          mlflow: { deleted: false, ...doc.mlflow, ...changes, longTags, updatedAt: clockTime() },
        };
      },
    );
  }
}

function projectNameFor(name: string): string {
  if (ProjectName.safeParse(name).success) return name;
  const parts = name.split(/[\p{Cc}/\\]/u).map((part) => part.trim());
  const joined = clip(parts.filter(Boolean).join('-'), 128).trim();
  return ProjectName.safeParse(joined).success ? joined : 'experiment';
}

function nameTaken(name: string): RunyardError {
  return new RunyardError(
    'conflict',
    `Experiment ${quote(name)} already exists. Use it, or choose another name.`,
  );
}
