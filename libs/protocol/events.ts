import { z } from 'zod';
import { LogLine, MetricPoint } from './records.ts';
import { Id, Metrics, Status } from './values.ts';

const source = { taskId: Id, sweepId: Id.nullable() };

/** Events are not replayed. `ready` opens the stream and follows any gap: read the current state then. */
export const LiveEvent = z
  .discriminatedUnion('type', [
    z.object({ type: z.literal('ready') }),
    z.object({
      type: z.literal('status'),
      ...source,
      name: z.string(),
      status: Status,
      attempt: z.int(),
      reason: z.string().nullable(),
      metrics: Metrics,
    }),
    z.object({ type: z.literal('metrics'), ...source, points: z.array(MetricPoint) }),
    z.object({ type: z.literal('logs'), ...source, lines: z.array(LogLine) }),
    z.object({ type: z.literal('deleted'), ...source }),
  ])
  .meta({ id: 'LiveEvent' });
export type LiveEvent = z.infer<typeof LiveEvent>;

export type TaskEvent = Exclude<LiveEvent, { type: 'ready' }>;

export interface EventFilter {
  task?: string;
  sweep?: string;
  /** The kinds wanted; all by default. `ready` is always sent. */
  types?: readonly TaskEvent['type'][];
}
