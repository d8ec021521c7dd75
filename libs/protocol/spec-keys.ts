/** What specs of every kind share. */
import { z } from 'zod';
import { closedObject, Goal, JsonObject, Key, Label, ProjectName, QueueName, Tags } from './values.ts';
import { LIMITS } from './wire/index.ts';

export const DatasetReference = Label.meta({
  description: '`name` for the newest version, or `name@version`.',
});

/** The first model in the order of `sort`, or else the best by `metric`. */
export const ModelQuery = closedObject({
  where: JsonObject.optional(),
  sort: z.union([z.string(), z.array(z.string()).min(1)]).optional(),
  metric: Key.optional(),
  goal: Goal.optional(),
}).refine(
  ({ sort, metric, goal }) => sort === undefined || (metric === undefined && goal === undefined),
  'sort and metric both say which model comes first. Keep either sort, or metric with its goal',
);
export type ModelQuery = z.infer<typeof ModelQuery>;

export const commonKeys = {
  project: ProjectName.optional(),
  name: Label.optional(),
  queue: QueueName.optional(),
  priority: z.int().min(-LIMITS.priority).max(LIMITS.priority).optional(),
  max_attempts: z.int().min(1).max(100).optional(),
  tags: Tags.optional(),
};
