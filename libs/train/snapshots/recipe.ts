/** All that the two snapshot recipes share. They differ in their tasks. */
import type { z } from 'zod';
import { type Ownership, Peers } from '#graph';
import { snapshotModels } from '#models';
import type { DatasetFacts, ModelReport } from '#protocol';
import { manualSeed, withArena } from '#tensor';
import { partsProblem, withWorkers, WorkerParams } from '../distributed/index.ts';
import { ConfigError } from '../errors.ts';
import { fit } from '../fit.ts';
import { checkNeeds, factsOf } from '../needs.ts';
import { choose, describeModels, type FitParams, paramsSchema, parseOrRefuse } from '../params.ts';
import type { LoadedModel, Placement, Recipe } from '../recipe.ts';
import type { Run, StoredModel } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import { describeClassChange, readArchitecture } from '../stored-state.ts';
import { trainingBatches } from './batches.ts';
import { History } from './history.ts';
import { chooseLayout } from './inputs.ts';
import { SnapshotArchitecture, SnapshotModel } from './model.ts';
import { InputParams, LearningParams, ProtocolParams, requireTestShare } from './params.ts';
import { embedWith, predictWith } from './predictions.ts';
import { BASELINE, CLASS_SCORES, Protocol, VALUE_SCORES } from './protocol.ts';
import { requireTimed, Sequence, snapshotSpan, type TimedDataset } from './sequence.ts';
import { scoresPairs, targetsOf, type Task } from './targets.ts';

interface Variant extends Pick<
  Recipe,
  'name' | 'description' | 'defaultModel' | 'objective' | 'datasetProblem'
> {
  /** Its own parameters, `task` among them. */
  shape: z.ZodRawShape;
  predictsValues: boolean;
  /** `params` may be unchecked. */
  taskOf(params: Record<string, unknown>, dataset: DatasetFacts): Task;
}

type Params = FitParams &
  InputParams &
  ProtocolParams &
  LearningParams & { task: Task; sign_feature?: number | null; negatives?: number };

/** The validation metric that a task is judged by, unless `monitor` names another. */
function usualMetric(task: Task, focusClass: unknown): string {
  if (task === 'values') return 'val_mse';
  if ((focusClass ?? null) !== null) return 'val_class_f1';
  return task === 'links' ? 'val_auc' : 'val_macro_f1';
}

/** What the training loop selects by. For values, the loss is the MSE. */
function monitorOf({ monitor, task, focus_class: focusClass }: Params, protocol: Protocol): string {
  const metric = monitor === 'auto' ? usualMetric(task, focusClass) : monitor;
  if (metric === 'val_loss') return metric;
  if ((task === 'values') !== (metric === 'val_mse'))
    throw new ConfigError(`monitor is ${metric}, which the task ${task} does not measure. Leave it out.`);
  if (task === 'values') return 'val_loss';
  const counts = protocol.countsIn(protocol.snapshotsOf('val'));
  const needsFocus = metric === 'val_ap' || metric === 'val_class_f1';
  if (needsFocus ? counts[protocol.focus]! > 0 : metric !== 'val_auc' || counts.filter(Boolean).length > 1)
    return metric;
  const lack = needsFocus
    ? `no example of the class ${JSON.stringify(protocol.outputs[protocol.focus])}`
    : 'only one class';
  throw new ConfigError(
    `Epochs are picked by ${metric}, but validation has ${lack}. Raise val_share, or give another monitor.`,
  );
}

/** Those of a task's parameters that the model needs again when it is loaded. */
function storedParams(params: Params): SnapshotArchitecture['params'] {
  const schema = SnapshotArchitecture.shape.params;
  const keys = { ...choose('model', params.model, snapshotModels).params.shape, ...schema.shape };
  return schema.parse(Object.fromEntries(Object.entries(params).filter(([key]) => Object.hasOwn(keys, key))));
}

interface SnapshotTask {
  recipe: string;
  params: Params;
  dataset: TimedDataset;
  inputModel?: StoredModel;
}

function prepare(
  { recipe, params, dataset, inputModel }: SnapshotTask,
  device: string,
  peers: Peers,
): { model: SnapshotModel; protocol: Protocol; from?: readonly string[] } {
  const sequence = new Sequence(dataset, snapshotSpan(dataset, params));
  const history = new History(sequence, peers, params.value_transform);
  const targets = targetsOf(params.task, history, params.sign_feature ?? null);
  const protocol = new Protocol(params.task, history, targets, params);
  for (const part of ['train', 'val', 'test'] as const) protocol.snapshotsOf(part);
  const architecture: SnapshotArchitecture = {
    format: 1,
    recipe,
    model: params.model,
    params: storedParams(params),
    span: sequence.span,
    inputs: chooseLayout(history, params, scoresPairs(params.task)),
    outputs: [...targets.outputs],
  };
  const stored = inputModel && {
    weights: inputModel.weights,
    outputs: readArchitecture(SnapshotArchitecture, inputModel.architecture).outputs,
  };
  manualSeed(deriveSeed(params.seed, 'weights'));
  const model = new SnapshotModel(
    architecture,
    history,
    stored ?? { trainingSnapshots: protocol.cuts[0] },
    device,
  );
  return { model, protocol, from: stored?.outputs };
}

