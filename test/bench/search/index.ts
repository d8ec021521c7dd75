/** The rows of `npm run bench` that measure how well a search chooses, and not how fast anything runs. */
import { missingDataset } from '../datasets.ts';
import { median } from '../rows.ts';
import type { ScoreRow, ScoreWork } from '../scores.ts';
import { TEST_FUNCTIONS, type TestFunction } from './functions.ts';
import { compareAsha } from './pruning.ts';
import { ourRegret, startOptuna } from './regret.ts';

const TRIALS = 100;
const SEEDS = Array.from({ length: 20 }, (_, seed) => seed);
const ACCURACY_TOLERANCE = 0.01;

async function measureRegret(work: string, target: TestFunction): Promise<ScoreRow> {
  const optuna = await startOptuna();
  const regrets: number[] = [];
  try {
    for (const seed of SEEDS) regrets.push(await optuna.regret(target, seed, TRIALS));
  } finally {
    optuna.stop();
  }
  const [ours, theirs] = [median(SEEDS.map((seed) => ourRegret(target, seed, TRIALS))), median(regrets)];
  const sides = { ours: { regret: ours }, theirs: { regret: theirs } };
  return {
    work,
    peer: `Optuna ${optuna.version}`,
    ratio: theirs / ours,
    target: 1,
    met: ours <= theirs,
    ...sides,
  };
}

async function measureAsha(work: string, seed: number): Promise<ScoreRow> {
  const { asha, full } = await compareAsha(seed);
  const [ratio, target] = [full.epochs / asha.epochs, 3];
  // Accuracies are fractions, so a gap of exactly the tolerance may be off in its last digit.
  const met = ratio >= target && full.accuracy - asha.accuracy <= ACCURACY_TOLERANCE + 1e-6;
  return { work, peer: 'the full sweep', ratio, target, met, ours: { ...asha }, theirs: { ...full } };
}

export function searchWorks(): ScoreWork[] {
  const regrets = TEST_FUNCTIONS.map((target) => {
    const name = `search: tpe on ${target.name}`;
    return { name, measure: () => measureRegret(name, target) };
  });
  const prunings = [0, 1].map((seed) => {
    const name = `search: asha on cora, seed ${seed}`;
    return { name, missing: missingDataset('cora'), measure: () => measureAsha(name, seed) };
  });
  return [...regrets, ...prunings];
}
