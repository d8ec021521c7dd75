import { z } from 'zod';
import type { Dataset } from '#data';
import { embeddingModels, type Metapath2vec } from '#models';
import { manualSeed, saveSafetensors, scope, type Tensor, withArena } from '#tensor';
import { Corpus, skipGramBatches, WalkParams } from '../embedding/corpus.ts';
import { nearestNodes } from '../embedding/nearest.ts';
import { nodeRange, routesOf, settleMetapaths, type StaticGraph } from '../embedding/routes.ts';
import { scoreVectors, type Scoring, withUnitLength } from '../embedding/scores.ts';
import {
  buildEmbedding,
  describeEmbedding,
  EMBEDDING_RECIPE,
  EmbeddingArchitecture,
  readEmbedding,
  withWeightsOf,
} from '../embedding/stored.ts';
import { ConfigError } from '../errors.ts';
import { fit } from '../fit.ts';
import { checkNeeds } from '../needs.ts';
import { describeModels, type FitParams, paramsSchema } from '../params.ts';
import { embeddingsOf } from '../predictions.ts';
import type { LoadedModel, Placement, Recipe } from '../recipe.ts';
import type { Run, StoredModel } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import { readArchitecture } from '../stored-state.ts';

const MONITORS = ['val_score', 'val_auc', 'val_loss'] as const;
const SCORES = ['score', 'auc', 'loss', 'accuracy', 'macro_f1'];
/** With the optimizer's state and the best epoch's copy, a checkpoint holds each number eight times. */
const MAX_VALUES = 125_000_000;

const shape = {
  ...WalkParams.shape,
  split_index: z
    .int()
    .min(0)
    .default(0)
    .describe("Which of the dataset's splits scores the vectors, if it has labels"),
};
type Params = FitParams & { metapaths: string[]; width: number; split_index: number };

function datasetProblem({ kind }: { kind: string }): string | undefined {
  if (kind === 'graph' || kind === 'hetero') return undefined;
  if (kind === 'text') return 'It holds text. Use the recipe word-embedding.';
  return kind === 'table'
    ? 'It has no edges. Add it again with an edge list.'
    : 'Its edges have times, and walks need a static graph. Add its edges again with --time-column none.';
}

function requireGraph(dataset: Dataset): StaticGraph {
  const problem = datasetProblem(dataset);
  if (problem) throw new ConfigError(`${EMBEDDING_RECIPE} cannot use this dataset. ${problem}`);
  return dataset as StaticGraph;
}

function requireRoom({ graph: { nodes }, params: { width, metapaths } }: EmbeddingArchitecture): void {
  const values = nodes * width * (metapaths.length || 1);
  if (values <= MAX_VALUES) return;
  throw new ConfigError(
    `The vectors of ${nodes} nodes would hold ${values} numbers, past the limit of ${MAX_VALUES}. Lower width, or give fewer metapaths.`,
  );
}

function scoringOf(
  network: Metapath2vec,
  dataset: StaticGraph,
  { params }: EmbeddingArchitecture,
  splitIndex: number,
): Scoring {
  const corpora = routesOf(dataset, params).map((route) => new Corpus(route, params));
  return { network, corpora, main: nodeRange(dataset), splitIndex };
}

function trainVectors(
  params: Params,
  dataset: StaticGraph,
  run: Run,
  inputModel?: StoredModel,
): Promise<void> {
  return withArena(async (arena) => {
    const architecture = describeEmbedding(dataset, {
      ...params,
      metapaths: settleMetapaths(dataset, params.metapaths),
    });
    requireRoom(architecture);
    if (inputModel) readEmbedding(inputModel, dataset);
    for (const metapath of architecture.params.metapaths) run.print(`Walking along ${metapath}.`);
    manualSeed(deriveSeed(params.seed, 'weights'));
    const network = arena.run(() => buildEmbedding(architecture).to(run.device));
    if (inputModel) withWeightsOf(inputModel, network);
    const scoring = arena.run(() => scoringOf(network, dataset, architecture, params.split_index));
    const best = await fit(
      {
        network,
        batches: (seed) => skipGramBatches(network, scoring.corpora, { seed, batchSize: params.batch_size }),
        validate: async () => scoreVectors(scoring, 'val'),
      },
      params,
      run,
    );
    const tested = scoreVectors(scoring, 'test');
    run.log(tested, best.epoch);
    const weights = saveSafetensors(network.stateDict());
    await run.saveModel({ architecture, weights, metrics: { ...best.metrics, ...tested }, step: best.epoch });
  });
}

function loadVectors(model: StoredModel, { dataset: given, device, arena }: Placement): LoadedModel {
  const dataset = requireGraph(given);
  const architecture = readEmbedding(model, dataset);
  const network = withWeightsOf(model, buildEmbedding(architecture).to(device));
  const main = nodeRange(dataset);
  let directions: Tensor | undefined;
  return {
    async evaluate({ part, split = 0 }) {
      if (split === 'all')
        throw new ConfigError(
          "split is all, but vectors are scored by a classifier that needs a training part. Give a split's number.",
        );
      return scope(() => scoreVectors(scoringOf(network, dataset, architecture, split), part));
    },
    async predict(query) {
      directions ??= arena.run(() => scope(() => withUnitLength(network.vectors(main))));
      return nearestNodes(main.nodes, directions, query);
    },
    async embed({ nodeType }) {
      const range = nodeRange(dataset, nodeType);
      return scope(() => embeddingsOf(range.nodes, network.vectors(range), range.nodeType));
    },
  };
}

export const nodeEmbedding: Recipe = {
  name: EMBEDDING_RECIPE,
  description: 'Learns a vector for each node of a plain or heterogeneous graph, from random walks',
  defaultModel: 'metapath2vec',
  models: describeModels(embeddingModels, (name, model) =>
    paramsSchema(name, model, { monitors: MONITORS, shape, steps: 'rows' }),
  ),
  metrics: [...SCORES.flatMap((score) => [`val_${score}`, `test_${score}`]), 'train_loss'],
  objective: { metric: 'val_score', goal: 'max' },
  datasetProblem,
  lentParams(architecture) {
    const { metapaths, width } = readArchitecture(EmbeddingArchitecture, architecture).params;
    return { metapaths, metapath_width: width };
  },
  modelProblem: checkNeeds((architecture) => {
    const { kind, nodes } = readArchitecture(EmbeddingArchitecture, architecture).graph;
    return { kinds: [kind], ...(kind === 'graph' && { nodes }), options: ['top_k', 'split'] };
  }),
  train: (params, dataset, run, inputModel) =>
    trainVectors(params as typeof params & Params, requireGraph(dataset), run, inputModel),
  load: loadVectors,
};
