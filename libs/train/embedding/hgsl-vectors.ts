/** Gives HGSL its metapath vectors. */
import type { HeteroDataset } from '#data';
import { type Hgsl, type Metapath2vec, metapath2vec } from '#models';
import { Adam, type Arena, manualSeed, scope, withArena } from '#tensor';
import { ConfigError } from '../errors.ts';
import { trainEpoch } from '../fit.ts';
import type { Run, StoredModel } from '../run.ts';
import { deriveSeed } from '../seeds.ts';
import { Corpus, skipGramBatches, WalkParams } from './corpus.ts';
import { countNodes, routesOf } from './routes.ts';
import { buildEmbedding, readEmbedding, withWeightsOf } from './stored.ts';

interface Preparation {
  dataset: HeteroDataset;
  sizes: { metapaths: readonly string[] };
  params: Record<string, unknown>;
  run: Pick<Run, 'device' | 'signal' | 'print' | 'resumeFrom'>;
  /** A model of node-embedding. */
  inputModel?: StoredModel;
}

function borrow(model: StoredModel, { dataset, sizes, params }: Preparation): Metapath2vec['tables'] {
  const architecture = readEmbedding(model, dataset);
  const { metapaths, width } = architecture.params;
  if (params.metapath_width !== width || !sizes.metapaths.every((path) => metapaths.includes(path))) {
    throw new ConfigError(
      `hgsl needs vectors of width ${params.metapath_width} for ${sizes.metapaths.join(', ')}, but from_model has ` +
        `width ${width} for ${metapaths.join(', ')}. Leave metapaths and metapath_width out, or name another model.`,
    );
  }
  const { tables } = withWeightsOf(model, buildEmbedding(architecture));
  return sizes.metapaths.map((path) => tables[metapaths.indexOf(path)]!);
}

async function learn(
  { dataset, sizes: { metapaths }, params, run }: Preparation,
  arena: Arena,
): Promise<Metapath2vec['tables']> {
  const { lr, batch_size: batchSize } = metapath2vec.training;
  const walking = WalkParams.parse({});
  const seedOf = (epoch: number): number => deriveSeed(Number(params.seed), 'metapaths', epoch);
  manualSeed(seedOf(0));
  const shape = { metapaths, width: params.metapath_width };
  const network = arena.run(() =>
    metapath2vec.build(shape, { nodeCount: countNodes(dataset) }).to(run.device),
  );
  const corpora = arena.run(() =>
    routesOf(dataset, { ...walking, metapaths }).map((route) => new Corpus(route, walking)),
  );
  const optimizer = arena.run(() => new Adam(network.parameters(), { lr }));
  for (let epoch = 1; epoch <= Number(params.metapath_epochs); epoch++) {
    const seed = seedOf(epoch);
    manualSeed(seed);
    const loss = await trainEpoch(
      skipGramBatches(network, corpora, { seed, batchSize }),
      optimizer,
      run.signal,
    );
    run.print(`metapath2vec epoch ${epoch}: loss ${loss.toPrecision(4)}`);
  }
  return network.tables;
}

/** Takes the vectors from a stored model, or else trains them. A checkpoint brings its own. */
export function prepareHgsl(network: Hgsl, preparation: Preparation): Promise<void> {
  const { inputModel, run } = preparation;
  return withArena(async (arena) => {
    if (run.resumeFrom) return;
    const tables = inputModel
      ? arena.run(() => borrow(inputModel, preparation))
      : await learn(preparation, arena);
    scope(() => network.vectors.forEach((vectors, path) => vectors.copy_(tables[path]!.centers.detach())));
  });
}
