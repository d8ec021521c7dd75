import {
  cloneState,
  copyState,
  manualSeed,
  type Module,
  type Optimizer,
  optimizers,
  scope,
  type StateDict,
  type Tensor,
  withArena,
} from '#tensor';
import {
  type Progress,
  requireStorable,
  restoreCheckpoint,
  takeCheckpoint,
  type TrainingState,
} from './checkpoint.ts';
import { ConfigError } from './errors.ts';
import type { FitParams } from './params.ts';
import { pause } from './pause.ts';
import type { Metrics, Run } from './run.ts';
import { deriveSeed } from './seeds.ts';

export interface TrainingBatch {
  /** How many examples the loss is a mean over. */
  size: number;
  /** Called once, inside a scope. */
  loss(): Tensor;
}

/** What a recipe gives the training loop. */
export interface Problem {
  /** Already on its device. */
  network: Module;
  /** The part of its state that an epoch goes on from, if each epoch resets the rest. */
  lasting?: StateDict;
  /** One epoch. All of its randomness must come from `seed` or from LibTorch's generator. */
  batches(seed: number): Iterable<TrainingBatch>;
  /** Gives `val_loss` and whatever else can be monitored. The network is in evaluation mode. */
  validate(): Promise<Metrics>;
}

/** Takes a step for each batch, and gives the mean loss. It stops at once if the loss is not finite. */
export async function trainEpoch(
  batches: Iterable<TrainingBatch>,
  optimizer: Optimizer,
  signal?: AbortSignal,
): Promise<number> {
  let [total, examples] = [0, 0];
  for (const batch of batches) {
    const batchLoss = scope(() => {
      optimizer.zeroGrad();
      const loss = batch.loss();
      // A baseline has nothing to learn, and only takes the batch in.
      if (loss.requiresGrad) loss.backward();
      optimizer.step();
      return loss.item();
    });
    if (!Number.isFinite(batchLoss)) return batchLoss;
    total += batchLoss * batch.size;
    examples += batch.size;
    await pause(signal);
  }
  return total / examples;
}

/** A tie, which is common on a small validation set, goes to the lower loss. */
function improves(metrics: Metrics, best: Metrics | undefined, monitor: string): boolean {
  const score = (of: Metrics): number => (monitor.endsWith('_loss') ? -1 : 1) * (of[monitor] ?? NaN);
  if (!best) return true;
  return (
    score(metrics) > score(best) || (score(metrics) === score(best) && metrics.val_loss! < best.val_loss!)
  );
}

function goesOn({ epoch, seconds, best }: Progress, params: FitParams): boolean {
  const hasTime = epoch === 0 || seconds + seconds / epoch <= 60 * (params.max_minutes ?? Infinity);
  return hasTime && epoch < params.epochs && epoch - (best?.epoch ?? 0) < params.patience;
}

function describeEpoch(epoch: number, metrics: Metrics): string {
  const values = Object.entries(metrics).map(([key, value]) => `${key} ${Number(value.toPrecision(4))}`);
  return `epoch ${epoch}: ${values.join(', ')}`;
}

async function runEpoch(
  problem: Problem,
  optimizer: Optimizer,
  seed: number,
  signal: AbortSignal,
): Promise<Metrics> {
  manualSeed(seed);
  problem.network.train();
  const train_loss = await trainEpoch(problem.batches(seed), optimizer, signal);
  problem.network.eval();
  return { train_loss, ...(await problem.validate()) };
}

/**
 * Trains with early stopping and a checkpoint per epoch, from `run.resumeFrom` if there is one. It leaves the
 * network in evaluation mode as it was at its best epoch, and gives that epoch with its metrics.
 */
export function fit(
  problem: Problem,
  params: FitParams,
  run: Omit<Run, 'saveModel' | 'device'>,
): Promise<{ epoch: number; metrics: Metrics }> {
  return withArena(async (arena) => {
    const { lr, momentum, weight_decay: weightDecay } = params;
    const options = { lr, weightDecay, momentum, beta1: momentum };
    const optimizer = arena.run(
      () => new optimizers[params.optimizer](problem.network.parameters(), options),
    );
    const model = problem.network.stateDict();
    const state: TrainingState = {
      model,
      lasting: problem.lasting ?? model,
      optimizer: optimizer.stateDict(),
      best: arena.run(() => cloneState(model)),
    };
    requireStorable(state);
    const progress: Progress = run.resumeFrom
      ? restoreCheckpoint(state, run.resumeFrom)
      : { epoch: 0, seconds: 0 };
    if (run.resumeFrom) run.print(`Resuming after epoch ${progress.epoch}.`);

    while (goesOn(progress, params)) {
      const epoch = ++progress.epoch;
      const started = performance.now();
      const metrics = await runEpoch(problem, optimizer, deriveSeed(params.seed, 'epoch', epoch), run.signal);
      const seconds = (performance.now() - started) / 1000;
      progress.seconds += seconds;
      run.log({ ...metrics, epoch_seconds: seconds }, epoch);
      run.print(describeEpoch(epoch, metrics));
      if (!Object.values(metrics).every(Number.isFinite)) {
        run.print('The loss is no longer finite, so training stops.');
        break;
      }
      if (improves(metrics, progress.best?.metrics, params.monitor)) {
        progress.best = { epoch, metrics };
        copyState(state.best, model);
      }
      // Before the checkpoint, so that a resumed run cannot have skipped it.
      if (goesOn(progress, params)) await run.endStep?.(epoch);
      await run.saveCheckpoint(takeCheckpoint(state, progress), params.keep_checkpoints);
    }

    if (!progress.best) {
      throw new ConfigError(
        `Training diverged in its first epoch, with lr ${lr}. Lower lr, or scale the features.`,
      );
    }
    run.print(`Keeping epoch ${progress.best.epoch} of ${progress.epoch}, the best by ${params.monitor}.`);
    copyState(model, state.best);
    problem.network.eval();
    return progress.best;
  });
}
