import { withFeatures } from '#graph';
import { type Mlp, rowModels } from '#models';
import {
  CLASSIFIER_METRICS,
  CLASSIFIER_MONITORS,
  ClassifierParams,
  loadClassifier,
  readClassifier,
  trainClassifier,
} from '../classifier.ts';
import { collectRows } from '../inference.ts';
import { checkNeeds, inputNeeds } from '../needs.ts';
import { describeModels, paramsSchema } from '../params.ts';
import { plainKind } from '../plain-classifier.ts';
import type { Recipe } from '../recipe.ts';
import { inBatches, shuffled } from '../row-batches.ts';

const INFERENCE_BATCH_SIZE = 2048;

const kind = plainKind<Mlp>({
  recipe: 'classification',
  models: rowModels,
  storedParams: [],
  connect: ({ network, features, params, device }) => ({
    batches: (rows) =>
      inBatches(shuffled(rows), Number(params.batch_size))
        .pipe(withFeatures(features, device))
        .pipe((batch) => ({ rows: batch.nodes, logits: () => network.forward(batch.features) })),
    infer: (rows, arena, signal) =>
      collectRows(
        inBatches(rows, INFERENCE_BATCH_SIZE).pipe(withFeatures(features, device)),
        (batch) => network.forward(batch.features),
        { rowCount: rows.length, arena, signal },
      ),
  }),
});

export const classification: Recipe = {
  name: kind.recipe,
  description: "Predicts each row's class from its features. On a graph it ignores the edges",
  defaultModel: 'mlp',
  models: describeModels(rowModels, (name, model) =>
    paramsSchema(name, model, { monitors: CLASSIFIER_MONITORS, shape: ClassifierParams.shape }),
  ),
  metrics: CLASSIFIER_METRICS,
  objective: { metric: 'val_accuracy', goal: 'max' },
  datasetProblem({ kind: held, summary }) {
    if (held === 'events') return 'It holds timed events. Use the recipe temporal-node-classification.';
    if (held === 'snapshots') return 'It holds snapshots. Use the recipe snapshot-node-prediction.';
    if (!summary.classes) return 'It has no labels. Add it again with a label column.';
    return summary.features ? undefined : 'It has no features. Add it again with feature columns.';
  },
  modelProblem: checkNeeds((architecture) => {
    const { inputs, classes } = readClassifier(kind, architecture);
    return {
      ...inputNeeds(inputs),
      classes,
      kinds: ['table', 'graph', 'hetero'],
      options: ['rows', 'split'],
    };
  }),
  train: (params, dataset, run, inputModel) => trainClassifier(kind, params, dataset, run, inputModel),
  load: (model, placement) => loadClassifier(kind, model, placement),
};
