/** `npm run accuracy`: each model's test scores with default parameters, against the bar that it must reach. */
import { availableParallelism } from 'node:os';
import { Command } from 'commander';
import { loadNativeCore, type Metrics, train, type TrainedModel, type TrainingTask } from '#train';
import { chooseRows, count, jsonObject } from './arguments.ts';
import { type Bar, BARS } from './bars.ts';
import { missingDataset, readPublic } from './datasets.ts';

/** A run that takes longer gets only one seed. */
const SHORT_RUN_MINUTES = 10;

const program = new Command('npm run accuracy --')
  .description('Trains each model with its defaults, and compares its test score with its bar')
  .argument('[names...]', 'only the rows whose name contains one of these')
  .option('--minutes <n>', 'the most that a run may train', count, 45)
  .option('--threads <n>', 'threads to train on', count, availableParallelism())
  .option('--seeds <n>', 'the most seeds to run', count)
  .option('--params <json>', 'parameters in place of the defaults', jsonObject)
  .parse();
const options = program.opts<{ minutes: number; threads: number; seeds?: number; params?: object }>();

async function trainOnce(label: string, task: TrainingTask): Promise<TrainedModel & { epochs: number }> {
  const saved: TrainedModel[] = [];
  let epochs = 0;
  await train(task, {
    device: 'cpu',
    resumeFrom: undefined,
    signal: new AbortController().signal,
    log() {},
    print: (line) => console.error(`${label}: ${line}`),
    saveCheckpoint: async ({ step }) => void (epochs = step),
    saveModel: async (model) => void saved.push(model),
  });
  return { ...saved[0]!, epochs };
}

/** The test metrics. A link model on labelled events also gets `node_auc`, from a classifier that starts from it. */
async function testScores(
  { name, recipe, model, params: given }: Bar,
  dataset: TrainingTask['dataset'],
  seed: number,
): Promise<Metrics> {
  const label = `${name}, seed ${seed}`;

  const params = {
    model,
    seed,
    max_minutes: options.minutes,
    ...given,
    ...options.params,
  };
  const trained = await trainOnce(label, { recipe, params, dataset });
  const scores = Object.fromEntries(
    Object.entries(trained.metrics).filter(([key]) => /^test_(?!edgebank|loss)/.test(key)),
  );
  if (
    recipe === 'temporal-link-prediction' &&
    dataset.kind === 'events' &&
    dataset.eventLabels &&
    model !== 'edgebank'
  ) {
    const task = { recipe: 'temporal-node-classification', params: { seed }, dataset, inputModel: trained };
    scores.node_auc = (await trainOnce(label, task)).metrics.test_auc!;
  }
  return { ...scores, best_epoch: trained.step, epochs: trained.epochs };
}

async function measure(bar: Bar): Promise<void> {
  const dataset = await readPublic(bar.dataset);
  const runs: Metrics[] = [];
  while (
    runs.length < Math.min(bar.seeds, options.seeds ?? Infinity) &&
    (runs[0]?.minutes ?? 0) < SHORT_RUN_MINUTES
  ) {
    const started = process.cpuUsage();
    const scores = await testScores(bar, dataset, runs.length);
    // Processor time, so that other work on the machine does not decide the number of seeds.
    const { user, system } = process.cpuUsage(started);
    runs.push({ ...scores, minutes: (user + system) / 60e6 / options.threads });
  }
  const meanOf = (key: string): number => runs.reduce((sum, run) => sum + run[key]!, 0) / runs.length;
  const short = (value: number): number => Number(value.toPrecision(4));
  const [least, most] = bar.range ?? [0, Infinity];
  const met = meanOf(bar.metric) >= least && meanOf(bar.metric) <= most;
  console.log(
    `${bar.name}: ${bar.range ? `${short(least)} to ${short(most)} ${met ? 'met' : 'MISSED'}` : 'no bar'}`,
  );
  for (const key of Object.keys(runs[0]!)) {
    console.log(`  ${key} ${short(meanOf(key))} (${runs.map((run) => short(run[key]!)).join(', ')})`);
  }
  if (!met) process.exitCode = 1;
}

loadNativeCore(options);
for (const bar of chooseRows(program, BARS)) {
  const missing = missingDataset(bar.dataset);
  if (missing) console.error(`Skipped ${bar.name}: ${missing}.`);
  else await measure(bar);
}
