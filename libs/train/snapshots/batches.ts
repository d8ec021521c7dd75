/** The training steps of an epoch, each of which accumulates the gradients of several windows. */
import { keyedDraws, rowsAt } from '#graph';
import { arange, call, scope, type Tensor, tensor } from '#tensor';
import type { TrainingBatch } from '../fit.ts';
import { choose } from '../params.ts';
import type { SnapshotModel } from './model.ts';
import type { LearningParams } from './params.ts';
import type { Protocol } from './protocol.ts';
import { horizonOf } from './targets.ts';

/** `counts` has the training examples of each of `classes`. */
function classWeights(
  given: LearningParams['class_weights'],
  classes: readonly string[],
  counts: readonly number[],
): number[] {
  if (given === 'none') return classes.map(() => 1);
  if (given === 'balanced') return counts.map((count) => 1 / Math.max(count, 1));
  const known = Object.fromEntries(classes.map((name) => [name, true]));
  for (const name of Object.keys(given)) choose('class for class_weights', name, known);
  return classes.map((name) => (Object.hasOwn(given, name) ? given[name]! : 1));
}

export function trainingBatches(
  model: SnapshotModel,
  protocol: Protocol,
  { batch_size: size, class_weights: given, negatives = 1 }: LearningParams & { negatives?: number },
): (seed: number) => Iterable<TrainingBatch> {
  const { task, outputs } = protocol;
  const snapshots = protocol.snapshotsOf('train');
  const countsIn = (some: readonly number[]): number[] =>
    protocol
      .countsIn(some)
      .map((count, each) => (task === 'links' && each === 0 ? count * negatives : count));
  const weights = classWeights(given, outputs, countsIn(snapshots));

  /** This worker's share of the weighted mean over a snapshot's examples. */
  function snapshotLoss(index: number, seed: number): Tensor {
    const examples = protocol.examples(index, { seed, negatives });
    const predicted = model.forward(model.embed(index - horizonOf(task)), examples);
    const truth = examples.truth.to(model.device);
    const counts = countsIn([index]);
    if (task === 'values') return predicted.flatten().sub(truth).pow(2).sum().div(counts[0]!);
    const total = counts.reduce((sum, count, each) => sum + count * weights[each]!, 0);
    const shares = rowsAt(tensor(weights.map((weight) => -weight / total)).to(model.device), truth);
    return call('aten::log_softmax.int', predicted, 1)
      .gather(1, truth.unsqueeze(1))
      .flatten()
      .mul(shares)
      .sum();
  }

  /** All but the last window are backpropagated here and freed, so that memory holds one at a time. */
  function accumulatedLoss(some: readonly number[], seed: number): Tensor {
    // The training loop takes the mean over workers, and each has a share of a sum.
    const share = (index: number): Tensor =>
      snapshotLoss(index, seed).mul(model.history.peers.size / some.length);
    let earlier = 0;
    for (const index of some.slice(0, -1)) {
      earlier += scope(() => {
        const loss = share(index);
        loss.backward();
        return loss.item();
      });
    }

    return share(some.at(-1)!).add(earlier);
  }

  return function* (seed) {
    const order = scope(() =>
      keyedDraws(seed, [arange(snapshots.length)], 2 ** 31)
        .sort()[1]
        .toArray(),
    );
    for (let start = 0; start < order.length; start += size) {
      const some = order.slice(start, start + size).map((place) => snapshots[place]!);
      yield { size: some.length, loss: () => accumulatedLoss(some, seed) };
    }
  };
}
