import { z } from 'zod';
import { DatasetVersion, ModelRecord, owned } from './records.ts';
import { Search } from './search.ts';
import { Id, JsonObject, Objective, Status } from './values.ts';

export const SweepRecord = z
  .object({
    ...owned,
    status: Status,
    recipe: z.string().nullable(),
    dataset: DatasetVersion.nullable(),
    inputModelId: Id.nullable().meta({ description: 'The model that every trial starts from.' }),
    params: JsonObject.meta({ description: 'The fixed parameters, as the spec gave them.' }),
    search: Search,
    objective: Objective,
    trials: z.int(),
    counts: z.record(Status, z.int()),
    best: ModelRecord.nullable(),
  })
  .meta({ id: 'Sweep' });
export type SweepRecord = z.infer<typeof SweepRecord>;
