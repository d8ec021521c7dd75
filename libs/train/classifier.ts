/** What the recipes that give each row a class have in common: training, testing, saving and predicting. */
import { z } from 'zod';
import type { Dataset } from '#data';
import type { FeatureTable } from '#graph';
import type { ModelDefinition } from '#models';
import {
  type Arena,
  copyState,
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
import { choose, type FitParams, parseOrRefuse } from './params.ts';
import { classPredictions, refuseOptions } from './predictions.ts';
import type { PredictionRequest, Predictions } from './recipe.ts';
import { allRows, rowsOfIds, splitRows } from './rows.ts';
import type { Metrics, Run } from './run.ts';
import { deriveSeed } from './seeds.ts';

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

function storedState(network: Module, encoder: InputEncoder): StateDict {
  return new Map([...network.stateDict(), ...joinStates({ inputs: encoder.stateDict() })]);
}

function build<Network extends Module>(
  kind: ClassifierKind<Network>,
  architecture: Architecture,
  device: string,
): { network: Network; encoder: InputEncoder } {
  const { model, params, inputs, classes } = architecture;
  const network = choose('model', model, kind.models).build(params, {
    inputs: inputs.width,
    outputs: classes.length,
  });
  return { network: network.to(device), encoder: new InputEncoder(inputs) };
}

export function trainClassifier<Network extends Module>(
  kind: ClassifierKind<Network>,
  given: Record<string, unknown>,
  dataset: Dataset,
  run: Run,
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
  const architecture: Architecture = {
    format: 1,
    recipe: kind.recipe,
    model: params.model,
    inputs: describeInputs(dataset, params.feature_scaling),
    classes: [...labels.classes],
    params: Object.fromEntries(storedKeys.map((key) => [key, params[key]])),
  };

  return withArena(async (arena) => {
    manualSeed(deriveSeed(params.seed, 'weights'));
    const { network, encoder } = arena.run(() => build(kind, architecture, device));
    encoder.calibrate(dataset, split.train);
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
    const evaluate = (part: 'val' | 'test'): Promise<Metrics> =>
      withArena(async (results) => {
        const logits = await classifier.infer(split[part], results, signal);
        return scope(() =>
          ofSplit(part, classificationMetrics(logits, classes.indexSelect(0, tensor(split[part])))),
        );
      });

    const best = await fit({ network, batches, validate: () => evaluate('val') }, params, run);
    const tested = await evaluate('test');
    run.log(tested, best.epoch);
    const weights = saveSafetensors(storedState(network, encoder));
    await run.saveModel({ architecture, weights, metrics: { ...best.metrics, ...tested }, step: best.epoch });
  });
}

export function predictClasses<Network extends Module>(
  kind: ClassifierKind<Network>,
  request: PredictionRequest,
): Promise<Predictions> {
  const { dataset, device } = request;
  refuseOptions(request, kind.recipe, ['time', 'topK']);
  const architecture = parseOrRefuse(
    Architecture,
    request.architecture,
    "The model's architecture cannot be read",
  );
  const rows = request.ids ? rowsOfIds(dataset, request.ids) : allRows(dataset);
  if (rows.length === 0) throw new ConfigError('There are no rows to predict. Give at least one id.');

  return withArena(async (arena) => {
    const { network, encoder } = arena.run(() => build(kind, architecture, device));
    scope(() => copyState(storedState(network.eval(), encoder), loadSafetensors(request.weights).tensors));
    const features = arena.run(() => encoder.encode(dataset));
    const classifier = arena.run(() =>
      kind.connect({ network, dataset, features, params: architecture.params, device, arena }),
    );
    const logits = await classifier.infer(rows, arena, request.signal);
    return classPredictions(dataset, rows, logits, architecture.classes);
  });
}
