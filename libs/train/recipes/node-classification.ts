import { Block, Graph, neighborLoader, Pipeline, withFeatures } from '#graph';
import { graphModels, type GraphNetwork } from '#models';
import { type Matrix, tensor } from '#tensor';
import {
  type Classifier,
  CLASSIFIER_METRICS,
  CLASSIFIER_MONITORS,
  type ClassifierKind,
  ClassifierParams,
  type ClassifierParts,
  classifierNeeds,
  loadClassifier,
  trainClassifier,
} from '../classifier.ts';
import { ConfigError } from '../errors.ts';
import { inferLayerwise } from '../inference.ts';
import { checkNeeds } from '../needs.ts';
import { describeModels, paramsSchema } from '../params.ts';
import type { Recipe } from '../recipe.ts';
import { fanoutsPerHop, SamplingParams, withDepthSettled } from '../sampling-params.ts';

const NOT_A_GRAPH = 'It has no edges. Add it again with an edge list, or use the recipe classification.';

function connect({
  network,
  dataset,
  features,
  params,
  device,
  arena,
}: ClassifierParts<GraphNetwork>): Classifier {
  if (dataset.kind !== 'graph')
    throw new ConfigError(
      `The model needs a static graph, but the dataset's kind is ${dataset.kind}. Use a graph.`,
    );
  const sampling = SamplingParams.parse(params);
  const graph = new Graph({ ...dataset, nodeCount: dataset.rowCount }, sampling);
  let whole: { block: Block; x: Matrix } | undefined;

  const fullBatch: Classifier['batches'] = (nodes) => {
    const { block, x } = (whole ??= arena.run(() => {
      const all = Block.whole(graph, device);
      return { block: all, x: features.gather(all.nodes, device) };
    }));
    const blocks = network.layers.map(() => block);
    return new Pipeline(() => [{ rows: tensor(nodes) }].values()).pipe(({ rows }) => ({
      logits: () => network.forward(blocks, x).indexSelect(0, rows.to(device)),
    }));
  };
  const sampled: Classifier['batches'] = (nodes, seed) =>
    neighborLoader(graph, nodes, {
      fanouts: fanoutsPerHop(sampling),
      withReplacement: sampling.with_replacement,
      batchSize: Number(params.batch_size),
      shuffle: true,
      seed,
      device,
    })
      .pipe(withFeatures(features, device))
      .pipe((batch) => ({ rows: batch.seeds, logits: () => network.forward(batch.blocks, batch.features) }));

  return {
    batches: sampling.full_batch ? fullBatch : sampled,
    infer: (nodes, owner, signal) =>
      inferLayerwise(network, graph, features, {
        nodes,
        batchSize: sampling.inference_batch_size,
        device,
        arena: owner,
        signal,
      }),
  };
}

const kind: ClassifierKind<GraphNetwork> = {
  recipe: 'node-classification',
  models: graphModels,
  storedParams: ['undirected', 'inference_batch_size'],
  connect,
};

const shape = { ...SamplingParams.shape, ...ClassifierParams.shape };

export const nodeClassification: Recipe = {
  name: kind.recipe,
  description: "Predicts each node's class from its features and its neighbourhood",
  defaultModel: 'graphsage',
  models: describeModels(graphModels, (name, model) =>
    withDepthSettled(paramsSchema(name, model, { monitors: CLASSIFIER_MONITORS, shape })),
  ),
  metrics: CLASSIFIER_METRICS,
  objective: { metric: 'val_accuracy', goal: 'max' },
  datasetProblem(dataset) {
    if (dataset.kind === 'events')
      return 'It holds timed events. Use a temporal recipe, or add it again with --time-column none.';
    if (dataset.kind !== 'graph') return NOT_A_GRAPH;
    return dataset.summary.classes
      ? undefined
      : 'It has no labels. Add it again with a table of nodes and labels.';
  },
  modelProblem: checkNeeds((architecture) => ({
    ...classifierNeeds(architecture),
    kinds: ['graph'],
    options: ['split'],
  })),
  train: (params, dataset, run, inputModel) => trainClassifier(kind, params, dataset, run, inputModel),
  load: (model, placement) => loadClassifier(kind, model, placement),
};
