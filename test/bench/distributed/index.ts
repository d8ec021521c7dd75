/** The rows of `npm run bench` that set two workers, on runners in separate network namespaces, beside one. */
import type { DatasetRecord, Params, ProjectClient } from '#client';
import type { PartitionSummary } from '#data';
import { type Cluster, startCluster } from '../cluster/index.ts';
import { canMakeNetworks } from '../cluster/networks.ts';
import { missingDataset, pathOf } from '../datasets.ts';
import type { ScoreRow, ScoreWork } from '../scores.ts';

const PROJECT = 'bench';
const SCORE_TOLERANCE = 0.02;
/** "About half". */
const MOST_HELD = 0.55;

interface Training {
  recipe: string;
  dataset: Parameters<typeof pathOf>[0];
  params: Params & { model: string };
  metric: string;
  seeds: number;
}

const TRAININGS: Training[] = [
  {
    recipe: 'node-classification',
    dataset: 'cora',
    params: { model: 'graphsage' },
    metric: 'test_accuracy',
    seeds: 3,
  },
  {
    recipe: 'temporal-link-prediction',
    dataset: 'uci',
    params: { model: 'tgn', epochs: 3, ranked_negatives: 0 },
    metric: 'test_ap',
    seeds: 1,
  },
  {
    recipe: 'snapshot-link-prediction',
    dataset: 'bitcoin-alpha',
    params: { model: 'evolvegcn-o', snapshot_span: 1_200_000 },
    metric: 'test_auc',
    seeds: 1,
  },
];

/** The mean score over the seeds, and the last task's console. */
async function train(
  { client, runyard }: Cluster,
  training: Training,
  dataset: string,
  workers: number,
): Promise<{ score: number; output: string }> {
  const { recipe, params, metric, seeds } = training;
  const project: ProjectClient = client.project(PROJECT);
  let [total, output] = [0, ''];
  for (let seed = 0; seed < seeds; seed++) {
    const { id } = await project.tasks.create({ recipe, dataset, workers, params: { ...params, seed } });
    const task = await project.tasks.waitFor(id);
    output = (await runyard(['task', 'logs', id])).stdout;
    if (task.status !== 'succeeded')
      throw new Error(`${params.model} on ${workers} workers: ${task.status}.\n${output}`);
    total += Number(task.metrics[metric]);
  }
  return { score: total / seeds, output };
}

/** The largest share that a worker says it holds: of the feature rows, or of the nodes where there are none. */
function largestShare(output: string): number {
  const told = [...output.matchAll(/holds (\d+) of (\d+) nodes and (\d+) of (\d+) feature rows/g)];
  if (told.length !== 2) throw new Error(`${told.length} workers said what they hold.\n${output}`);
  return Math.max(
    ...told.map(([, nodes, allNodes, rows, allRows]) =>
      allRows === '0' ? Number(nodes) / Number(allNodes) : Number(rows) / Number(allRows),
    ),
  );
}

async function measure(work: string, training: Training): Promise<ScoreRow> {
  const cluster = await startCluster();
  try {
    const { dataset, metric } = training;
    await cluster.runyard(['dataset', 'add', dataset, pathOf(dataset), '--project', PROJECT]);
    const { stdout } = await cluster.runyard([
      'dataset',
      'partition',
      dataset,
      '--parts',
      '2',
      '--project',
      PROJECT,
      '--json',
    ]);
    const { name, summary } = JSON.parse(stdout) as DatasetRecord;
    const { cut } = summary.partition as PartitionSummary;
    const two = await train(cluster, training, name, 2);
    const one = await train(cluster, training, dataset, 1);
    const held = largestShare(two.output);
    return {
      work,
      peer: 'one worker',
      ratio: two.score / one.score,
      target: Number((1 - SCORE_TOLERANCE / one.score).toFixed(3)),
      met: Math.abs(two.score - one.score) <= SCORE_TOLERANCE && held <= MOST_HELD,
      ours: { [metric]: two.score, held, cut },
      theirs: { [metric]: one.score },
    };
  } finally {
    await cluster.stop();
  }
}

export function distributedWorks(): ScoreWork[] {
  return TRAININGS.map((training) => {
    const name = `two workers: ${training.params.model} on ${training.dataset}`;
    const missing = canMakeNetworks()
      ? missingDataset(training.dataset)
      : 'this user cannot make network namespaces';
    return { name, missing, measure: () => measure(name, training) };
  });
}
