/** What specs of every kind share. */
import { z } from 'zod';
import { closedObject, Goal, JsonObject, Key, Label, ProjectName, QueueName, Tags } from './values.ts';
import { LIMITS } from './wire/index.ts';

export const Sort = z.union([z.string(), z.array(z.string()).min(1)]);

/** The first dataset in the order of `sort`, or else the newest. */
export const DatasetQuery = closedObject({ where: JsonObject.optional(), sort: Sort.optional() });
export type DatasetQuery = z.infer<typeof DatasetQuery>;

export const DatasetReference = z
  .union(
    [Label, DatasetQuery],
    'must be a name, name@version, or a query such as { where: { tags.year: 2030 } }',
  )
  .meta({ description: '`name` for the newest version, `name@version`, or a query.' });
export type DatasetReference = z.infer<typeof DatasetReference>;

/** The first model in the order of `sort`, or else the best by `metric`. */
export const ModelQuery = closedObject({
  where: JsonObject.optional(),
  sort: Sort.optional(),
  metric: Key.optional(),
  goal: Goal.optional(),
}).refine(
  ({ sort, metric, goal }) => sort === undefined || (metric === undefined && goal === undefined),
  'sort and metric both say which model comes first. Keep either sort, or metric with its goal',
);
export type ModelQuery = z.infer<typeof ModelQuery>;

const NOT_A_MODEL = "must be a model's id, an @alias, or a query such as { metric: val_ap }";

export const ModelReference = z
  .union([z.string().regex(/^[0-9a-f]{24}$|@./s, NOT_A_MODEL), ModelQuery], NOT_A_MODEL)
  .meta({ description: "A stored model's id, `@alias`, or a query." });
export type ModelReference = z.infer<typeof ModelReference>;

export const commonKeys = {
  project: ProjectName.optional(),
  name: Label.optional(),
  queue: QueueName.optional(),
  priority: z.int().min(-LIMITS.priority).max(LIMITS.priority).optional(),
  max_attempts: z.int().min(1).max(100).optional(),
  tags: Tags.optional(),
};
