import type { Dataset } from '#data';
import { linkLoader } from '#graph';
import { graphModels, type ModelDefinition, type TrainingDefaults } from '#models';
import {
  type Arena,
  binaryCrossEntropy,
  manualSeed,
  saveSafetensors,
  scope,
  type Tensor,
  withArena,
} from '#tensor';
import { describeInputs } from '../features.ts';
import { fit, type TrainingBatch } from '../fit.ts';
import type { ConnectedEncoder } from '../links/encoder.ts';
import { HeldOutMeasure } from '../links/measure.ts';
import { LinkArchitecture, LinkNetwork } from '../links/model.ts';
import { HeadParams, HITS_AT, LinkParams, ProtocolParams, withLinkChecks } from '../links/params.ts';
import { predictPartners } from '../links/partners.ts';
import { kindProblem, type Relation, relationOf } from '../links/relation.ts';
import { linkLogits, Scorer } from '../links/scorer.ts';
import { type LinkSplit, partnerGraph, splitLinks } from '../links/split.ts';
import { ofSplit } from '../metrics.ts';
import { checkNeeds } from '../needs.ts';
import { choose, describeModels, type FitParams, paramsSchema } from '../params.ts';
import { embeddingsOf } from '../predictions.ts';
import type { LoadedModel, Placement, Recipe } from '../recipe.ts';
import type { Metrics, Run, StoredModel, TrainedModel } from '../run.ts';
import { withDepthSettled } from '../sampling-params.ts';
import { deriveSeed } from '../seeds.ts';
import { readArchitecture } from '../stored-state.ts';

const NAME = 'link-prediction';
const SCORES = ['auc', 'ap', 'mrr', ...HITS_AT.map((k) => `hits_at_${k}`), 'loss'];
const MONITORS = SCORES.map((score) => `val_${score}`) as [string, ...string[]];
const TRAINING: TrainingDefaults = { epochs: 100, patience: 20, lr: 0.005, weight_decay: 0, batch_size: 512 };
const STORED_KEYS = [
  ...Object.keys({ ...HeadParams.shape, ...ProtocolParams.shape }),
  'undirected',
  'inference_batch_size',
];
/** A batch's links are missing from its messages, so a larger share would leave too little of the graph. */
const MAX_EXCLUDED_SHARE = 1 / 4;

const models: Record<string, ModelDefinition<unknown, never>> = { ...graphModels };

type Params = FitParams & LinkParams & Record<string, unknown>;

/** One epoch's batches for a seed. */
function trainingBatches(
  network: LinkNetwork,
  encoder: ConnectedEncoder,
  { relation, split, params, run }: { relation: Relation; split: LinkSplit; params: Params; run: Run },
): (seed: number) => Generator<TrainingBatch> {
  const linkCount = split.train.sources.length;
  const excludes = params.exclude_targets && !params.full_batch;
  const largest = excludes ? Math.ceil(linkCount * MAX_EXCLUDED_SHARE) : linkCount;
  if (excludes && params.batch_size > largest)
    run.print(
      `Batches hold ${largest} links and not ${params.batch_size}, so that enough are left to pass messages.`,
    );
  const { device } = run;
  const whole = {
    fanouts: encoder.sampling.fanouts.map(() => -1),
    strategy: 'uniform',
    batchSize: linkCount,
  } as const;
  const options = {
    ...encoder.sampling,
    batchSize: Math.min(params.batch_size, largest),
    ...(params.full_batch && whole),
    shuffle: true,
    exclude: excludes ? 'targets-and-reverses' : 'none',
    // Strict against the training links only: to avoid the held-out ones would tell the model which they are.
    negatives: {
      ratio: params.negative_ratio,
      form: params.negative_form,
      strict: params.strict_negatives,
      bothWays: true,
      sources: relation.sources,
      targets: relation.targets,
    },
  } as const;
  return function* batches(seed) {
    for (const batch of linkLoader(encoder.graph, split.train, { ...options, seed })) {
      const loss = (): Tensor => {
        const pairs = { sources: batch.pairs.sources.to(device), targets: batch.pairs.targets.to(device) };
        const logits = linkLogits(network.head, encoder.encode(batch), pairs, device);
        return binaryCrossEntropy(logits.flatten(), batch.isLink.to(device));
      };
      yield { size: batch.isLink.numel, loss };
    }
  };
}

function measureWith(
  network: LinkNetwork,
  encoder: ConnectedEncoder,
  measure: HeldOutMeasure,
  { device, signal }: Pick<Placement, 'device' | 'signal'>,
): Promise<Metrics> {
  return withArena(async (arena) =>
    measure.of(new Scorer(network.head, await encoder.encodeAll(arena, signal), device, signal)),
  );
}

function protocolTags(params: Params, split: LinkSplit): TrainedModel['tags'] {
  return {
    ...(params.edge_type !== null && { protocol_edge_type: params.edge_type }),
    protocol_split_seed: params.split_seed,
    protocol_train_links: split.train.sources.length,
    protocol_val_links: split.val.links.sources.length,
    protocol_test_links: split.test.links.sources.length,
    protocol_ranked_negatives: params.ranked_negatives,
    protocol_ranked_links: params.ranked_links,
  };
}

