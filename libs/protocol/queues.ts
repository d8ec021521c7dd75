/** What waits, and why. */
import { z } from 'zod';

export const QueueRecord = z
  .object({
    name: z.string(),
    queued: z.int(),
    running: z.int(),
    runners: z.int().meta({ description: 'Those that serve it, and are online and not draining.' }),
    slots: z.int(),
    problem: z.string().nullable().meta({ description: 'Why its tasks cannot start at all.' }),
  })
  .meta({ id: 'Queue' });
export type QueueRecord = z.infer<typeof QueueRecord>;

export const Waiting = z
  .object({
    reason: z.string().nullable().meta({ description: 'Null unless the task is queued.' }),
    blocked: z.boolean().meta({ description: 'Whether somebody must act before it can start.' }),
    command: z.string().nullable().meta({ description: 'A command that would let it start.' }),
  })
  .meta({ id: 'Waiting' });
export type Waiting = z.infer<typeof Waiting>;
