import { z } from 'zod';
import { BlobRef } from './values.ts';

/** A user's own program, as a task runs it. */
export const Script = z
  .object({
    command: z.array(z.string()),
    snapshot: BlobRef.nullable().meta({ description: 'A zip file of the folder that it runs in.' }),
    git: z.object({ commit: z.string(), dirty: z.boolean() }).nullable(),
    flags: z.boolean(),
    globals: z.boolean(),
    results: z.array(z.string()),
    limits: z.object({
      seconds: z.number().nullable(),
      memoryMb: z.number().nullable(),
      graceSeconds: z.number(),
    }),
  })
  .meta({ id: 'Script' });
export type Script = z.infer<typeof Script>;
