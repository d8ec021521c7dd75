/** Which of the training rows an epoch takes, and in what order. */
import { z } from 'zod';
import type { Labels } from '#data';
import type { Pipeline } from '#graph';
import {
  balancingWeights,
  type DrawOptions,
  randomSampler,
  type Sampler,
  sequentialSampler,
  subsetSampler,
  weightedSampler,
} from '#loading';
import type { Tensor } from '#tensor';
import { ConfigError } from './errors.ts';
import { inBatches } from './row-batches.ts';
import { deriveSeed } from './seeds.ts';

interface Draw extends Required<DrawOptions> {
  /** One per training row. */
  classes: Int32Array;
  /** The same in every epoch. */
  taskSeed: number;
}

const SAMPLERS = {
  random: (draw) => randomSampler(draw.classes.length, draw),
  sequential: ({ count }) => sequentialSampler(count),
  weighted: ({ classes, count, seed }) => weightedSampler(balancingWeights(classes), { count, seed }),
  subset(draw) {
    const seed = deriveSeed(draw.taskSeed, 'subset');
    return subsetSampler(randomSampler(draw.classes.length, { count: draw.count, seed }).indices(0), draw);
  },
} satisfies Record<string, (draw: Draw) => Sampler>;

export const RowSamplingParams = z.object({
  sampler: z
    .enum(Object.keys(SAMPLERS) as (keyof typeof SAMPLERS)[])
    .default('random')
    .describe(
      "An epoch's rows: shuffled, in the data's order, drawn so that classes are balanced, or one fixed part shuffled",
    ),
  train_fraction: z
    .number()
    .positive()
    .max(1)
    .default(1)
    .describe('The share of the training rows that an epoch takes. With subset, the same rows every epoch'),
  with_replacement: z
    .boolean()
    .default(false)
    .describe('Whether random and subset can draw a row twice in an epoch. weighted always can'),
  drop_last: z.boolean().default(false).describe("Leave out an epoch's last batch if it is smaller"),
});

const Params = RowSamplingParams.extend({ batch_size: z.number(), seed: z.number() });

/** One epoch over `rows`. `seed` is the epoch's, and `params` are all of the task's. */
export function trainingBatches(
  rows: Int32Array,
  labels: Labels,
  params: Record<string, unknown>,
  seed: number,
): Pipeline<{ nodes: Tensor }> {
  const { batch_size: batchSize, ...chosen } = Params.parse(params);
  const count = Math.max(1, Math.round(rows.length * chosen.train_fraction));
  const kept = chosen.drop_last ? count - (count % batchSize) : count;
  if (kept === 0) {
    throw new ConfigError(
      `drop_last leaves no batch: batch_size is ${batchSize}, and an epoch has ${count} rows. Lower batch_size.`,
    );
  }
  const sampler = SAMPLERS[chosen.sampler]({
    classes: rows.map((row) => labels.values[row]!),
    count,
    seed,
    taskSeed: chosen.seed,
    withReplacement: chosen.with_replacement,
  });
  const order = sampler.indices(0).map((place) => rows[place]!);
  return inBatches(order.subarray(0, kept), batchSize);
}
