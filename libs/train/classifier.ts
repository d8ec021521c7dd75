/** What the recipes that give each row a class have in common: training, saving, loading and using. */
import { z } from 'zod';
import type { Dataset, Labels, Rows } from '#data';
import { type FeatureTable, Pipeline, type ProcessGroup } from '#graph';
import type { ModelDefinition } from '#models';
import type { ModelReport } from '#protocol';
import {
  type Arena,
  crossEntropy,
  joinStates,
  loadSafetensors,
  manualSeed,
  type Module,
  saveSafetensors,
  scope,
  type StateDict,
  type Tensor,
  tensor,
  withArena,
} from '#tensor';
import { ConfigError } from './errors.ts';
import { reportCache } from './feature-cache.ts';
import { SCALINGS } from './features.ts';
import { fit, type TrainingBatch } from './fit.ts';
import { classificationMetrics, ofSplit } from './metrics.ts';
import { unknownClassProblem } from './needs.ts';
import { choose, type FitParams } from './params.ts';
import { classPredictions, tableOf } from './predictions.ts';
import type { ClassPredictions, EmbeddingQuery, Embeddings, LoadedModel, Placement } from './recipe.ts';
import { classReport, type ClassWatcher } from './report.ts';
import { allRows, rowsOfIds, splitRows } from './rows.ts';
import type { Metrics, Run, StoredModel } from './run.ts';
import { deriveSeed } from './seeds.ts';
import {
  describeClassChange,
  loadForClasses,
  loadWeights,
  positionsIn,
  readArchitecture,
} from './stored-state.ts';

export const CLASSIFIER_MONITORS = ['val_accuracy', 'val_macro_f1', 'val_micro_f1', 'val_loss'] as const;
export const CLASSIFIER_METRICS = [
  ...CLASSIFIER_MONITORS,
  'test_accuracy',
  'test_macro_f1',
  'test_micro_f1',
  'test_loss',
  'train_loss',
];

export const ClassifierParams = z.object({
  feature_scaling: z
    .enum(['auto', ...SCALINGS])
    .default('auto')
    .describe(
      'Rows to unit length, or columns to mean 0 and deviation 1. auto: row_l1 if sparse, none for pixels, else standard',
    ),
  split_index: z.int().min(0).default(0).describe("Which of the dataset's splits to use, if it has several"),
});

const Architecture = z.object({
  format: z.literal(1, 'This runner reads format 1. Upgrade it'),
  recipe: z.string(),
  model: z.string(),
  classes: z.array(z.string()),
  /** Those that shape the network or decide how it reads its data. */
  params: z.record(z.string(), z.unknown()),
});
type Architecture<Inputs> = z.infer<typeof Architecture> & { inputs: Inputs };

export function readClassifier<Inputs>(
  kind: ClassifierKind<Inputs>,
  described: unknown,
): Architecture<Inputs> {
  return readArchitecture(Architecture.extend({ inputs: kind.Inputs }), described) as Architecture<Inputs>;
}

/** Where a network is put to work. */
export interface Site {
  dataset: Dataset;
  /** All of the task's in training, and the stored ones in prediction. */
  params: Record<string, unknown>;
  device: string;
  /** Owns what must last as long as the task. */
  arena: Arena;
}

/** How a dataset's rows reach a network. */
export interface Classifier {
  /** One epoch over `rows`. A batch's `rows` are int32, on the CPU. */
  batches(rows: Int32Array, seed: number): Iterable<{ rows: Tensor; logits(): Tensor }>;
  /** The logits of `rows` on the CPU, owned by `arena`. */
  infer(rows: Int32Array, arena: Arena, signal?: AbortSignal): Promise<Tensor>;
  /** The table whose cache is reported, if it has one. */
  features?: FeatureTable;
  /** For a model of a graph. `arena` owns what it makes on the way. */
  embed?(query: EmbeddingQuery, arena: Arena): Promise<Embeddings>;
}