function train(
  given: Record<string, unknown>,
  dataset: Dataset,
  run: Run,
  inputModel?: StoredModel,
): Promise<void> {
  return withArena(async (arena) => {
    const params = given as Params;
    const relation = relationOf(dataset, params.edge_type);
    const split = splitLinks(relation, params);
    const source = inputModel && readArchitecture(LinkArchitecture, inputModel.architecture);
    const storedKeys = [...Object.keys(choose('model', params.model, models).params.shape), ...STORED_KEYS];
    const architecture: LinkArchitecture = {
      format: 1,
      recipe: NAME,
      model: params.model,
      inputs: source?.inputs ?? describeInputs(dataset, params.feature_scaling),
      params: Object.fromEntries(storedKeys.map((key) => [key, params[key]])),
    };
    manualSeed(deriveSeed(params.seed, 'weights'));
    const network = arena.run(() => new LinkNetwork(architecture).to(run.device));
    if (inputModel) network.loadStored(inputModel.weights);
    else network.nodes.calibrate(split.messages);
    const encoder = arena.run(() => network.nodes.connect(split.messages, params, run.device));
    const measurer = (part: 'val' | 'test'): (() => Promise<Metrics>) => {
      const measure = arena.run(() => new HeldOutMeasure(relation, split[part], params));
      return async () => ofSplit(part, await measureWith(network, encoder, measure, run));
    };
    // Both now, so that a test that cannot be made is refused before training.
    const [validate, test] = [measurer('val'), measurer('test')];

    const batches = trainingBatches(network, encoder, { relation, split, params, run });
    const best = await fit({ network, batches, validate }, params, run);
    const tested = await test();
    run.log(tested, best.epoch);
    await run.saveModel({
      architecture,
      weights: saveSafetensors(network.storedState()),
      metrics: { ...best.metrics, ...tested },
      step: best.epoch,
      tags: protocolTags(params, split),
    });
  });
}

function load(model: StoredModel, placement: Placement): LoadedModel {
  const { dataset, device, arena, signal } = placement;
  const architecture = readArchitecture(LinkArchitecture, model.architecture);
  const protocol = ProtocolParams.parse(architecture.params);
  const relation = relationOf(dataset, protocol.edge_type);
  const network = new LinkNetwork(architecture).to(device).eval();
  network.loadStored(model.weights);
  const connect = (messages: Relation['dataset'], owner: Arena): ConnectedEncoder =>
    owner.run(() => network.nodes.connect(messages, architecture.params, device));

  // Once nothing is being measured, no link needs hiding.
  let vectors: Tensor | undefined;
  const fromAllEdges = async (): Promise<Tensor> =>
    (vectors ??= await withArena((scratch) => connect(relation.dataset, scratch).encodeAll(arena, signal)));
  const { first, count } = relation.predicted;
  const predicted = (ends: Int32Array): Int32Array => ends.subarray(first, first + count);
  const known = partnerGraph(relation, {
    sources: predicted(relation.edges.sources),
    targets: predicted(relation.edges.targets),
  });

  return {
    evaluate: ({ part }) =>
      withArena(async (scratch) => {
        const split = splitLinks(relation, protocol);
        const measure = scratch.run(() => new HeldOutMeasure(relation, split[part], protocol));
        return ofSplit(
          part,
          await measureWith(network, connect(split.messages, scratch), measure, placement),
        );
      }),
    async predict(query) {
      const scorer = new Scorer(network.head, await fromAllEdges(), device, query.signal ?? signal);
      return predictPartners(scorer, relation, known, query);
    },
    async embed({ nodeType }) {
      const nodes = nodeType === undefined ? relation.sources : relation.nodeSet(nodeType);
      const all = await fromAllEdges();
      return scope(() => embeddingsOf(nodes.rows, all.narrow(0, nodes.first, nodes.count), nodes.name));
    },
  };
}

export const linkPrediction: Recipe = {
  name: NAME,
  description: 'Predicts which pairs of nodes in a static graph are linked',
  defaultModel: 'graphsage',
  models: describeModels(models, (name, { params }) => {
    const schema = paramsSchema(
      name,
      { params, training: TRAINING },
      { monitors: MONITORS, shape: LinkParams.shape },
    );
    return withLinkChecks(withDepthSettled(schema));
  }),
  metrics: [...MONITORS, ...SCORES.map((score) => `test_${score}`), 'train_loss'],
  objective: { metric: 'val_auc', goal: 'max' },
  datasetProblem: ({ kind }) => kindProblem(kind),
  modelProblem: checkNeeds((described) => {
    const { inputs } = readArchitecture(LinkArchitecture, described);
    return {
      kinds: ['graph'],
      options: ['top_k'],
      [inputs.one_hot_of === undefined ? 'features' : 'nodes']: inputs.width,
    };
  }),
  train,
  load,
};