function trainSnapshots(task: SnapshotTask, run: Run, ownership: Ownership | undefined): Promise<void> {
  const { params } = task;
  return withArena(async (arena) => {
    const { model, protocol, from } = arena.run(() => prepare(task, run.device, new Peers(ownership)));
    const tags = protocol.tags();
    run.print(
      `Snapshots for training, validation and the test: ${tags.protocol_snapshots}. Baseline: ${tags.protocol_baseline}.`,
    );
    if (from && params.task !== 'values') run.print(describeClassChange(from, protocol.outputs));
    const best = await fit(
      {
        network: model.network,
        group: ownership?.group,
        batches: trainingBatches(model, protocol, params),
        validate: () => protocol.evaluate(model, 'val', run.signal),
      },
      { ...params, monitor: monitorOf(params, protocol) },
      run,
    );
    let report: ModelReport | undefined;
    const tested = await protocol.evaluate(
      model,
      'test',
      run.signal,
      (...answers) => (report = protocol.report(...answers)),
    );
    run.log(tested, best.epoch);
    await run.saveModel({
      architecture: model.architecture,
      weights: model.weights(),
      metrics: { ...best.metrics, ...tested },
      report,
      step: best.epoch,
      tags,
    });
  });
}

function loadSnapshots(stored: StoredModel, { dataset, device, signal }: Placement): LoadedModel {
  const architecture = readArchitecture(SnapshotArchitecture, stored.architecture);
  const { span, outputs, params } = architecture;
  const history = new History(new Sequence(requireTimed(dataset), span), new Peers(), params.value_transform);
  const model = new SnapshotModel(architecture, history, { weights: stored.weights, outputs }, device);
  return {
    predict: (query) => predictWith(model, query),
    embed: (query) => embedWith(model, query),
    async evaluate(query) {
      const targets = targetsOf(params.task, history, params.sign_feature ?? null);
      const settings = parseOrRefuse(ProtocolParams, query.params, 'Bad parameters');
      return new Protocol(params.task, history, targets, settings, outputs).evaluate(
        model,
        query.part,
        signal,
      );
    },
  };
}

const needsProblem = checkNeeds((described) => {
  const { span, inputs, outputs, params } = readArchitecture(SnapshotArchitecture, described);
  return {
    kinds: [span === null ? 'snapshots' : 'events'],
    features: inputs.features || undefined,
    classes: params.task === 'classes' ? outputs : undefined,
    options: params.task === 'links' ? ['time', 'top_k'] : ['time'],
  };
});

const modelProblem: Recipe['modelProblem'] = (described, dataset, use) => {
  const problem = needsProblem(described, dataset, use);
  if (problem || !dataset || dataset.summary.values) return problem;
  if (SnapshotArchitecture.parse(described).inputs.lags === 0) return undefined;
  return "The model reads its nodes' latest values, and the dataset has none. Use a dataset like the one that it was trained on.";
};

export function snapshotRecipe({ shape, predictsValues, taskOf, ...description }: Variant): Recipe {
  const scores = [...CLASS_SCORES, ...(predictsValues ? VALUE_SCORES : [])];
  const monitors = ['val_auc', 'val_ap', 'val_macro_f1', 'val_class_f1', 'val_accuracy', 'val_loss'];
  const keys = {
    monitors: ['auto', ...monitors, ...(predictsValues ? ['val_mse'] : [])] as const,
    shape: {
      ...InputParams.shape,
      ...ProtocolParams.shape,
      ...LearningParams.shape,
      ...shape,
      worker_timeout: WorkerParams.shape.worker_timeout,
    },
  };
  return {
    ...description,
    models: describeModels(snapshotModels, (name, model) =>
      paramsSchema(name, model, keys).superRefine(requireTestShare),
    ),
    metrics: [
      ...['val', 'test', `test_${BASELINE}`].flatMap((split) => scores.map((score) => `${split}_${score}`)),
      ...(predictsValues ? ['test_last_value_mse'] : []),
      'train_loss',
      'val_loss',
      'test_loss',
    ],
    objectiveFor(params, dataset) {
      const task = taskOf(params, dataset);
      return { metric: usualMetric(task, params.focus_class), goal: task === 'values' ? 'min' : 'max' };
    },
    baseline: BASELINE,
    modelProblem,
    workersProblem: (_params, dataset, workers) => partsProblem(dataset, workers),
    async train(params, dataset, run, inputModel) {
      const timed = requireTimed(dataset);
      const resolved = { ...(params as typeof params & Params), task: taskOf(params, factsOf(dataset)) };
      const task = { recipe: description.name, params: resolved, dataset: timed, inputModel };
      await withWorkers(run, dataset, params, (ownership) => trainSnapshots(task, run, ownership));
    },
    load: loadSnapshots,
  };
}
