import { z } from 'zod';
import { Id, JsonObject, MetricValue, Objective, Status, Step } from './values.ts';

export const SweepTrials = z
  .object({
    objective: Objective.nullable(),
    trials: z.array(
      z.object({
        id: Id,
        trial: z.int(),
        status: Status,
        params: JsonObject.meta({ description: 'Those that the sweep searches, and the seed.' }),
        value: MetricValue.nullable().meta({
          description: 'Of the objective: the result, or else the best so far.',
        }),
        lastStep: Step.nullable(),
        reason: z.string().nullable(),
      }),
    ),
    importance: z
      .array(z.object({ name: z.string(), share: z.number() }))
      .nullable()
      .meta({
        description: "Each parameter's share of the objective's variation. Null with too few results.",
      }),
  })
  .meta({ id: 'SweepTrials' });
export type SweepTrials = z.infer<typeof SweepTrials>;
