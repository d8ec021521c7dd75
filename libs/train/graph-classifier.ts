import { Block, Graph, neighborLoader, withFeatures } from '#graph';
import { graphModels, type GraphNetwork } from '#models';
import type { Arena, Matrix, Tensor } from '#tensor';
import { type Classifier, inOneBatch } from './classifier.ts';
import { ConfigError } from './errors.ts';
import { cacheHotRows } from './feature-cache.ts';
import { inferLayerwise } from './inference.ts';
import { type ClassifierParts, plainKind } from './plain-classifier.ts';
import { embeddingsOf } from './predictions.ts';
import { graphOptions, SamplingParams, samplingOptions } from './sampling-params.ts';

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
  const graph = new Graph({ ...dataset, nodeCount: dataset.rowCount }, graphOptions(sampling, dataset));
  cacheHotRows(features, graph, params, device);
  let whole: { block: Block; x: Matrix } | undefined;

  const allLogits = (): Tensor => {
    const { block, x } = (whole ??= arena.run(() => {
      const all = Block.whole(graph, device);
      return { block: all, x: features.gather(all.nodes, device) };
    }));
    return network.forward(
      network.layers.map(() => block),
      x,
    );
  };
  const sampled: Classifier['batches'] = (nodes, seed) =>
    neighborLoader(graph, nodes, {
      ...samplingOptions(sampling),
      batchSize: Number(params.batch_size),
      shuffle: true,
      seed,
      device,
    })
      .pipe(withFeatures(features, device))
      .pipe((batch) => ({ rows: batch.seeds, logits: () => network.forward(batch.blocks, batch.features) }));
  const infer = (
    layers: GraphNetwork,
    nodes: Int32Array,
    owner: Arena,
    signal?: AbortSignal,
  ): Promise<Tensor> =>
    inferLayerwise(layers, graph, features, {
      nodes,
      batchSize: sampling.inference_batch_size,
      device,
      arena: owner,
      signal,
    });

  return {
    features,
    batches: sampling.full_batch ? inOneBatch(allLogits, device) : sampled,
    infer: (...request) => infer(network, ...request),
    embed: async ({ signal }, owner) =>
      embeddingsOf(dataset, await infer(network.encoder(), graph.allNodes(), owner, signal)),
  };
}

/** The classifier of a graph with one type of node and one of edge. */
export const onPlainGraph = plainKind({
  recipe: 'node-classification',
  models: graphModels,
  storedParams: ['undirected', 'inference_batch_size'],
  connect,
});
