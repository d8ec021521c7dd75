import { linkLoader } from '#graph';
import { binaryCrossEntropy, type Tensor } from '#tensor';
import type { TrainingBatch } from '../fit.ts';
import type { FitParams } from '../params.ts';
import type { Run } from '../run.ts';
import type { ConnectedEncoder } from './encoder.ts';
import type { LinkNetwork } from './model.ts';
import type { LinkParams } from './params.ts';
import type { Relation } from './relation.ts';
import { linkLogits } from './scorer.ts';
import type { LinkSplit } from './split.ts';

/** A batch's links are missing from its messages, so a larger share would leave too little of the graph. */
const MAX_EXCLUDED_SHARE = 1 / 4;

/** One epoch's batches for a seed. */
export function trainingBatches(
  network: LinkNetwork,
  encoder: ConnectedEncoder,
  {
    relation,
    split,
    params,
    run,
  }: { relation: Relation; split: LinkSplit; params: FitParams & LinkParams; run: Run },
): (seed: number) => Generator<TrainingBatch> {
  const linkCount = split.train.sources.length;
  const excludes = params.exclude_targets && !params.full_batch;
  const largest = excludes ? Math.ceil(linkCount * MAX_EXCLUDED_SHARE) : linkCount;
  if (excludes && params.batch_size > largest)
    run.print(
      `Batches hold ${largest} links and not ${params.batch_size}, so that enough are left to pass messages.`,
    );
  const { device } = run;
  const whole = {
    fanouts: encoder.sampling.fanouts.map(() => -1),
    strategy: 'uniform',
    batchSize: linkCount,
  } as const;
  const options = {
    ...encoder.sampling,
    batchSize: Math.min(params.batch_size, largest),
    ...(params.full_batch && whole),
    shuffle: true,
    exclude: excludes ? 'targets-and-reverses' : 'none',
    // Strict against the training links only: to avoid the held-out ones would tell the model which they are.
    negatives: {
      ratio: params.negative_ratio,
      form: params.negative_form,
      strict: params.strict_negatives,
      bothWays: true,
      sources: relation.sources,
      targets: relation.targets,
    },
  } as const;
  return function* batches(seed) {
    for (const batch of linkLoader(encoder.graph, split.train, { ...options, seed })) {
      const loss = (): Tensor => {
        const pairs = { sources: batch.pairs.sources.to(device), targets: batch.pairs.targets.to(device) };
        const logits = linkLogits(network.head, encoder.encode(batch), pairs, device);
        return binaryCrossEntropy(logits.flatten(), batch.isLink.to(device));
      };
      yield { size: batch.isLink.numel, loss };
    }
  };
}
