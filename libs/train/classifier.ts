/** What the recipes that give each row a class have in common: training, saving, loading and using. */
import { z } from 'zod';
import type { Dataset, Labels } from '#data';
import type { FeatureTable } from '#graph';
import type { ModelDefinition } from '#models';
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
import { describeInputs, InputDescription, InputEncoder, SCALINGS } from './features.ts';
import { fit, type TrainingBatch } from './fit.ts';
import { classificationMetrics, ofSplit } from './metrics.ts';
import type { Needs } from './needs.ts';
import { choose, type FitParams } from './params.ts';
import { classPredictions, tableOf } from './predictions.ts';
import type { ClassPredictions, LoadedModel, Placement } from './recipe.ts';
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

export const CLASSIFIER_MONITORS = ['val_accuracy', 'val_macro_f1', 'val_loss'] as const;
export const CLASSIFIER_METRICS = [
  ...CLASSIFIER_MONITORS,
  'test_accuracy',
  'test_macro_f1',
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
  inputs: InputDescription,
  classes: z.array(z.string()),
  /** Those that shape the network or decide how it reads its data. */
  params: z.record(z.string(), z.unknown()),
});
type Architecture = z.infer<typeof Architecture>;

export interface ClassifierParts<Network> {
  network: Network;
  dataset: Dataset;
  features: FeatureTable;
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
}

export interface ClassifierKind<Network extends Module> {
  recipe: string;
  models: Readonly<Record<string, ModelDefinition<Network>>>;
  /** The recipe's parameters that prediction needs too. */
  storedParams: readonly string[];
  connect(parts: ClassifierParts<Network>): Classifier;
}

function storedState({ network, encoder }: { network: Module; encoder: InputEncoder }): StateDict {
  return new Map([...network.stateDict(), ...joinStates({ inputs: encoder.stateDict() })]);
}

function build<Network extends Module>(
  kind: ClassifierKind<Network>,
  architecture: Architecture,
  device: string,
  outputs = architecture.classes.length,
): { network: Network; encoder: InputEncoder } {
  const { model, params, inputs } = architecture;
  const network = choose('model', model, kind.models).build(params, {
    inputs: inputs.width,
    outputs,
  });
  return { network: network.to(device), encoder: new InputEncoder(inputs) };
}

/** `classes` has a position among the network's outputs for each of the dataset's rows. */
function measure(
  classifier: Classifier,
  rows: Int32Array,
  classes: Int32Array,
  signal?: AbortSignal,
): Promise<Metrics> {
  return withArena(async (arena) => {
    const logits = await classifier.infer(rows, arena, signal);
    return scope(() => classificationMetrics(logits, tensor(rows.map((row) => classes[row]!)).cast('int64')));
  });
}

export function trainClassifier<Network extends Module>(
  kind: ClassifierKind<Network>,
  given: Record<string, unknown>,
  dataset: Dataset,
  run: Run,
  inputModel?: StoredModel,
): Promise<void> {
  const params = given as typeof given & FitParams & z.infer<typeof ClassifierParams>;
  const { labels } = dataset;
  const { device, signal } = run;
  if (!labels)
    throw new ConfigError(
      `${kind.recipe} needs labels, and the dataset has none. Add it again with a label column.`,
    );
  const split = splitRows(dataset, params.split_index);
  const storedKeys = [
    ...Object.keys(choose('model', params.model, kind.models).params.shape),
    ...kind.storedParams,
  ];
  const source = inputModel && readArchitecture(Architecture, inputModel.architecture);
  const architecture: Architecture = {
    format: 1,
    recipe: kind.recipe,
    model: params.model,
    inputs: source?.inputs ?? describeInputs(dataset, params.feature_scaling),
    classes: [...labels.classes],
    params: Object.fromEntries(storedKeys.map((key) => [key, params[key]])),
  };

  return withArena(async (arena) => {
    manualSeed(deriveSeed(params.seed, 'weights'));
    const { network, encoder } = arena.run(() => build(kind, architecture, device));
    if (source) {
      run.print(describeClassChange(source.classes, labels.classes));
      scope(() =>
        loadForClasses(storedState({ network, encoder }), loadSafetensors(inputModel.weights).tensors, {
          from: source.classes,
          to: labels.classes,
          stateWith: (outputs) => storedState(build(kind, architecture, 'cpu', outputs)),
        }),
      );
    } else encoder.calibrate(dataset, split.train);
    const features = arena.run(() => encoder.encode(dataset));
    const classifier = arena.run(() => kind.connect({ network, dataset, features, params, device, arena }));
    const classes = arena.run(() => tensor(labels.values).cast('int64'));

    function* batches(seed: number): Generator<TrainingBatch> {
      for (const { rows, logits } of classifier.batches(split.train, seed)) {
        yield {
          size: rows.size(0),
          loss: () => crossEntropy(logits(), classes.indexSelect(0, rows).to(device)),
        };
      }
    }
    const evaluate = async (part: 'val' | 'test'): Promise<Metrics> =>
      ofSplit(part, await measure(classifier, split[part], labels.values, signal));

    const best = await fit({ network, batches, validate: () => evaluate('val') }, params, run);
    const tested = await evaluate('test');
    run.log(tested, best.epoch);
    const weights = saveSafetensors(storedState({ network, encoder }));
    await run.saveModel({ architecture, weights, metrics: { ...best.metrics, ...tested }, step: best.epoch });
  });
}

export function classifierNeeds(described: unknown): Pick<Needs, 'features' | 'nodes' | 'classes'> {
  const { inputs, classes } = readArchitecture(Architecture, described);
  return { classes, [inputs.one_hot_of === undefined ? 'features' : 'nodes']: inputs.width };
}

export function loadClassifier<Network extends Module>(
  kind: ClassifierKind<Network>,
  model: StoredModel,
  { dataset, device, arena, signal }: Placement,
): LoadedModel {
  const architecture = readArchitecture(Architecture, model.architecture);
  const { params, classes, inputs } = architecture;
  const { network, encoder } = build(kind, architecture, device);
  scope(() =>
    loadWeights(storedState({ network: network.eval(), encoder }), loadSafetensors(model.weights).tensors),
  );
  const connect = (data: Dataset, owner: Arena): Classifier =>
    owner.run(() =>
      kind.connect({ network, dataset: data, features: encoder.encode(data), params, device, arena: owner }),
    );
  const classifier = connect(dataset, arena);

  const classify = (data: Dataset): Promise<ClassPredictions> =>
    withArena(async (scratch) => {
      const rows = allRows(data);
      const logits = await (data === dataset ? classifier : connect(data, scratch)).infer(
        rows,
        scratch,
        signal,
      );
      return classPredictions(data, rows, logits, classes);
    });
  // A few nodes cost a graph network nearly as much as all, so all are computed once and then looked up.
  let all: ClassPredictions | undefined;

  return {
    async evaluate({ part, split = 0 }) {
      const { classes: names, values } = dataset.labels as Labels;
      const rows =
        split === 'all'
          ? allRows(dataset).filter((row) => values[row]! >= 0)
          : splitRows(dataset, split)[part];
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
      if (given) return classify(tableOf(given, inputs.scale));
      const rows = ids && rowsOfIds(dataset, ids);
      const { labels, confidences } = (all ??= await classify(dataset));
      if (!rows) return all;
      return {
        kind: 'classes',
        rows,
        ids: [...ids],
        labels: Array.from(rows, (row) => labels[row]!),
        confidences: Float32Array.from(rows, (row) => confidences[row]!),
      };
    },
  };
}
