/** How the workers of one task find each other. */
import { z } from 'zod';
import { closedObject, Label } from './values.ts';

export const Arrival = closedObject({
  network: Label.meta({ description: 'The same for workers that share a loopback interface.' }),
  address: Label.meta({ description: 'The IP address at which the worker expects to be reached.' }),
  port: z.int().min(1).max(65_535).optional().meta({
    description: 'Where rank 0 will listen. It names the port last, and that starts the group.',
  }),
});
export type Arrival = z.infer<typeof Arrival>;

export const MeetRequest = closedObject({ token: Label, arrival: Arrival });

export const Meeting = z.object({
  arrivals: z.array(Arrival.nullable()).meta({ description: 'By rank. Null for one that is not ready.' }),
});
export type Meeting = z.infer<typeof Meeting>;
