/** What a hub says of its servers and its stored data, for `runyard doctor`. */
import { z } from 'zod';
import { Sha256, Timestamp } from './values.ts';

const Unreachable = z.object({ problem: z.string().meta({ description: 'Why it cannot be used.' }) });

const MongoHealth = z.union([
  z.object({
    version: z.string(),
    clockAheadSeconds: z.number().meta({ description: "How far its clock is ahead of the API's, at least." }),
    freeBytes: z.number().nullable().meta({ description: 'On its disk. Null if it does not say.' }),
  }),
  Unreachable,
]);
export type MongoHealth = z.infer<typeof MongoHealth>;

const RedisHealth = z.union([
  z.object({ version: z.string().nullable(), evictionPolicy: z.string().nullable() }),
  Unreachable,
]);
export type RedisHealth = z.infer<typeof RedisHealth>;

export const HubHealth = z
  .object({ version: z.string(), time: Timestamp, mongo: MongoHealth, redis: RedisHealth })
  .meta({ id: 'HubHealth' });
export type HubHealth = z.infer<typeof HubHealth>;

const BlobFault = z.object({
  sha256: Sha256,
  damage: z
    .enum(['missing', 'damaged'])
    .meta({ description: 'The project has no such blob, or its content is cut or altered.' }),
  record: z
    .object({
      kind: z.enum(['dataset', 'model', 'task', 'checkpoint', 'sweep']),
      project: z.string(),
      reference: z.string().meta({ description: "An id, or name@version. For a checkpoint, its task's id." }),
    })
    .nullable()
    .meta({ description: 'What needs the blob. Null if nothing does.' }),
});
export type BlobFault = z.infer<typeof BlobFault>;

export const DataCheckStep = z
  .object({
    blobs: z.int().meta({ description: 'Those checked so far.' }),
    hashedBytes: z.number(),
    references: z.int().meta({ description: 'Those from records to blobs that were followed so far.' }),
    faults: z.array(BlobFault).meta({ description: 'Those found since the line before.' }),
    done: z.boolean(),
  })
  .meta({ id: 'DataCheckStep' });
export type DataCheckStep = z.infer<typeof DataCheckStep>;

/** By how much a clock that showed `theirs` between two of our readings must be ahead. Negative if behind. */
export function secondsAhead(theirs: number, sentAt: number, receivedAt: number): number {
  return (theirs - Math.min(Math.max(theirs, sentAt), receivedAt)) / 1000;
}
