/** The row of `npm run bench` that sets link prediction beside the same model in PyG, on the same split. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { GraphDataset } from '#data';
import type { Links } from '#graph';
import { packageFolder } from '#local';
import { loadNativeCore } from '#train';
import type { LinkParams } from '../../../libs/train/links/params.ts';
import { relationOf } from '../../../libs/train/links/relation.ts';
import { splitLinks, unlinkedPairs } from '../../../libs/train/links/split.ts';
import { linkPrediction } from '../../../libs/train/recipes/link-prediction.ts';
import { record } from '../../../libs/train/testing/index.ts';
import { testPython } from '../../python/environment.ts';
import { missingDataset, readAs } from '../datasets.ts';
import type { ScoreRow, ScoreWork } from '../scores.ts';

const WORK = 'links: graphsage on cora';
const SEEDS = [0, 1, 2];
const LEAST_AUC = 0.9;
const TOLERANCE = 0.01;

interface Scores {
  auc: number;
  ap: number;
}

const listed = ({ sources, targets }: Links): number[][] => [[...sources], [...targets]];

async function pygScores(dataset: GraphDataset): Promise<{ version: string; runs: Scores[] }> {
  const { features } = dataset;
  if (features?.layout !== 'sparse') throw new Error("Cora's features were not read as sparse.");
  const params = linkPrediction.models.graphsage!.params.parse({});
  const relation = relationOf(dataset, null);
  const split = splitLinks(relation, params as LinkParams);
  const [val, test] = [split.val, split.test].map((part) =>
    [part.links, unlinkedPairs(relation, part)].map(listed),
  );
  const { offsets, columns, values, width } = features;
  const job = {
    params,
    seeds: SEEDS,
    features: { offsets: [...offsets], columns: [...columns], values: [...values], width },
    train: listed(split.train),
    val,
    test,
  };
  const script = join(packageFolder(), 'test', 'bench', 'links', 'pyg_links.py');
  const running = promisify(execFile)(await testPython(), [script]);
  running.child.stdin!.on('error', () => undefined).end(JSON.stringify(job));
  return JSON.parse((await running).stdout);
}

function summarize(runs: readonly Scores[]): Record<string, number> & Scores {
  const mean = (key: keyof Scores): number => runs.reduce((sum, run) => sum + run[key], 0) / runs.length;
  const areas = runs.map(({ auc }) => auc);
  return { auc: mean('auc'), least: Math.min(...areas), most: Math.max(...areas), ap: mean('ap') };
}

async function measure(): Promise<ScoreRow> {
  loadNativeCore({ threads: 1 });
  const dataset = await readAs('graph', 'cora');
  const runs: Scores[] = [];
  for (const seed of SEEDS) {
    const { metrics } = (await record({ seed }, dataset, { recipe: linkPrediction.name })).model;
    runs.push({ auc: metrics.test_auc!, ap: metrics.test_ap! });
  }
  const peer = await pygScores(dataset);
  const [ours, theirs] = [summarize(runs), summarize(peer.runs)];
  const bar = Math.max(LEAST_AUC, theirs.auc - TOLERANCE);
  const target = Number((bar / theirs.auc).toFixed(3));
  return {
    work: WORK,
    peer: `PyG ${peer.version}`,
    ratio: ours.auc / theirs.auc,
    target,
    met: ours.auc >= bar,
    ours,
    theirs,
  };
}

export function linkWorks(): ScoreWork[] {
  return [{ name: WORK, missing: missingDataset('cora'), measure }];
}
