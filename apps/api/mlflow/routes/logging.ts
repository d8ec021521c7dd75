/** What a run logs. */
import { z } from 'zod';
import { Key, LIMITS, MetricValue } from '#protocol';
import type { Store, Text } from '#store';
import type { Caller, RunId } from '../caller.ts';
import { endpoint, type Endpoint } from '../endpoint.ts';
import { Milliseconds, ModelId, optional, param, ParamList, repeated, runId, Step } from '../fields.ts';
import { tag, TagList, text } from '../fields.ts';

const ROOT = 'mlflow/runs';
const LINKS_PER_REQUEST = 1000;

const Metric = z.object({
  key: Key,
  value: MetricValue,
  timestamp: Milliseconds,
  step: Step,
  model_id: optional(ModelId),
  dataset_name: optional(text(500)),
  dataset_digest: optional(text(64)),
});

const DatasetInput = z.object({
  dataset: z.object({
    name: text(500).min(1),
    digest: text(64).min(1),
    source_type: text(256),
    source: text(65_535),
    schema: text(1_048_575).optional(),
    profile: text(1_048_575).optional(),
  }),
  tags: TagList,
});

interface Batch extends RunId {
  metrics?: z.output<typeof Metric>[];
  params?: Text[];
  tags?: Text[];
}

async function log({ mlflow }: Store, caller: Caller, batch: Batch): Promise<void> {
  const { metrics = [], params = [], tags = [] } = batch;
  const { task, writer } =
    metrics.length + params.length > 0
      ? await caller.writableRun(batch)
      : { task: await caller.ownRun(batch) };
  const modelIds = new Set(metrics.flatMap(({ model_id }) => model_id ?? []));
  const models = await Promise.all([...modelIds].map((id) => caller.model(id)));
  if (params.length > 0) await mlflow.runs.addParams(task, params);
  if (tags.length > 0) await mlflow.runs.tag(task, { set: tags });
  if (!writer || metrics.length === 0) return;

  const { repeats, heads } = await mlflow.series.log(writer, task, metrics);
  for (const model of models) {
    // A script may score another's model, but what it finds stays in its own run.
    if (!(await caller.ownsModel(model))) continue;
    const scores = metrics
      .filter(({ model_id }) => model_id === model._id)
      .map((metric) => {
        const {
          key,
          value,
          timestamp,
          step,
          dataset_name: datasetName,
          dataset_digest: datasetDigest,
        } = metric;
        // Given no step, log_model links a model to the values that its run has at step 0. After training those
        // are the first epoch's, so the model is ranked by the run's latest.
        const rankedBy = (step === 0 && repeats.has(metric) ? heads.get(key)?.value : undefined) ?? value;
        return { key, value, timestamp, step, runId: task._id, datasetName, datasetDigest, rankedBy };
      });
    await mlflow.models.addMetrics(model._id, scores);
  }
}

export const loggingEndpoints = (store: Store): Endpoint[] => [
  endpoint('post', `${ROOT}/log-batch`, {
    role: 'write',
    input: { ...runId, metrics: repeated(Metric, LIMITS.pointsPerBatch), params: ParamList, tags: TagList },
    handle: (batch, { caller }) => log(store, caller, batch),
  }),
  endpoint('post', `${ROOT}/log-metric`, {
    role: 'write',
    input: { ...runId, ...Metric.shape },
    handle: (metric, { caller }) => log(store, caller, { ...metric, metrics: [metric] }),
  }),
  endpoint('post', `${ROOT}/log-parameter`, {
    role: 'write',
    input: { ...runId, ...param },
    handle: ({ key, value, ...id }, { caller }) => log(store, caller, { ...id, params: [{ key, value }] }),
  }),
  endpoint('post', `${ROOT}/set-tag`, {
    role: 'write',
    input: { ...runId, ...tag },
    handle: ({ key, value, ...id }, { caller }) => log(store, caller, { ...id, tags: [{ key, value }] }),
  }),
  endpoint('post', `${ROOT}/delete-tag`, {
    role: 'write',
    input: { ...runId, key: Key },
    handle: async ({ key, ...id }, { caller }) =>
      store.mlflow.runs.tag(await caller.ownRun(id), { remove: key }),
  }),
  endpoint('post', `${ROOT}/log-inputs`, {
    role: 'write',
    input: {
      ...runId,
      datasets: repeated(DatasetInput, LINKS_PER_REQUEST),
      models: repeated(z.object({ model_id: ModelId }), LINKS_PER_REQUEST),
    },
    async handle({ datasets, models, ...id }, { caller }) {
      const { task } = await caller.writableRun(id);
      await store.mlflow.runs.link(task, { datasets, inputModelIds: models.map(({ model_id }) => model_id) });
    },
  }),
  endpoint('post', `${ROOT}/outputs`, {
    role: 'write',
    input: { ...runId, models: repeated(z.object({ model_id: ModelId, step: Step }), LINKS_PER_REQUEST) },
    async handle({ models, ...id }, { caller }) {
      const { task } = await caller.writableRun(id);
      const outputs = models.map(({ model_id, step }) => ({ modelId: model_id, step }));
      await store.mlflow.runs.link(task, { outputs });
      for (const { modelId, step } of outputs)
        if (step > 0) await store.mlflow.models.setStep(task, modelId, step);
    },
  }),
];
