/** What a task did over time, thinned for drawing. */
import { z } from 'zod';
import { closedObject, MetricValue, Step, Timestamp } from './values.ts';

export const Series = z
  .object({
    key: z.string(),
    count: z.int().meta({ description: 'The stored points in the range.' }),
    thinned: z
      .boolean()
      .meta({ description: 'If so, each stretch of steps gives its lowest and its highest point.' }),
    steps: z.array(Step),
    values: z.array(MetricValue),
  })
  .meta({ id: 'Series' });
export type Series = z.infer<typeof Series>;

export const ResourceSample = closedObject({
  at: Timestamp,
  cores: z.number().min(0).meta({ description: 'Processor time a second, of all of its processes.' }),
  memoryBytes: z.number().min(0),
  gpuShare: z.number().min(0).max(1).nullable().meta({ description: 'How busy its GPU was, from 0 to 1.' }),
  gpuMemoryBytes: z.number().min(0).nullable(),
});
export type ResourceSample = z.infer<typeof ResourceSample>;

export const ResourceUse = z
  .object({ samples: z.array(z.object({ ...ResourceSample.shape, attempt: z.int(), rank: z.int() })) })
  .meta({ id: 'ResourceUse' });
export type ResourceUse = z.infer<typeof ResourceUse>;
