import { LIMITS, quote, RunyardError } from '#protocol';
import { clockTime } from '../clock.ts';
import type { Collections } from '../database.ts';
import type { ModelDoc, TaskDoc } from '../documents.ts';
import { fromEntries, mergeEntries } from '../entries.ts';
import type { LiveAttempt } from '../fence.ts';
import type { Models } from '../models.ts';
import { within, type Reach } from '../reach.ts';
import type { ModelMeasurement, ModelNotes, Text } from './documents.ts';
import { deletedMark, isDeleted } from './lifecycle.ts';
import { revise } from './revise.ts';
import { byRecency } from './series.ts';
import { lastOfEach, newParams, retag, toParam, toText, withinParamLimits, type TagEdit } from './texts.ts';

const MEASUREMENTS = 10_000;

interface NewLoggedModel {
  name: string;
  modelType?: string;
  params: Text[];
  tags: Text[];
}

/** `rankedBy` goes among the model's metrics in Runyard. */
type Score = ModelMeasurement & { rankedBy: number };

const identityOf = ({ key, datasetName, datasetDigest }: ModelMeasurement): string =>
  JSON.stringify([key, datasetName, datasetDigest]);

type Changes = Partial<Omit<ModelDoc, 'mlflow'>> & { notes?: Partial<ModelNotes> };

/** A model that MLflow did not make shows all that it has. */
export function modelNotesOf(model: ModelDoc): ModelNotes {
  const { mlflow, params, metrics, step, taskId, createdAt } = model;
  if (mlflow) return mlflow;
  const measured = { step, timestamp: createdAt.getTime(), runId: taskId ?? '' };
  return {
    status: 'LOGGED_MODEL_READY',
    params: params.map(toText),
    longTags: [],
    inheritedTags: [],
    metrics: Object.entries(fromEntries<number>(metrics)).map(([key, value]) => ({
      key,
      value,
      ...measured,
    })),
    updatedAt: createdAt,
  };
}

/** A logged model is a model whose files are in MLflow's format. */
export class LoggedModels {
  constructor(
    private readonly db: Collections,
    private readonly models: Models,
  ) {}

  async get(id: string, reach: Reach = null, { orDeleted = false } = {}): Promise<ModelDoc> {
    const model = await this.db.models.findOne({ _id: id, ...within(reach) });
    if (model && (orDeleted || !isDeleted(model, 'model'))) return model;
    const message = `No logged model has the id ${quote(`m-${id}`)}. Find its id with search_logged_models.`;
    throw new RunyardError('not-found', message);
  }

  async *inProjects(projects: string[]): AsyncGenerator<ModelDoc> {
    const projection = { architectureJson: 0, files: 0 };
    for await (const model of this.db.models.find({ project: { $in: projects } }, { projection }))
      if (!isDeleted(model, 'model')) yield model;
  }

  async newestOf({ _id: taskId }: TaskDoc, name: string): Promise<ModelDoc | undefined> {
    const models = await this.db.models.find({ taskId, name }).sort({ step: -1, createdAt: -1 }).toArray();
    return models.find((model) => !isDeleted(model, 'model'));
  }

  async create(project: string, given: NewLoggedModel, madeBy?: LiveAttempt): Promise<ModelDoc> {
    const params = withinParamLimits(newParams([], given.params));
    const { tags, longTags } = retag([], [], { set: given.tags });
    const content = {
      name: given.name,
      params: fromEntries(params.map(toParam)),
      tags: fromEntries<string>(tags),
    };
    const { id } = await this.models.create(project, content, { madeBy });
    return this.#change(id, (model) => {
      const inheritedTags = model.tags
        .map(({ key }) => key)
        .filter((key) => !Object.hasOwn(content.tags, key));
      const { modelType } = given;
      return { notes: { status: 'LOGGED_MODEL_PENDING', modelType, params, longTags, inheritedTags } };
    });
  }

  /** A model whose files did not arrive is not ranked. */
  setStatus(id: string, status: ModelNotes['status']): Promise<ModelDoc> {
    const hasFailed = status === 'LOGGED_MODEL_UPLOAD_FAILED';
    return this.#change(id, () => ({ notes: { status }, ...(hasFailed && { provisional: true }) }));
  }

  async setStep(madeBy: TaskDoc, id: string, step: number): Promise<void> {
    await this.db.models.updateOne({ _id: id, taskId: madeBy._id }, { $set: { step } });
  }

  tag(id: string, edit: TagEdit): Promise<ModelDoc> {
    return this.#change(id, (model, notes) => {
      const { tags, longTags } = retag(model.tags, notes.longTags, edit);
      const inheritedTags = notes.inheritedTags.filter((key) => !edit.set?.some((tag) => tag.key === key));
      return { tags, notes: { longTags, inheritedTags } };
    });
  }

  async addParams(id: string, given: Text[]): Promise<void> {
    await this.#change(id, (model, notes) => {
      const fresh = newParams(notes.params, given);
      return {
        params: mergeEntries(model.params, fromEntries(fresh.map(toParam)), 'params', LIMITS.params),
        notes: { params: withinParamLimits([...notes.params, ...fresh]) },
      };
    });
  }

  async addMetrics(id: string, scores: Score[]): Promise<void> {
    await this.#change(id, (model, notes) => {
      const latest = new Map(notes.metrics.map((each) => [identityOf(each), each]));
      const ranked = new Map<string, number>();
      for (const { rankedBy, ...each } of scores.toSorted(byRecency)) {
        const held = latest.get(identityOf(each));
        if (held && byRecency(each, held) <= 0) continue;
        latest.set(identityOf(each), each);
        ranked.set(each.key, rankedBy);
      }
      if (latest.size > MEASUREMENTS)
        throw new RunyardError(
          'invalid-request',
          `A model may have ${MEASUREMENTS} metrics over all datasets.`,
        );
      return {
        metrics: mergeEntries(model.metrics, Object.fromEntries(ranked), 'metrics', LIMITS.metricKeys),
        notes: { metrics: [...latest.values()] },
      };
    });
  }

  async delete(id: string): Promise<void> {
    await this.#change(id, ({ tags }) => ({ tags: lastOfEach(tags, [deletedMark('model')]) }));
  }

  #change(id: string, changesOf: (model: ModelDoc, notes: ModelNotes) => Changes): Promise<ModelDoc> {
    return revise(
      this.db.models,
      () => this.get(id),
      (model) => {
        const held = modelNotesOf(model);
        const { notes, ...fields } = changesOf(model, held);
        return { ...fields, mlflow: { ...held, ...notes, updatedAt: clockTime() } };
      },
    );
  }
}
