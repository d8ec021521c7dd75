import { z } from 'zod';
import type { ModelDefinition, TrainingDefaults } from '#models';
import type { RecipeDescription } from '#protocol';
import { ConfigError } from './errors.ts';
import { toolboxProblems } from './toolbox/checks.ts';
import {
  type InitializerParams,
  initializerKeys,
  optimizerKeys,
  type OptimizerParams,
  scheduleKeys,
} from './toolbox/keys.ts';
import type { ScheduleChoice } from './toolbox/schedule.ts';

const MAX_COUNT = 2 ** 31 - 1;

export const count = (fallback: number, description: string): z.ZodDefault<z.ZodInt> =>
  z.int().min(1).max(MAX_COUNT).default(fallback).describe(description);

interface LoopParams extends TrainingDefaults {
  model: string;
  seed: number;
  monitor: string;
  keep_checkpoints: number | 'all';
  max_minutes: number | null;
}

/** What the training loop reads, whatever the recipe. */
export type FitParams = LoopParams & OptimizerParams & ScheduleChoice & InitializerParams;

/** A schema for each key of `Params`. */
type ShapeOf<Params> = { [Key in keyof Params]-?: z.ZodType<Params[Key]> };

/** `monitors` are the validation metrics that can pick the best epoch, the default first. */
function loopShape(
  model: string,
  defaults: TrainingDefaults,
  monitors: readonly [string, ...string[]],
): ShapeOf<LoopParams> {
  return {
    model: z.literal(model).default(model).describe('The model to train'),
    seed: z.int().min(0).default(0).describe('Decides first weights, batches, samples and dropout'),
    epochs: count(defaults.epochs, 'The most epochs to train'),
    patience: count(defaults.patience, 'Stop after this many epochs without a better validation score'),
    max_minutes: z
      .number()
      .positive()
      .nullable()
      .default(null)
      .describe('Start no epoch that would end after this much training'),
    monitor: z.enum(monitors).default(monitors[0]).describe('The metric that picks the best epoch'),
    batch_size: count(defaults.batch_size, 'Examples in each training step'),
    lr: z.number().positive().default(defaults.lr).describe('Learning rate'),
    weight_decay: z.number().min(0).default(defaults.weight_decay).describe('L2 penalty on all weights'),
    keep_checkpoints: z
      .union([z.int().min(1).max(MAX_COUNT), z.literal('all')])
      .default(2)
      .describe('How many of the newest checkpoints to keep, or "all"'),
  };
}

/** With those defaults that the model's training settings give. */
function withDefaults(keys: Record<string, z.ZodDefault>, defaults: object): z.ZodRawShape {
  const entries = Object.entries(keys).map(([key, schema]) => [
    key,
    key in defaults
      ? z._default(schema.unwrap(), Reflect.get(defaults, key)).meta({ ...schema.meta() })
      : schema,
  ]);
  return Object.fromEntries(entries);
}

interface RecipeKeys {
  monitors: readonly [string, ...string[]];
  shape: z.ZodRawShape;
  /** If batches take their own steps, by the optimizer's `stepRows`. */
  steps?: 'rows';
}

/** A model's whole schema: the training loop's keys, the model's own with their checks, and the recipe's. */
export function paramsSchema(
  name: string,
  model: Pick<ModelDefinition<unknown>, 'params' | 'training'>,
  recipe: RecipeKeys,
): z.ZodObject {
  const toolbox = { ...optimizerKeys, ...scheduleKeys, ...initializerKeys };
  const shape: z.ZodRawShape = {
    ...loopShape(name, model.training, recipe.monitors),
    ...model.params.shape,
    ...withDefaults(toolbox, model.training),
    ...recipe.shape,
  };
  return z.strictObject(shape).superRefine((params, context) => {
    for (const { code, path, message } of model.params.safeParse(params).error?.issues ?? []) {
      if (code === 'custom') context.addIssue({ code, path, message });
    }
    const checked = params as unknown as Parameters<typeof toolboxProblems>[0];
    for (const problem of toolboxProblems(checked, recipe.steps === 'rows'))
      context.addIssue({ code: 'custom', ...problem });
  });
}

/** The entry with this name, or an error that lists the names. */
export function choose<T>(what: string, name: unknown, entries: Readonly<Record<string, T>>): T {
  const entry = typeof name === 'string' && Object.hasOwn(entries, name) ? entries[name] : undefined;
  if (entry === undefined) {
    throw new ConfigError(
      `There is no ${what} ${JSON.stringify(name)}. Give one of ${Object.keys(entries).join(', ')}.`,
    );
  }
  return entry;
}

export function parseOrRefuse<T>(schema: z.ZodType<T>, value: unknown, subject: string): T {
  const parsed = schema.safeParse(value, { reportInput: true });
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ code, path, input, message }) =>
    code === 'custom' || path.length === 0
      ? message
      : `${path.join('.')} is ${JSON.stringify(input)}. ${message}.`,
  );
  throw new ConfigError(`${subject}: ${problems.join(' ')}`);
}

/** A recipe's `models`, from a registry and the way in which the recipe makes each model's schema. */
export function describeModels<Model extends { description: string }>(
  models: Readonly<Record<string, Model>>,
  schemaOf: (name: string, model: Model) => z.ZodObject,
): RecipeDescription['models'] {
  return Object.fromEntries(
    Object.entries(models).map(([name, model]) => [
      name,
      { description: model.description, params: schemaOf(name, model) },
    ]),
  );
}
