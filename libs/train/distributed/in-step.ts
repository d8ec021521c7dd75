/** What keeps the workers of one training loop in step. */
import { z } from 'zod';
import type { ProcessGroup } from '#graph';
import { noGrad, scope, type StateDict, type Tensor, tensor } from '#tensor';

// JSON has no NaN or Infinity, so numbers travel as text.
const Entries = z.array(z.tuple([z.string(), z.string().transform(Number)]));

/** Rank 0's numbers on every worker, so that all stop, and keep an epoch, for the same reason. */
export function agreeOn(group: ProcessGroup, numbers: Record<string, number>): Record<string, number> {
  const mine = Buffer.from(
    JSON.stringify(Object.entries(numbers).map(([key, value]) => [key, String(value)])),
  );
  const agreed = scope(() =>
    group.allGather(tensor(group.rank === 0 ? mine : new Uint8Array())).toTypedArray('uint8'),
  );
  return Object.fromEntries(Entries.parse(JSON.parse(Buffer.from(agreed).toString())));
}

/** The same seed can draw other weights on another processor, so all start from rank 0's. */
export function takeFirstWeights(group: ProcessGroup, parameters: readonly Tensor[]): void {
  for (const parameter of parameters)
    scope(() => noGrad(() => void parameter.copy_(group.broadcast_(parameter.clone().contiguous()))));
}

/** On rank 0, every worker's bytes by rank. */
export function gatherBytes(group: ProcessGroup, bytes: Uint8Array): StateDict {
  return scope(() => new Map(group.gather(tensor(bytes)).map((part, rank) => [String(rank), part])));
}
