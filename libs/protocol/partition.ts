import { z } from 'zod';
import { commonKeys, DatasetReference } from './spec-keys.ts';
import { closedObject, DatasetName } from './values.ts';
import { isPlainObject, LIMITS } from './wire/index.ts';

export const PartitionSpec = closedObject({
  ...commonKeys,
  kind: z.literal('partition'),
  dataset: DatasetReference,
  parts: z.int().min(2).max(LIMITS.workers).meta({ description: 'One for each worker.' }),
  method: z.enum(['metis', 'random']).optional().meta({ description: 'By default `metis`.' }),
  seed: z.int32().min(0).optional(),
  save_as: DatasetName.optional().meta({ description: 'By default `NAME-2parts`, for two parts.' }),
}).meta({ id: 'PartitionSpec' });
export type PartitionSpec = z.infer<typeof PartitionSpec>;

/** The `params` of its task. */
export type PartitionParams = Required<Pick<PartitionSpec, 'parts' | 'method' | 'seed' | 'save_as'>>;

/** Looks only at `kind`, so it also tells a value that has not been checked. */
export function isPartition(spec: unknown): spec is PartitionSpec {
  return isPlainObject(spec) && spec.kind === 'partition';
}