/** A network on its device, and what prepares its inputs on the CPU. */
interface ClassifierModel {
  network: Module;
  inputs: Module;
  /** What the values of rows that are given by hand must be multiplied by. */
  scale?: number;
  /** Before a first training, and not before fine-tuning. `borrowed` is a model of another recipe. */
  calibrate(
    dataset: Dataset,
    trainingRows: Int32Array,
    task: { params: Record<string, unknown>; run: Run; borrowed?: StoredModel },
  ): void | Promise<void>;
  connect(site: Site): Classifier;
}

/** `Inputs` is what the data decides about a network. It is part of the stored architecture. */
export interface ClassifierKind<Inputs> {
  recipe: string;
  models: Readonly<Record<string, Pick<ModelDefinition<unknown>, 'params'>>>;
  /** The recipe's parameters that prediction needs too. */
  storedParams: readonly string[];
  Inputs: z.ZodType<Inputs>;
  /** The workers that train together, if there are several. */
  group?: ProcessGroup;
  /** `stored` are those of the model that is being fine-tuned. */
  describe(dataset: Dataset, params: Record<string, unknown>, stored?: Inputs): Inputs;
  /** The rows that are classified, with their name if they are one node type of several. */
  labelled(dataset: Dataset, inputs: Inputs): Rows & { name?: string };
  build(architecture: Architecture<Inputs>, outputs: number, device: string): ClassifierModel;
}

/** Full-batch training, from what gives the logits of all rows. */
export function inOneBatch(allLogits: () => Tensor, device: string): Classifier['batches'] {
  return (rows) =>
    new Pipeline(() => [{ rows: tensor(rows) }].values()).pipe((batch) => ({
      logits: () => allLogits().indexSelect(0, batch.rows.to(device)),
    }));
}

function storedState({ network, inputs }: ClassifierModel): StateDict {
  return new Map([...network.stateDict(), ...joinStates({ inputs: inputs.stateDict() })]);
}

/** `classes` has a position among the network's outputs for each of the dataset's rows. */
function measure(
  classifier: Classifier,
  rows: Int32Array,
  classes: Int32Array,
  signal?: AbortSignal,
  watch?: ClassWatcher,
): Promise<Metrics> {
  return withArena(async (arena) => {
    const logits = await classifier.infer(rows, arena, signal);
    const truth = arena.run(() => tensor(rows.map((row) => classes[row]!)).cast('int64'));
    const metrics = classificationMetrics(logits, truth);
    watch?.(logits, truth);
    // With one class a row, each miss is one false positive and one false negative.
    return { ...metrics, micro_f1: metrics.accuracy };
  });
}

export function trainClassifier<Inputs>(
  kind: ClassifierKind<Inputs>,
  given: Record<string, unknown>,
  dataset: Dataset,
  run: Run,
  inputModel?: StoredModel,
): Promise<void> {
  const params = given as typeof given & FitParams & z.infer<typeof ClassifierParams>;
  const tuned = inputModel?.architecture.recipe === kind.recipe ? inputModel : undefined;
  const source = tuned && readClassifier(kind, tuned.architecture);
  const inputs = kind.describe(dataset, params, source?.inputs);
  const labelled = kind.labelled(dataset, inputs);
  const { labels } = labelled;
  const { device, signal } = run;
  if (!labels)
    throw new ConfigError(
      `${kind.recipe} needs labels, and the dataset has none. Add it again with a label column.`,
    );
  const split = splitRows(labelled, params.split_index);
  const storedKeys = [
    ...Object.keys(choose('model', params.model, kind.models).params.shape),
    ...kind.storedParams,
  ];
  const architecture: Architecture<Inputs> = {
    format: 1,
    recipe: kind.recipe,
    model: params.model,
    inputs,
    classes: [...labels.classes],
    params: Object.fromEntries(storedKeys.map((key) => [key, params[key]])),
  };

  return withArena(async (arena) => {
    manualSeed(deriveSeed(params.seed, 'weights'));
    const model = arena.run(() => kind.build(architecture, labels.classes.length, device));
    if (source) {
      run.print(describeClassChange(source.classes, labels.classes));
      scope(() =>
        loadForClasses(storedState(model), loadSafetensors(tuned.weights).tensors, {
          from: source.classes,
          to: labels.classes,
          stateWith: (outputs) => storedState(kind.build(architecture, outputs, 'cpu')),
        }),
      );
    } else await model.calibrate(dataset, split.train, { params, run, borrowed: inputModel });
    const classifier = arena.run(() => model.connect({ dataset, params, device, arena }));
    const classes = arena.run(() => tensor(labels.values).cast('int64'));

    function* batches(seed: number): Generator<TrainingBatch> {
      for (const { rows, logits } of classifier.batches(split.train, seed)) {
        yield {
          size: rows.size(0),
          loss: () => crossEntropy(logits(), classes.indexSelect(0, rows).to(device)),
        };
      }
    }
    const evaluate = async (part: 'val' | 'test', watch?: ClassWatcher): Promise<Metrics> =>
      ofSplit(part, await measure(classifier, split[part], labels.values, signal, watch));

    const best = await fit(
      { network: model.network, group: kind.group, batches, validate: () => evaluate('val') },
      params,
      run,
    );
    let report: ModelReport | undefined;
    const tested = await evaluate(
      'test',
      (logits, truth) => (report = classReport(logits, truth, labels.classes)),
    );
    run.log(tested, best.epoch);
    if (classifier.features) reportCache(classifier.features, run, best.epoch);
    const weights = saveSafetensors(storedState(model));
    await run.saveModel({
      architecture,
      weights,
      metrics: { ...best.metrics, ...tested },
      report,
      step: best.epoch,
    });
  });
}

