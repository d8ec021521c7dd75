/** The row of `npm run bench` that sets R-GCN beside PyG's, with the same parameters on the same split of ACM. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Features, HeteroDataset } from '#data';
import { packageFolder } from '#local';
import { loadNativeCore } from '#train';
import { nodeClassification } from '../../../libs/train/recipes/node-classification.ts';
import { splitRows } from '../../../libs/train/rows.ts';
import { record } from '../../../libs/train/testing/index.ts';
import { testPython } from '../../python/environment.ts';
import { missingDataset, readAs } from '../datasets.ts';
import type { ScoreRow, ScoreWork } from '../scores.ts';

const WORK = 'hetero: rgcn on acm';
const SEEDS = [0, 1, 2];
const TOLERANCE = 0.015;
/** The split with 60 labels a class. */
const PARAMS = { model: 'rgcn', split_index: 2 };

function plainArrays(features: Features): object {
  if (features.layout !== 'sparse') throw new Error("ACM's features were not read as sparse.");
  const { offsets, columns, values, width } = features;
  return { offsets: [...offsets], columns: [...columns], values: [...values], width };
}

async function pygScores(dataset: HeteroDataset): Promise<{ version: string; scores: number[] }> {
  const { nodeTypes, edgeTypes } = dataset;
  const parts = Object.entries(splitRows(dataset, PARAMS.split_index)).map(([part, rows]) => [
    part,
    [...rows],
  ]);
  const job = {
    ...Object.fromEntries(parts),
    params: nodeClassification.models.rgcn!.params.parse(PARAMS),
    seeds: SEEDS,
    labels: [...nodeTypes[0]!.labels!.values],
    nodeTypes: nodeTypes.map(({ name, rowCount, features }) => ({
      name,
      count: rowCount,
      features: features && plainArrays(features),
    })),
    edgeTypes: edgeTypes.map((type) => [
      type.source,
      type.name,
      type.target,
      [[...type.sources], [...type.targets]],
    ]),
  };
  const peer = promisify(execFile)(await testPython(), [
    join(packageFolder(), 'test/bench/hetero/pyg_rgcn.py'),
  ]);
  peer.child.stdin!.on('error', () => undefined).end(JSON.stringify(job));
  return JSON.parse((await peer).stdout);
}

const spread = (scores: readonly number[]): Record<'macro_f1' | 'least' | 'most', number> => ({
  macro_f1: scores.reduce((sum, score) => sum + score) / scores.length,
  least: Math.min(...scores),
  most: Math.max(...scores),
});

async function measure(): Promise<ScoreRow> {
  loadNativeCore({ threads: 1 });
  const dataset = await readAs('hetero', 'acm');
  const scores: number[] = [];
  for (const seed of SEEDS)
    scores.push(
      (await record({ ...PARAMS, seed }, dataset, { saveCheckpoint: async () => {} })).model.metrics
        .test_macro_f1!,
    );
  const peer = await pygScores(dataset);
  const [ours, theirs] = [spread(scores), spread(peer.scores)];
  const [ratio, target] = [ours.macro_f1 / theirs.macro_f1, 1 - TOLERANCE / theirs.macro_f1];
  return {
    work: WORK,
    peer: `PyG ${peer.version}`,
    ours,
    theirs,
    ratio,
    target: Number(target.toFixed(3)),
    met: ratio >= target,
  };
}

export function heteroWorks(): ScoreWork[] {
  return [{ name: WORK, missing: missingDataset('acm'), measure }];
}
