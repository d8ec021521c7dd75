import { averageGradients, type ProcessGroup } from '#graph';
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
import { agreeOn, takeFirstWeights } from './distributed/in-step.ts';
import { ConfigError } from './errors.ts';
import type { FitParams } from './params.ts';
import { pause } from './pause.ts';
import type { Metrics, Run } from './run.ts';
import { deriveSeed } from './seeds.ts';

export interface TrainingBatch {
  /** How many examples the loss is a mean over. One worker of several may have none. */
  size: number;
  /** Called once, inside a scope. A batch with sparse gradients takes its own step, and gives a loss without a gradient. */
  loss(optimizer: Optimizer): Tensor;
}

/** What a recipe gives the training loop. */
export interface Problem {
  /** Already on its device. */
  network: Module;
  /** The part of its state that an epoch goes on from, if each epoch resets the rest. */
  lasting?: StateDict;
  /** The workers that train together. Each gives as many batches, and together they make one step's. */
  group?: ProcessGroup;
  /** The part of the network's state that differs from worker to worker. */
  ownState?: StateDict;
  /** One epoch. All of its randomness must come from `seed` or from LibTorch's generator. */
  batches(seed: number): Iterable<TrainingBatch>;
  /** Gives `val_loss` and whatever else can be monitored. The network is in evaluation mode. */
  validate(): Promise<Metrics>;
}

/** Leaves a batch's gradient on the parameters, and gives its mean loss and its size. */
type Backpropagate = (batch: TrainingBatch, optimizer: Optimizer) => { loss: number; size: number };

const alone: Backpropagate = (batch, optimizer) => {
  const loss = batch.loss(optimizer);
  // A baseline has nothing to learn, and only takes the batch in.
  if (loss.requiresGrad) loss.backward();
  return { loss: loss.item(), size: batch.size };
};

const sumOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value);

/** Every worker ends with the gradient, loss and size that one process would have for the joined batch. */
function together(group: ProcessGroup, parameters: readonly Tensor[]): Backpropagate {
  return (batch, optimizer) => {
    const size = sumOf(group.collect(batch.size));
    const loss = batch.loss(optimizer);
    // Weighted before the backward pass, since that carries gradients to the owners of fetched rows.
    if (loss.requiresGrad) loss.mul((batch.size * group.size) / size).backward();
    averageGradients(group, parameters);
    return { loss: sumOf(group.collect(batch.size > 0 ? loss.item() * batch.size : 0)) / size, size };
  };
}

/** Takes a step for each batch, and gives the mean loss. It stops at once if the loss is not finite. */
export async function trainEpoch(
  batches: Iterable<TrainingBatch>,
  optimizer: Optimizer,
  signal?: AbortSignal,
  backpropagate = alone,
): Promise<number> {
  let [total, examples] = [0, 0];
  for (const batch of batches) {
    const { loss, size } = scope(() => {
      optimizer.zeroGrad();
      const measured = backpropagate(batch, optimizer);
      optimizer.step();
      return measured;
    });
    if (!Number.isFinite(loss)) return loss;
    total += loss * size;
    examples += size;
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
): Promise<{ metrics: Metrics; seconds: number }> {
  const { network, group } = problem;
  const started = performance.now();
  // Or all workers would drop the same units.
  manualSeed(group ? deriveSeed(seed, 'worker', group.rank) : seed);
  network.train();
  const train_loss = await trainEpoch(
    problem.batches(seed),
    optimizer,
    signal,
    group && together(group, network.parameters()),
  );
  network.eval();
  const measured = {
    train_loss,
    ...(await problem.validate()),
    seconds: (performance.now() - started) / 1000,
  };
  const { seconds, ...metrics } = group ? agreeOn(group, measured) : measured;
  return { metrics, seconds: seconds! };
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
    const { group } = problem;
    if (group) takeFirstWeights(group, problem.network.parameters());
    const model = problem.network.stateDict();
    const state: TrainingState = {
      model,
      lasting: problem.lasting ?? model,
      optimizer: optimizer.stateDict(),
      best: arena.run(() => cloneState(model)),
      ...(group && { workers: { group, ownState: problem.ownState ?? new Map() } }),
    };
    requireStorable(state);
    const progress: Progress = run.resumeFrom
      ? restoreCheckpoint(state, run.resumeFrom)
      : { epoch: 0, seconds: 0 };
    if (run.resumeFrom) run.print(`Resuming after epoch ${progress.epoch}.`);

    while (goesOn(progress, params)) {
      const epoch = ++progress.epoch;
      const { metrics, seconds } = await runEpoch(
        problem,
        optimizer,
        deriveSeed(params.seed, 'epoch', epoch),
        run.signal,
      );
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
      const checkpoint = takeCheckpoint(state, progress);
      if (checkpoint) await run.saveCheckpoint(checkpoint, params.keep_checkpoints);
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