export function loadClassifier<Inputs>(
  kind: ClassifierKind<Inputs>,
  stored: StoredModel,
  { dataset, device, arena, signal }: Placement,
): LoadedModel {
  const architecture = readClassifier(kind, stored.architecture);
  const { params, classes, inputs } = architecture;
  const model = kind.build(architecture, classes.length, device);
  model.network.eval();
  scope(() => loadWeights(storedState(model), loadSafetensors(stored.weights).tensors));
  const connect = (data: Dataset, owner: Arena): Classifier =>
    owner.run(() => model.connect({ dataset: data, params, device, arena: owner }));
  const labelled = kind.labelled(dataset, inputs);
  const classifier = connect(dataset, arena);

  const classify = (data: Dataset): Promise<ClassPredictions> =>
    withArena(async (scratch) => {
      const nodes = kind.labelled(data, inputs);
      const rows = allRows(nodes);
      const logits = await (data === dataset ? classifier : connect(data, scratch)).infer(
        rows,
        scratch,
        signal,
      );
      return {
        ...classPredictions(nodes, rows, logits, classes),
        ...(nodes.name && { nodeType: nodes.name }),
      };
    });
  // A few nodes cost a graph network nearly as much as all, so all are computed once and then looked up.
  let all: ClassPredictions | undefined;

  return {
    async evaluate({ part, split = 0 }) {
      const problem = unknownClassProblem(classes, labelled.labels?.classes);
      if (problem) throw new ConfigError(problem);
      const { classes: names, values } = labelled.labels as Labels;
      const rows =
        split === 'all'
          ? allRows(labelled).filter((row) => values[row]! >= 0)
          : splitRows(labelled, split)[part];
      const positions = positionsIn(classes, names);
      return ofSplit(
        part,
        await measure(
          classifier,
          rows,
          values.map((value) => positions[value] ?? -1),
          signal,
        ),
      );
    },
    async predict({ ids, rows: given }) {
      if (given) return classify(tableOf(given, model.scale));
      const rows = ids && rowsOfIds(labelled, ids);
      const { labels, confidences } = (all ??= await classify(dataset));
      if (!rows) return all;
      return {
        ...all,
        rows,
        ids: [...ids],
        labels: Array.from(rows, (row) => labels[row]!),
        confidences: Float32Array.from(rows, (row) => confidences[row]!),
      };
    },
    embed:
      classifier.embed &&
      ((query) => withArena((scratch) => classifier.embed!({ signal, ...query }, scratch))),
  };
}
