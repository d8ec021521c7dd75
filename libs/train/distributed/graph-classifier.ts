/** `node-classification` on one part of a graph. What it stores is an ordinary model. */
import { type Dataset, type GraphDataset, type Part, partOf, type Rows } from '#data';
import { DistributedFeatures, DistributedGraph, Graph, type Ownership, Pipeline } from '#graph';
import type { GraphNetwork } from '#models';
import { call, cat, ones, randperm, scope, type Tensor, tensor, zeros } from '#tensor';
import { type Classifier, type ClassifierKind, type Site, trainClassifier } from '../classifier.ts';
import { type InputDescription, InputEncoder, toDense } from '../features.ts';
import { onPlainGraph } from '../graph-classifier.ts';
import type { Run, StoredModel } from '../run.ts';
import { fanoutsPerHop, graphOptions, SamplingParams, samplingOptions } from '../sampling-params.ts';
import { deriveSeed } from '../seeds.ts';
import { inferAcrossWorkers, type RowSource } from './graph-inference.ts';
import { jointMoments } from './statistics.ts';
import { withWorkers, WorkerParams } from './workers.ts';

/** The rows whose features this worker holds. Without features a node is told by its number, which all know. */
function featureRows(dataset: Dataset, { features, nodes }: Part): Rows {
  return features ? { rowCount: nodes.length, ids: 'row-numbers', splits: [], features } : dataset;
}

/** Up to `count` of the other workers' nodes: those with most edges to this part. */
function closestRemoteNodes(
  { sources, targets, rowCount }: GraphDataset,
  ownership: Ownership,
  count: number,
): Tensor {
  return scope(() => {
    const ends = cat([tensor(sources), tensor(targets)]);
    const links = call(
      'aten::index_add',
      zeros([rowCount], ends),
      0,
      ends,
      ones(ends.shape, ends),
    ).maskedFill(ownership.owners.eq(ownership.group.rank), 0);
    const [, closestFirst] = links.mul(-1).sort();
    return closestFirst.narrow(0, 0, Math.min(count, links.gt(0).sum().item())).cast('int32');
  });
}

function connect(
  network: GraphNetwork,
  features: RowSource,
  ownership: Ownership,
  { dataset, params, device }: Site & { dataset: GraphDataset },
): Classifier {
  const sampling = SamplingParams.parse(params);
  const graph = new DistributedGraph(
    new Graph({ ...dataset, nodeCount: dataset.rowCount }, graphOptions(sampling, dataset)),
    ownership,
  );
  const drawing = sampling.full_batch
    ? { fanouts: fanoutsPerHop(sampling).map(() => -1) }
    : { ...samplingOptions(sampling), fanouts: fanoutsPerHop(sampling) };

  /** Every worker cuts the same batches, and takes its share of each. */
  function* shares(nodes: Int32Array, seed: number): Generator<{ rows: Tensor; seed: number }> {
    const order = scope(() =>
      tensor(nodes)
        .indexSelect(0, ownership.group.broadcast_(randperm(nodes.length)))
        .toTypedArray('int32'),
    );
    const size = sampling.full_batch ? nodes.length : Number(params.batch_size);
    for (let start = 0; start < nodes.length; start += size) {
      const batch = tensor(order.subarray(start, start + size));
      yield { rows: batch.indexSelect(0, ownership.divide(batch).nodes), seed: deriveSeed(seed, start) };
    }
  }

  return {
    batches: (nodes, seed) =>
      new Pipeline(() => shares(nodes, seed))
        .pipe((batch) => graph.sample(batch.rows, { ...drawing, seed: batch.seed, device }))
        .pipe((batch) => ({ x: features.gather(batch.nodes, device) }))
        .pipe(({ blocks, x }) => ({ logits: () => network.forward(blocks, x) })),
    infer: (nodes, arena, signal) =>
      inferAcrossWorkers(
        network,
        { graph: graph.own, features, ownership },
        { nodes, batchSize: sampling.inference_batch_size, device, arena, signal },
      ),
  };
}

function onPart(part: Part, ownership: Ownership, print: Run['print']): ClassifierKind<InputDescription> {
  const { group } = ownership;
  return {
    ...onPlainGraph,
    group,
    describe: (dataset, ...rest) => onPlainGraph.describe({ ...dataset, features: part.features }, ...rest),
    build(architecture, outputs, device) {
      const model = onPlainGraph.build(architecture, outputs, device);
      const [network, encoder] = [model.network as GraphNetwork, model.inputs as InputEncoder];

      function featuresOf(dataset: GraphDataset, params: object): RowSource {
        const own = encoder.encode(featureRows(dataset, part));
        if (!part.features) return own;
        const cached = closestRemoteNodes(
          dataset,
          ownership,
          Math.ceil(WorkerParams.parse(params).remote_cache * part.nodes.length),
        );
        print(`It caches ${cached.numel} feature rows of the others.`);
        return new DistributedFeatures(own, ownership, cached);
      }

      return {
        ...model,
        calibrate(dataset, trainingRows) {
          if (architecture.inputs.scaling !== 'standard') return;
          scope(() => {
            const unscaled = new InputEncoder({ ...architecture.inputs, scaling: 'none' }).encode(
              featureRows(dataset, part),
            );
            const own = ownership.rowsAtOwners(
              tensor(trainingRows.filter((node) => part.owners[node] === part.index)),
            );
            encoder.loadStateDict(
              new Map(
                Object.entries(
                  jointMoments(group, own, architecture.inputs.width, (rows) =>
                    toDense(unscaled.gather(rows)),
                  ),
                ),
              ),
            );
          });
        },
        connect(site) {
          const dataset = site.dataset as GraphDataset;
          return connect(network, featuresOf(dataset, site.params), ownership, { ...site, dataset });
        },
      };
    },
  };
}

/** Trains a classifier of a plain graph, with the other workers if there are any. */
export function trainOnGraph(
  params: Record<string, unknown>,
  dataset: Dataset,
  run: Run,
  inputModel?: StoredModel,
): Promise<void> {
  return withWorkers(run, dataset, params, (ownership) => {
    const kind = ownership ? onPart(partOf(dataset)!, ownership, (line) => run.print(line)) : onPlainGraph;
    return trainClassifier(kind, params, dataset, run, inputModel);
  });
}
