/** One epoch of training: its steps, alone or in lockstep with other workers, and its validation. */
import { averageGradients, type ProcessGroup, temporalSamplingMs } from '#graph';
import {
  manualSeed,
  type Module,
  type Optimizer,
  type Scheduler,
  scope,
  type StateDict,
  type Tensor,
} from '#tensor';
import { agreeOn } from './distributed/in-step.ts';
import { pause } from './pause.ts';
import type { Metrics } from './run.ts';
import { deriveSeed } from './seeds.ts';

export interface TrainingBatch {
  /** How many examples the loss is a mean over. One worker of several may have none. */
  size: number;
  /** Called once, inside a scope. A batch with sparse gradients takes its own step, at `optimizer.lr`, and gives a loss without a gradient. */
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
  /** For a schedule per step that spans training. Without it, one epoch's batches are counted, and `loss` is not called. */
  stepsPerEpoch?: number;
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

export function countSteps(problem: Problem, seed: number): number {
  manualSeed(seed);
  let steps = 0;
  for (const _ of problem.batches(seed)) steps += 1;
  return steps;
}

/** Moves the schedule on between batches. Its move after the last one is left to the end of the epoch. */
function* paced(batches: Iterable<TrainingBatch>, scheduler: Scheduler): Generator<TrainingBatch> {
  let steps = 0;
  for (const batch of batches) {
    if (steps++ > 0) scheduler.step();
    yield batch;
  }
}

/** Adds the time that each batch takes to arrive to `waited`. */
function* timed(batches: () => Iterable<TrainingBatch>, waited: { ms: number }): Generator<TrainingBatch> {
  // Temporal sampling is counted apart, wherever it happens.
  const now = (): number => performance.now() - temporalSamplingMs();
  let asked = now();
  for (const batch of batches()) {
    waited.ms += now() - asked;
    yield batch;
    asked = now();
  }
  waited.ms += now() - asked;
}

/** The last three add up to the first. They are kept apart from metrics, which a seed must reproduce. */
type EpochTimes = Record<`${'epoch' | 'sampling' | 'training' | 'validation'}_seconds`, number>;

export async function runEpoch(
  problem: Problem,
  optimizer: Optimizer,
  perStep: Scheduler | undefined,
  seed: number,
  signal: AbortSignal,
): Promise<{ metrics: Metrics; times: EpochTimes }> {
  const { network, group } = problem;
  const started = performance.now();
  // Or all workers would drop the same units.
  manualSeed(group ? deriveSeed(seed, 'worker', group.rank) : seed);
  network.train();
  const [waited, drawnBefore] = [{ ms: 0 }, temporalSamplingMs()];
  const batches = timed(() => problem.batches(seed), waited);
  const train_loss = await trainEpoch(
    perStep ? paced(batches, perStep) : batches,
    optimizer,
    signal,
    group && together(group, network.parameters()),
  );
  const trained = performance.now();
  const samplingMs = waited.ms + temporalSamplingMs() - drawnBefore;
  network.eval();
  const metrics = { train_loss, ...(await problem.validate()) };
  const validated = performance.now();
  const times: EpochTimes = {
    epoch_seconds: (validated - started) / 1000,
    sampling_seconds: samplingMs / 1000,
    training_seconds: (trained - started - samplingMs) / 1000,
    validation_seconds: (validated - trained) / 1000,
  };
  if (!group) return { metrics, times };
  return { metrics: agreeOn(group, metrics), times: agreeOn(group, times) as EpochTimes };
}
