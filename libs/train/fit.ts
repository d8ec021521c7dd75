import { cloneState, copyState, withArena } from '#tensor';
import {
  type Progress,
  requireStorable,
  restoreCheckpoint,
  takeCheckpoint,
  type TrainingState,
} from './checkpoint.ts';
import { takeFirstWeights } from './distributed/in-step.ts';
import { countSteps, type Problem, runEpoch } from './epoch.ts';
import { ConfigError } from './errors.ts';
import type { FitParams } from './params.ts';
import type { Metrics, Run } from './run.ts';
import { deriveSeed } from './seeds.ts';
import { idleInitializerKeys, initialize } from './toolbox/initializer.ts';
import { idleOptimizerKeys, optimizerFor } from './toolbox/optimizer.ts';
import { goalOf, idleScheduleKeys, schedulerFor } from './toolbox/schedule.ts';

export { type Problem, trainEpoch, type TrainingBatch } from './epoch.ts';

/** A tie, which is common on a small validation set, goes to the lower loss. */
function improves(metrics: Metrics, best: Metrics | undefined, monitor: string): boolean {
  const score = (of: Metrics): number => (goalOf(monitor) === 'min' ? -1 : 1) * (of[monitor] ?? NaN);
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

/** A sweep may fix a key that only some of its trials read, so this is no error. */
function describeIdleKeys(params: FitParams): string[] {
  const keys = [...idleOptimizerKeys(params), ...idleScheduleKeys(params), ...idleInitializerKeys(params)];
  const set = keys.filter((key) => (params[key] ?? null) !== null);
  return set.length > 0 ? [`Not used by this optimizer, schedule and initializer: ${set.join(', ')}.`] : [];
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
    describeIdleKeys(params).forEach((line) => run.print(line));
    initialize(problem.network, params);
    const optimizer = arena.run(() => optimizerFor(problem.network.parameters(), params));
    const scheduler = schedulerFor(
      optimizer,
      params,
      () => problem.stepsPerEpoch ?? countSteps(problem, deriveSeed(params.seed, 'epoch', 1)),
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
    if (progress.schedule) scheduler?.load(progress.schedule);

    while (goesOn(progress, params)) {
      const epoch = ++progress.epoch;
      const { metrics, times } = await runEpoch(
        problem,
        optimizer,
        params.schedule_per === 'step' ? scheduler : undefined,
        deriveSeed(params.seed, 'epoch', epoch),
        run.signal,
      );
      progress.seconds += times.epoch_seconds;
      const shown = { ...metrics, ...(scheduler && { lr: optimizer.lr }) };
      run.log({ ...shown, ...times }, epoch);
      run.print(describeEpoch(epoch, shown));
      if (!Object.values(metrics).every(Number.isFinite)) {
        run.print('The loss is no longer finite, so training stops.');
        break;
      }
      if (improves(metrics, progress.best?.metrics, params.monitor)) {
        progress.best = { epoch, metrics };
        copyState(state.best, model);
      }
      scheduler?.observe(metrics[params.monitor] ?? NaN);
      scheduler?.step();
      progress.schedule = scheduler?.state();
      // Before the checkpoint, so that a resumed run cannot have skipped it.
      if (goesOn(progress, params)) await run.endStep?.(epoch);
      const checkpoint = takeCheckpoint(state, progress);
      if (checkpoint) await run.saveCheckpoint(checkpoint, params.keep_checkpoints);
    }

    if (!progress.best) {
      throw new ConfigError(
        `Training diverged in its first epoch, with lr ${params.lr}. Lower lr, or scale the features.`,
      );
    }
    run.print(`Keeping epoch ${progress.best.epoch} of ${progress.epoch}, the best by ${params.monitor}.`);
    copyState(model, state.best);
    problem.network.eval();
    return progress.best;
  });
}
