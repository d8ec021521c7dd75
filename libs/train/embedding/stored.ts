/** A stored model of node-embedding. */
import { z } from 'zod';
import { embeddingModels, type Metapath2vec } from '#models';
import { loadSafetensors, scope } from '#tensor';
import { ConfigError } from '../errors.ts';
import { choose } from '../params.ts';
import type { StoredModel } from '../run.ts';
import { loadWeights, readArchitecture } from '../stored-state.ts';
import { WalkParams } from './corpus.ts';
import { countNodes, hashOfNodes, type StaticGraph } from './routes.ts';

export const EMBEDDING_RECIPE = 'node-embedding';

export const EmbeddingArchitecture = z.object({
  format: z.literal(1, 'This runner reads format 1. Upgrade it'),
  recipe: z.literal(EMBEDDING_RECIPE),
  model: z.string(),
  graph: z.object({ kind: z.enum(['graph', 'hetero']), nodes: z.int(), hash: z.string() }),
  params: WalkParams.extend({ width: z.int(), metapaths: z.array(z.string()) }),
});
export type EmbeddingArchitecture = z.infer<typeof EmbeddingArchitecture>;

export function describeEmbedding(
  dataset: StaticGraph,
  params: Record<string, unknown>,
): EmbeddingArchitecture {
  const graph = { kind: dataset.kind, nodes: countNodes(dataset), hash: hashOfNodes(dataset) };
  return EmbeddingArchitecture.parse({
    format: 1,
    recipe: EMBEDDING_RECIPE,
    model: params.model,
    graph,
    params,
  });
}

export const buildEmbedding = ({ model, params, graph }: EmbeddingArchitecture): Metapath2vec =>
  choose('model', model, embeddingModels).build(params, { nodeCount: graph.nodes });

/** Its architecture, if it has a vector for each of this dataset's nodes. */
export function readEmbedding(model: StoredModel, dataset: StaticGraph): EmbeddingArchitecture {
  const architecture = readArchitecture(EmbeddingArchitecture, model.architecture);
  if (architecture.graph.hash === hashOfNodes(dataset)) return architecture;
  throw new ConfigError(
    `The model has vectors only for its own ${architecture.graph.nodes} nodes, and this dataset's ${countNodes(dataset)} ` +
      'are not the same ones in the same order. Use the dataset that it was trained on.',
  );
}

export function withWeightsOf(model: StoredModel, network: Metapath2vec): Metapath2vec {
  scope(() => loadWeights(network.stateDict(), loadSafetensors(model.weights).tensors));
  return network;
}
