import { join } from 'node:path';
import { scope, Tensor } from '#tensor';
import { distributedAddon } from './addon.ts';

function libraries(): string[] {
  const { RUNYARD_METIS: named, CONDA_PREFIX: conda } = process.env;
  if (named) return [named];
  return ['libmetis.so.5', 'libmetis.so', ...(conda ? [join(conda, 'lib', 'libmetis.so')] : [])];
}

/**
 * Each node's part, with few edges between parts. The parts get about equally many nodes, and about equal sums of
 * `loads`, which has one per node. The same graph always gives the same answer.
 */
export function metisOwners(
  { sources, targets }: { sources: Int32Array; targets: Int32Array },
  loads: Int32Array,
  parts: number,
): Int32Array {
  return scope(() =>
    new Tensor(distributedAddon().metisOwners(libraries(), sources, targets, loads, parts)).toTypedArray(
      'int32',
    ),
  );
}
