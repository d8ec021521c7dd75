/** The row of `npm run bench` that sets the quality of metapath2vec's vectors beside that of PyG's. */
import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { HeteroDataset } from '#data';
import { HeteroGraph } from '#graph';
import { packageFolder } from '#local';
import { saveSafetensors, scope, stack, tensor } from '#tensor';
import { embed, type Embeddings, loadNativeCore, type Metrics } from '#train';
import { record } from '../../../libs/train/testing/index.ts';
import { testPython } from '../../python/environment.ts';
import { missingDataset, readAs } from '../datasets.ts';
import type { ScoreRow, ScoreWork } from '../scores.ts';

const WORK = 'embedding: metapath2vec on acm-hgsl';
const METAPATH = 'paper-author-paper-subject-paper';
/** Both sides get these, and keep their best epoch by validation. */
const PARAMS = {
  seed: 0,
  width: 64,
  walks_per_node: 4,
  walk_length: 20,
  window: 5,
  negatives: 5,
  batch_size: 128,
  lr: 0.01,
  epochs: 12,
  patience: 12,
};

function peerInputs(dataset: HeteroDataset, { ids, width, values }: Embeddings): Uint8Array {
  const { steps } = new HeteroGraph(dataset).parseMetapath(METAPATH);
  return scope(() =>
    saveSafetensors(
      new Map([
        ['ours', tensor(values, [ids.length, width])],
        ['labels', tensor(dataset.labels!.values)],
        ['split', tensor(dataset.splits[0]!)],
        ...steps.map(
          ({ sources, targets }, i) => [`step${i}`, stack([tensor(sources), tensor(targets)])] as const,
        ),
      ]),
    ),
  );
}

async function measure(): Promise<ScoreRow> {
  loadNativeCore({ threads: 1 });
  const dataset = await readAs('hetero', 'acm-hgsl');
  const { model } = await record({ ...PARAMS, metapaths: [METAPATH] }, dataset, { recipe: 'node-embedding' });
  const folder = await mkdtemp(join(tmpdir(), 'runyard-bench-'));
  try {
    const file = join(folder, 'inputs.safetensors');
    await writeFile(file, peerInputs(dataset, await embed({ ...model, dataset, device: 'cpu' })));
    const counts = Object.fromEntries(dataset.nodeTypes.map(({ name, rowCount }) => [name, rowCount]));
    const job = JSON.stringify({ file, params: PARAMS, types: METAPATH.split('-'), counts });
    const script = join(packageFolder(), 'test', 'bench', 'embeddings', 'pyg_metapath2vec.py');
    const peer = promisify(execFile)(await testPython(), [script, job]);
    peer.child.stderr?.pipe(process.stderr);
    const { version, ours, theirs } = JSON.parse((await peer).stdout) as {
      version: string;
      ours: Metrics;
      theirs: Metrics;
    };
    const ratio = ours.test_macro_f1! / theirs.test_macro_f1!;
    return { work: WORK, peer: `PyG ${version}`, ratio, target: 1, met: ratio >= 1, ours, theirs };
  } finally {
    await rm(folder, { recursive: true });
  }
}

export const embeddingWorks = (): ScoreWork[] => [
  { name: WORK, missing: missingDataset('acm-hgsl'), measure },
];
