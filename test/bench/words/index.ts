/** The rows of `npm run bench` that set skip-gram's speed and analogies on PTB beside gensim's. */
import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { documentAt, encodeNpy, type TextDataset, trainingDocuments } from '#data';
import { embed, loadNativeCore, type Metrics } from '#train';
import { record } from '../../../libs/train/testing/index.ts';
import { missingDataset, readAs } from '../datasets.ts';
import { peerFile, pythonFor } from '../environments.ts';
import type { ScoreRow, ScoreWork } from '../scores.ts';

/** gensim's defaults. Each side keeps its own update rule and learning rate. */
const PARAMS = {
  width: 100,
  window: 5,
  negatives: 5,
  subsample: 1e-3,
  min_count: 5,
  tokenizer: 'whitespace',
};
const SEEDS = 3;

const meanOf = (runs: readonly Metrics[]): Metrics =>
  Object.fromEntries(
    Object.keys(runs[0]!).map((key) => [key, runs.reduce((sum, run) => sum + run[key]!, 0) / runs.length]),
  );

/** gensim scores both sides, on the questions that we test on. Our time includes validation, and theirs no more than training. */
async function compareOnce(
  dataset: TextDataset,
  params: Record<string, unknown>,
  threads: number,
  folder: string,
): Promise<[Metrics, Metrics]> {
  const { model, points } = await record(params, dataset, {
    recipe: 'word-embedding',
    saveCheckpoint: async () => {},
  });
  const seconds = points.reduce((sum, [, metrics]) => sum + (metrics.epoch_seconds ?? 0), 0);
  const { ids, width, values } = await embed({ ...model, dataset, device: 'cpu' });
  await writeFile(join(folder, 'vectors.npy'), encodeNpy(values, [ids.length, width]));
  await writeFile(join(folder, 'words.json'), JSON.stringify(ids));
  const job = JSON.stringify({ folder, params, threads });
  const { stdout } = await promisify(execFile)(await pythonFor('gensim'), [peerFile('gensim_side.py'), job]);
  const peer = JSON.parse(stdout) as Record<'words' | 'seconds' | 'ours' | 'theirs', number>;
  return [
    {
      words_per_second: peer.words / seconds,
      analogy_accuracy: peer.ours,
      as_we_score_it: model.metrics.test_analogy_accuracy!,
    },
    { words_per_second: peer.words / peer.seconds, analogy_accuracy: peer.theirs },
  ];
}

async function measure(work: string, epochs: number, threads: number): Promise<ScoreRow> {
  loadNativeCore({ threads });
  const dataset = await readAs('text', 'ptb');
  const folder = await mkdtemp(join(tmpdir(), 'runyard-bench-'));
  try {
    const lines = Array.from(trainingDocuments(dataset), (row) =>
      documentAt(dataset, row).trim().toLowerCase(),
    );
    await writeFile(join(folder, 'text.txt'), lines.join('\n'));
    const tested = dataset.analogies!.flatMap(({ questions }) => questions).filter((_, i) => i % 5 !== 0);
    await writeFile(
      join(folder, 'questions.txt'),
      [': all', ...tested.map((words) => words.join(' '))].join('\n'),
    );
    const runs: [Metrics, Metrics][] = [];
    for (let seed = 0; seed < SEEDS; seed++)
      runs.push(await compareOnce(dataset, { ...PARAMS, epochs, patience: epochs, seed }, threads, folder));
    const [ours, theirs] = [0, 1].map((side) => meanOf(runs.map((pair) => pair[side]!))) as [
      Metrics,
      Metrics,
    ];
    const ratio = Math.min(
      ...['words_per_second', 'analogy_accuracy'].map((key) => ours[key]! / theirs[key]!),
    );
    return { work, peer: 'gensim', ratio, target: 1, met: ratio >= 1, ours, theirs };
  } finally {
    await rm(folder, { recursive: true });
  }
}

export const wordWorks = (threads: number): ScoreWork[] =>
  [5, 20].map((epochs) => {
    const name = `words: skipgram on PTB, ${epochs} epochs`;
    return { name, missing: missingDataset('ptb'), measure: () => measure(name, epochs, threads) };
  });
