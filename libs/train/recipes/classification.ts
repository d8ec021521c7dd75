import { withFeatures } from '#graph';
import { type ModelDefinition, rowModels } from '#models';
import type { Matrix, Module, Tensor } from '#tensor';
import { TransformSpec } from '#vision';
import {
  type Classifier,
  CLASSIFIER_METRICS,
  CLASSIFIER_MONITORS,
  ClassifierParams,
  loadClassifier,
  readClassifier,
  trainClassifier,
} from '../classifier.ts';
import { toDense } from '../features.ts';
import { collectRows } from '../inference.ts';
import { checkNeeds, inputNeeds } from '../needs.ts';
import { describeModels, paramsSchema } from '../params.ts';
import { type ClassifierParts, plainKind } from '../plain-classifier.ts';
import type { Recipe } from '../recipe.ts';
import { inBatches } from '../row-batches.ts';
import { RowSamplingParams, trainingBatches } from '../row-sampling.ts';
import { readsText, textKind, TextParams } from '../text-classifier.ts';

type RowNetwork = Module & { forward(rows: Matrix): Tensor };

const RECIPE = 'classification';
const INFERENCE_BATCH_SIZE = 2048;
/** A convolution's outputs are many times the size of its images. */
const INFERRED_PIXELS = 1 << 18;

function connect({
  network,
  features,
  prepare,
  dataset,
  params,
  device,
}: ClassifierParts<RowNetwork>): Classifier {
  const logitsOf = (rows: Matrix): Tensor =>
    network.forward(prepare ? prepare(toDense(rows), network.training) : rows);
  const atOnce = params.model === 'cnn' ? Math.ceil(INFERRED_PIXELS / features.width) : INFERENCE_BATCH_SIZE;
  return {
    batches: (rows, seed) =>
      trainingBatches(rows, dataset.labels!, params, seed)
        .pipe(withFeatures(features, device))
        .pipe((batch) => ({ rows: batch.nodes, logits: () => logitsOf(batch.features) })),
    infer: (rows, arena, signal) =>
      collectRows(
        inBatches(rows, atOnce).pipe(withFeatures(features, device)),
        (batch) => logitsOf(batch.features),
        {
          rowCount: rows.length,
          arena,
          signal,
        },
      ),
  };
}

const models: Record<string, ModelDefinition<RowNetwork>> = rowModels;
const ofRows = plainKind({ recipe: RECIPE, models, storedParams: ['transforms'], connect });
const ofText = textKind({ recipe: RECIPE, models, connect });

const shapeFor = (model: string): Parameters<typeof paramsSchema>[2]['shape'] => ({
  ...ClassifierParams.shape,
  transforms: TransformSpec.default([]).describe(TransformSpec.description!),
  ...RowSamplingParams.shape,
  ...(model !== 'cnn' && TextParams.shape),
});

export const classification: Recipe = {
  name: RECIPE,
  description: 'Predicts the class of each row, image or document. On a graph it ignores the edges',
  defaultModel: 'mlp',
  models: describeModels(models, (name, model) =>
    paramsSchema(name, model, { monitors: CLASSIFIER_MONITORS, shape: shapeFor(name) }),
  ),
  metrics: CLASSIFIER_METRICS,
  objective: { metric: 'val_accuracy', goal: 'max' },
  datasetProblem({ kind: held, summary }, model) {
    if (held === 'events') return 'It holds timed events. Use the recipe temporal-node-classification.';
    if (held === 'snapshots') return 'It holds snapshots. Use the recipe snapshot-node-prediction.';
    if (!summary.classes) return 'It has no labels. Add it again with a label column.';
    if (model === 'cnn' && !summary.image)
      return 'cnn needs images, and its rows are not. Use the model mlp.';
    return summary.features || held === 'text'
      ? undefined
      : 'It has no features. Add it again with feature columns.';
  },
  modelProblem: checkNeeds((architecture) => {
    if (readsText(architecture))
      return { classes: readClassifier(ofText, architecture).classes, kinds: ['text'], options: ['split'] };
    const { inputs, classes } = readClassifier(ofRows, architecture);
    return {
      ...inputNeeds(inputs),
      image: inputs.image,
      classes,
      kinds: ['table', 'graph', 'hetero'],
      options: ['rows', 'split'],
    };
  }),
  train: (params, dataset, run, inputModel) =>
    dataset.kind === 'text'
      ? trainClassifier(ofText, params, dataset, run, inputModel)
      : trainClassifier(ofRows, params, dataset, run, inputModel),
  load: (model, placement) =>
    readsText(model.architecture)
      ? loadClassifier(ofText, model, placement)
      : loadClassifier(ofRows, model, placement),
};
