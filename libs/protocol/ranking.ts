import { z } from 'zod';
import type { Where } from './queries.ts';
import type { ModelRecord } from './records.ts';
import { closedObject, Id, Label, ProjectName, Timestamp, type Goal, type Objective } from './values.ts';

export interface BestQuery {
  metric?: string;
  goal?: Goal;
  where?: Where;
}

/** Runs that differ only in these are repeats of one configuration. */
export const SEED_PARAMS: readonly string[] = ['seed', 'random_seed', 'random_state'];

/** Tags that begin so say how a score was measured. */
export const PROTOCOL_TAG = 'protocol_';

/** Which way is better, going by a metric's name. */
export function inferGoal(metric: string): Goal {
  const smallerIsBetter = /(^|[^a-z])(loss|error|err|mse|rmse|mae|mape|nll|perplexity|seconds)([^a-z]|$)/i;
  return smallerIsBetter.test(metric) ? 'min' : 'max';
}

/** What a model and its like are ranked by. One sweep on a test metric must not make a project choose by test scores. */
export function validationObjective({ objective, metrics }: ModelRecord): Objective | null {
  if (!objective) return null;
  const metric = objective.metric.replace(/^(train|test)_/, 'val_');
  return Object.hasOwn(metrics, metric) ? { ...objective, metric } : objective;
}

export const AliasName = z
  .string()
  .regex(/^(?!\.+$)[\w.-]{1,255}$/, 'must be 1 to 255 letters, digits, dots, dashes or underscores');

export const AliasChange = closedObject({
  model: z.string().min(1).meta({ description: "A model's id, or `@` and another alias." }),
  note: Label.optional(),
});
export type AliasChange = z.infer<typeof AliasChange>;

export const AliasRecord = z
  .object({
    project: ProjectName,
    name: AliasName,
    scope: z.string().nullable().meta({ description: "In MLflow's registry, the registered model's name." }),
    modelId: Id.nullable().meta({ description: 'Null once the alias is removed. Its history stays.' }),
    history: z
      .array(z.object({ modelId: Id.nullable(), at: Timestamp, note: z.string().nullable() }))
      .meta({ description: 'Newest first.' }),
  })
  .meta({ id: 'Alias' });
export type AliasRecord = z.infer<typeof AliasRecord>;
