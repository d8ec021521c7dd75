/** A network's structure, stored under a name for models and specs to use. */
import { z } from 'zod';
import { closedObject, Id, JsonObject, Tags, Timestamp } from './values.ts';

export const NewArchitecture = closedObject({
  definition: JsonObject.meta({ description: 'A spec that names it takes defaults from its `params`.' }),
  tags: Tags.optional(),
});
export type NewArchitecture = z.infer<typeof NewArchitecture>;

export const ArchitectureRecord = z
  .object({
    id: Id,
    project: z.string(),
    name: z.string(),
    definition: JsonObject,
    tags: Tags,
    createdAt: Timestamp,
  })
  .meta({ id: 'Architecture' });
export type ArchitectureRecord = z.infer<typeof ArchitectureRecord>;
