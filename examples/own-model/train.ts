/** Trains a model that Runyard does not have, on any stored graph with features and labels. */
import { readFileSync } from 'node:fs';
import { startRun } from 'runyard/client';
import { type Features, openStoredDataset, SPLIT_CODES } from 'runyard/data';
import { FeatureTable, Graph, neighborLoader, withFeatures } from 'runyard/graph';
import {
  crossEntropy,
  manualSeed,
  type Matrix,
  saveSafetensors,
  scope,
  SparseMatrix,
  tensor,
  withArena,
} from 'runyard/tensor';
import { classificationMetrics, fit, inferLayerwise, type Metrics, type TrainingBatch } from 'runyard/train';
import { gin } from './gin.ts';

function asMatrix(features: Features, rows: number): Matrix {
  if (features.layout === 'dense') return tensor(features.values, [rows, features.width]);
  const { offsets, columns, values, width } = features;
  return new SparseMatrix(tensor(offsets), tensor(columns), tensor(values), width);
}

// These are defaults. The spec's params replace them.
const run = await startRun({
  params: {
    hidden: 32,
    dropout: 0.5,
    lr: 0.01,
    weight_decay: 5e-4,
    epochs: 100,
    patience: 30,
    batch_size: 512,
    seed: 0,
  },
});
const { params, device, checkpoint } = run;

const dataset = run.datasetPath ? await openStoredDataset(run.datasetPath) : undefined;
if (dataset?.kind !== 'graph' || !dataset.features || !dataset.labels) {
  throw new Error("The spec's dataset must be a graph with features and labels.");
}
const graph = new Graph({ ...dataset, nodeCount: dataset.rowCount }, { undirected: true });
const features = new FeatureTable(asMatrix(dataset.features, dataset.rowCount));
const classes = tensor(dataset.labels.values).cast('int64');
const split = dataset.splits[0]!;
const nodesOf = (part: keyof typeof SPLIT_CODES): Int32Array =>
  graph.allNodes().filter((node) => split[node] === SPLIT_CODES[part]);

manualSeed(params.seed);
const { hidden, dropout } = params;
const architecture = {
  inputs: dataset.features.width,
  outputs: dataset.labels.classes.length,
  hidden,
  dropout,
};
const network = gin(architecture).to(device);

function* batches(seed: number): Generator<TrainingBatch> {
  // -1 is every neighbour: a sum over a sample would be smaller than the one that inference takes.
  const options = { fanouts: [-1, -1], batchSize: params.batch_size, shuffle: true, seed, device };
  for (const batch of neighborLoader(graph, nodesOf('train'), options).pipe(withFeatures(features, device))) {
    yield {
      size: batch.seeds.size(0),
      loss: () =>
        crossEntropy(
          network.forward(batch.blocks, batch.features),
          classes.indexSelect(0, batch.seeds).to(device),
        ),
    };
  }
}

function evaluate(part: 'val' | 'test'): Promise<Metrics> {
  return withArena(async (arena) => {
    const nodes = nodesOf(part);
    const logits = await inferLayerwise(network, graph, features, { nodes, batchSize: 4096, device, arena });
    const { loss, accuracy } = scope(() =>
      classificationMetrics(logits, classes.indexSelect(0, tensor(nodes))),
    );
    return { [`${part}_loss`]: loss, [`${part}_accuracy`]: accuracy };
  });
}

// `fit` stops early, stores a checkpoint after each epoch, resumes from one, and ends with the best weights.
const best = await fit(
  { network, batches, validate: () => evaluate('val') },
  {
    ...params,
    model: 'gin',
    optimizer: 'adam',
    monitor: 'val_accuracy',
    keep_checkpoints: 1,
    max_minutes: null,
  },
  {
    signal: new AbortController().signal,
    resumeFrom: checkpoint && { step: checkpoint.step, bytes: readFileSync(checkpoint.path) },
    log: (metrics, epoch) => run.log(metrics, epoch),
    print: console.log,
    saveCheckpoint: async ({ step, bytes }, keep) => void (await run.saveCheckpoint(step, bytes, { keep })),
  },
);

await run.saveModel({
  name: 'gin',
  architecture,
  weights: saveSafetensors(network.stateDict()),
  metrics: { ...best.metrics, ...(await evaluate('test')) },
  step: best.epoch,
});
await run.end();
