import { z } from 'zod';
import { RankedRecord } from './ranking.ts';
import { DatasetVersion, owned } from './records.ts';
import { Script } from './script.ts';
import { Search } from './search.ts';
import { Id, JsonObject, Objective, Status, Step } from './values.ts';

export const SweepRecord = z
  .object({
    ...owned,
    status: Status,
    paused: z.boolean().meta({ description: 'No trial starts until it is resumed.' }),
    reason: z
      .string()
      .nullable()
      .meta({ description: 'Why it stopped before it had run all of its trials.' }),
    recipe: z.string().nullable(),
    script: Script.nullable(),
    dataset: DatasetVersion.nullable(),
    inputModelId: Id.nullable().meta({ description: 'The model that every trial starts from.' }),
    params: JsonObject.meta({ description: 'The fixed parameters, as the spec gave them.' }),
    search: Search,
    objective: Objective.nullable(),
    trials: z
      .int()
      .meta({ description: 'How many tasks it is expected to have. In the end, how many it had.' }),
    counts: z.record(Status, z.int()).meta({ description: 'Of the tasks so far.' }),
    best: RankedRecord.nullable(),
  })
  .meta({ id: 'Sweep' });
export type SweepRecord = z.infer<typeof SweepRecord>;

export const Verdict = z.object({
  pruned: z.boolean().meta({ description: 'If so, the attempt has ended.' }),
  nextStep: Step.nullable().meta({
    description: 'When to ask again, given one report per step. Null for never.',
  }),
});
export type Verdict = z.infer<typeof Verdict>;
