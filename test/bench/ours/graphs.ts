import { neighborLoader, withFeatures } from '#graph';
import { graphModels } from '#models';
import { Adam, crossEntropy, tensor } from '#tensor';
import { trainEpoch, type TrainingBatch } from '#train';
import type { LapWork } from '../contender.ts';
import { readAs } from '../datasets.ts';
import { featuresOf, graphOf } from '../inputs.ts';
import type { GraphJob } from '../jobs.ts';

export async function sampling(job: GraphJob): Promise<LapWork> {
  const graph = graphOf(await readAs('graph', job.dataset), job);
  const seeds = graph.allNodes();
  // On one thread the caller samples. On more it only waits for them.
  const threads = job.threads === 1 ? 0 : job.threads;
  return async (seed) => {
    let amount = 0;
    for (const { blocks } of neighborLoader(graph, seeds, { ...job, shuffle: true, seed, threads })) {
      for (const block of blocks) amount += block.edgeCount;
    }
    return { amount };
  };
}

export async function graphsageEpoch(job: GraphJob): Promise<LapWork> {
  const dataset = await readAs('graph', job.dataset);
  const { labels, features } = dataset;
  if (!labels || !features) throw new Error(`${job.dataset} needs labels and features.`);
  const [graph, table, classes] = [
    graphOf(dataset, job),
    featuresOf(dataset),
    tensor(labels.values).cast('int64'),
  ];
  const network = graphModels.graphsage.build(
    { hidden: job.hidden, layers: job.fanouts.length, dropout: job.dropout, input_dropout: 0 },
    { inputs: features.width, outputs: labels.classes.length },
  );
  const optimizer = new Adam(network.parameters(), job);
  return async (seed) => {
    let amount = 0;
    function* batches(): Generator<TrainingBatch> {
      // The peer samples between steps, so we take no extra thread for it either.
      const loader = neighborLoader(graph, graph.allNodes(), { ...job, shuffle: true, seed, threads: 0 });
      for (const { seeds, blocks, features: x } of loader.pipe(withFeatures(table))) {
        for (const block of blocks) amount += block.edgeCount;
        yield {
          size: seeds.size(0),
          loss: () => crossEntropy(network.forward(blocks, x), classes.indexSelect(0, seeds)),
        };
      }
    }
    const loss = await trainEpoch(batches(), optimizer);
    return { amount, loss };
  };
}
