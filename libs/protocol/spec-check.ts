import { z } from 'zod';

export const SpecCheck = z
  .object({
    problems: z
      .array(
        z.object({
          path: z.array(z.string()).meta({ description: 'As `["params", "lr"]`. Empty for the whole.' }),
          message: z.string(),
        }),
      )
      .meta({ description: 'None if the spec would be accepted.' }),
    tasks: z.int().nullable().meta({ description: 'How many it is expected to make.' }),
  })
  .meta({ id: 'SpecCheck' });
export type SpecCheck = z.infer<typeof SpecCheck>;
