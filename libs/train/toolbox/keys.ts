/** The parameters that choose and tune the optimizer, the schedule and the initializer, in every recipe. */
import { z } from 'zod';
import { initializers, optimizers, schedules } from '#tensor';

const MAX_MILESTONES = 1000;

const namesOf = <Table extends object>(table: Table): z.ZodEnum<{ [Name in keyof Table & string]: Name }> =>
  z.enum(Object.keys(table) as (keyof Table & string)[]);

/** Null leaves the choice to the optimizer, schedule or initializer, or turns the thing off. */
const unset = <Schema extends z.ZodType>(
  schema: Schema,
  description: string,
): z.ZodDefault<z.ZodNullable<Schema>> => schema.nullable().default(null).describe(description);

/** A listing or a form folds a group's keys away together. */
const inGroup = <Shape extends Record<string, z.ZodType>>(group: string, shape: Shape): Shape =>
  Object.fromEntries(
    Object.entries(shape).map(([key, schema]) => [
      key,
      schema.meta({ description: schema.description, group }),
    ]),
  ) as Shape;

const fraction = z.number().min(0).lt(1);
const positive = z.number().positive();
const amount = z.number().min(0);
const time = z.int().min(0);

export const optimizerKeys = inGroup('optimizer', {
  optimizer: namesOf(optimizers).default('adam').describe('The update rule'),
  momentum: unset(fraction, 'Momentum, or beta1 of Adam and its kin. 0.9, but 0 for rmsprop'),
  beta2: unset(
    fraction,
    'Decay of the mean squared gradient. 0.999, but 0.99 for rmsprop and 0.9 for adadelta',
  ),
  eps: unset(positive, 'Keeps a division from 0. From 1e-10 to 1e-6, by optimizer'),
  initial_accumulator: unset(amount, 'First sum of squared gradients. 0 for adagrad, 0.1 for ftrl'),
  rmsprop_centered: unset(z.boolean(), "Divide by the gradient's deviation, and not its root mean square"),
  nadam_decay: unset(amount, "How fast nadam's momentum rises. 0.004"),
  lars_trust: unset(positive, "A step's length as a share of the weights', before lr. 0.001"),
  ftrl_lr_power: unset(z.number().max(0), 'How the rate falls with the sum of squared gradients. -0.5'),
  ftrl_l1: unset(amount, 'L1 penalty, which makes weights exactly 0'),
  ftrl_l2: unset(amount, 'L2 penalty that steadies the weights'),
  ftrl_shrinkage: unset(amount, 'L2 penalty that shrinks the weights'),
  ftrl_beta: unset(amount, 'Damps the first steps'),
  clip_value: unset(positive, 'Limit on each element of a gradient'),
  clip_norm: unset(positive, "Limit on the length of each tensor's gradient"),
  clip_global_norm: unset(positive, 'Limit on the length of all gradients together'),
});

export const scheduleKeys = inGroup('schedule', {
  schedule: namesOf(schedules).default('constant').describe('How the learning rate changes'),
  schedule_per: z
    .enum(['epoch', 'step'])
    .default('epoch')
    .describe("The unit of the schedule's times, and of warmup"),
  schedule_length: unset(
    time.min(1),
    'Time that linear, polynomial and cosine take (all of training), or between cuts of step (a third)',
  ),
  schedule_gamma: unset(
    positive,
    'Factor of a cut (0.1), or gamma of exponential, natural_exponential and inverse_time (ends at lr / 10)',
  ),
  schedule_milestones: unset(
    z.array(time).min(1).max(MAX_MILESTONES),
    'When piecewise and multi_step (after 1/2 and 3/4 of training) change the rate',
  ),
  schedule_rates: unset(
    z.array(amount).max(MAX_MILESTONES + 1),
    "piecewise's rates: one before the milestones, and one after each",
  ),
  schedule_power: unset(positive, "polynomial's power. 1"),
  final_lr: unset(amount, 'Where linear, polynomial and cosine end, and the least that plateau cuts to. 0'),
  warmup: unset(
    time,
    'Time over which the rate rises, before the schedule. For noam, its own (a tenth of training)',
  ),
  warmup_lr: unset(amount, 'The rate that warmup starts from. One rise above 0'),
  noam_width: unset(positive, "The model's width in noam's formula. Without it, the peak is lr"),
  plateau_patience: unset(
    time,
    'Epochs without a better score that plateau bears. A third of patience, up to 10',
  ),
  plateau_threshold: unset(fraction, 'Share of the best score by which a better one must beat it. 0.0001'),
  plateau_cooldown: unset(time, 'Epochs after a cut that plateau does not count. 0'),
});

export const initializerKeys = inGroup('initializer', {
  initializer: unset(namesOf(initializers), "Draws first weights, in place of the model's own way"),
  initializer_value: unset(
    z.number(),
    "constant's value, or the centre of uniform, normal and truncated_normal. 0",
  ),
  initializer_scale: unset(
    positive,
    'Half-width or deviation of those three (0.05), or the gain of He and Xavier (1)',
  ),
});

type ValuesOf<Shape extends z.ZodRawShape> = Partial<z.output<z.ZodObject<Shape>>>;

export type OptimizerParams = ValuesOf<typeof optimizerKeys>;
export type ScheduleParams = ValuesOf<typeof scheduleKeys>;
export type InitializerParams = ValuesOf<typeof initializerKeys>;
export type ToolboxParams = OptimizerParams & ScheduleParams & InitializerParams;
