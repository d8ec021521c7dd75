/** What a runner and the API say to each other. */
import { z } from 'zod';
import { CheckpointRecord, DatasetRecord, ModelRecord, TaskRecord } from './records.ts';
import { Sort } from './spec-keys.ts';
import { closedObject, Id, JsonObject, Label, ProjectName, QueueName, Tags, Timestamp } from './values.ts';
import { LIMITS } from './wire/index.ts';

/** Chosen by the runner, and new each time that it starts. */
export const RunnerId = z.string().regex(/^[\w-]{1,64}$/, 'must be 1 to 64 letters, digits or dashes');

const Queues = z.array(QueueName).min(1).max(100);

const Accepts = z
  .array(z.enum(['built-in', 'script']))
  .min(1)
  .meta({ description: "Recipes' tasks, users' scripts, or both. By default only the former." });

const filters = {
  project: ProjectName.optional(),
  where: JsonObject.optional().meta({ description: 'A filter, as in a list of tasks.' }),
};

export const NewRunner = closedObject({
  name: Label,
  hostname: Label,
  queues: Queues,
  accepts: Accepts.optional(),
  slots: z.array(closedObject({ device: Label, description: Label.optional() })).max(1024),
  groups: closedObject(filters).optional().meta({
    description: 'Given if it can be one of several workers of a task, with the filters of its claims.',
  }),
  tags: Tags.optional(),
});
export type NewRunner = z.infer<typeof NewRunner>;

export const RunnerRecord = z
  .object({
    id: RunnerId,
    ...NewRunner.omit({ groups: true }).shape,
    accepts: Accepts,
    tags: Tags,
    status: z.enum(['online', 'draining', 'offline']),
    running: z.array(z.object({ project: z.string(), taskId: Id, device: z.string() })),
    createdAt: Timestamp,
    lastSeenAt: Timestamp,
  })
  .meta({ id: 'Runner' });
export type RunnerRecord = z.infer<typeof RunnerRecord>;

export const Registration = z.object({
  runner: RunnerRecord,
  projects: z
    .array(z.string())
    .optional()
    .meta({ description: 'The only ones that it gets tasks of, if its token is limited.' }),
  redisUrl: z.string(),
  heartbeatSeconds: z.number(),
  leaseSeconds: z.number(),
});
export type Registration = z.infer<typeof Registration>;

export const Heartbeat = closedObject({
  draining: z.boolean().optional(),
  trouble: z
    .string()
    .max(LIMITS.reasonChars)
    .nullable()
    .optional()
    .meta({ description: 'Why it takes no task at present.' }),
});
export type Heartbeat = z.infer<typeof Heartbeat>;

/**
 * Asks for one task by `taskId`, or for the next of `queues` or `project`. Every condition given must hold,
 * except that a runner registered with `groups` serves a task with several workers first, if that one's turn has come.
 */
export const ClaimRequest = closedObject({
  claimKey: z
    .string()
    .min(32)
    .max(200)
    .meta({ description: 'Random and secret. Sending it again gives the same claim again.' }),
  device: Label,
  taskId: Id.optional(),
  queues: Queues.optional(),
  accepts: Accepts.optional().meta({ description: 'By default, what the runner registered with.' }),
  ...filters,
  order: z
    .enum(['oldest', 'newest'])
    .optional()
    .meta({ description: 'Which comes first within the highest priority. By default the oldest.' }),
  sort: Sort.optional().meta({ description: 'As in a list of tasks, in place of priority and `order`.' }),
})
  .refine(
    ({ taskId, queues, project }) => (taskId ? !queues : Boolean(queues ?? project)),
    'give either taskId or queues; or project, for all of its queues',
  )
  .refine(({ order, sort }) => !order || sort === undefined, 'give either order or sort');
export type ClaimRequest = z.infer<typeof ClaimRequest>;

export const Claim = z
  .object({
    task: TaskRecord,
    attempt: z.int(),
    rank: z.int().meta({ description: "Which of the task's workers this is, from 0." }),
    token: z.string().meta({ description: 'A bearer token for this attempt alone.' }),
    leaseSeconds: z.number(),
    dataset: DatasetRecord.nullable(),
    checkpoint: CheckpointRecord.nullable(),
    model: ModelRecord.nullable().meta({
      description: 'The model that the task predicts with, or starts from.',
    }),
    ids: z.array(z.string()).nullable().meta({ description: 'The rows to predict; null for all.' }),
  })
  .meta({ id: 'Claim' });
export type Claim = z.infer<typeof Claim>;

export const ClaimReply = z.object({
  claim: Claim.nullable(),
  seated: z.boolean().meta({
    description: 'The slot is kept for a task with several workers. Send the same `claimKey` again soon.',
  }),
  drained: z
    .boolean()
    .optional()
    .meta({ description: 'The runner gets nothing until it is resumed. Leave the jobs in Redis to others.' }),
});
export type ClaimReply = z.infer<typeof ClaimReply>;

export const RenewRequest = closedObject({ token: Label });

/** On anything but `held`, stop the process. `halted` means that another worker has ended: only then finish. */
export const Renewal = z.object({
  state: z.enum(['held', 'halted', 'cancelled', 'lost']),
  warning: z.string().optional().meta({ description: "Why the task's writes have to wait." }),
});
export type Renewal = z.infer<typeof Renewal>;

const Reason = z.string().max(LIMITS.reasonChars);

export const AttemptResult = z.discriminatedUnion('outcome', [
  closedObject({ outcome: z.literal('succeeded') }),
  closedObject({ outcome: z.literal('failed'), reason: Reason, retryable: z.boolean() }),
  closedObject({ outcome: z.literal('released'), reason: Reason.optional() }),
  closedObject({ outcome: z.literal('halted') }),
]);
export type AttemptResult = z.infer<typeof AttemptResult>;

export const FinishRequest = closedObject({ token: Label, result: AttemptResult });
