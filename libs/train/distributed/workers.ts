/** How a recipe joins the other workers of its task. */
import { z } from 'zod';
import { type Dataset, featureRowsOf, partOf } from '#data';
import { DEFAULT_GROUP_TIMEOUT, Ownership, ProcessGroup } from '#graph';
import type { DatasetFacts } from '#protocol';
import { tensor, withArena } from '#tensor';
import { ConfigError } from '../errors.ts';
import type { Run } from '../run.ts';

export const WorkerParams = z.object({
  remote_cache: z
    .number()
    .min(0)
    .max(1000)
    .default(0.1)
    .describe("With several workers, how many of the others' rows each keeps, as a share of its own"),
  worker_timeout: z
    .number()
    .positive()
    .max(86_400)
    .default(DEFAULT_GROUP_TIMEOUT)
    .describe('Seconds that a worker waits for a silent peer before the attempt fails'),
});

function mismatch(parts: number | undefined, workers: number): string | undefined {
  if (parts === workers) return undefined;
  return (
    `workers is ${workers}, but the dataset ${parts ? `has ${parts} parts` : 'is not partitioned'}. ` +
    `Train on the one that \`runyard dataset partition NAME --parts ${workers}\` makes.`
  );
}

/** Why this many workers cannot share the dataset, with the fix. One worker can read any. */
export function partsProblem({ summary }: DatasetFacts, workers: number): string | undefined {
  const partition = summary.partition as { parts: number } | undefined;
  return workers === 1 ? undefined : mismatch(partition?.parts, workers);
}

/** Calls `work` with who holds which node, once all workers have met. A worker that is alone gets nothing. */
export async function withWorkers<T>(
  run: Pick<Run, 'group' | 'print'>,
  dataset: Dataset,
  params: object,
  work: (ownership: Ownership | undefined) => Promise<T>,
): Promise<T> {
  const { group: place } = run;
  const part = partOf(dataset);
  if (!part && (place?.size ?? 1) === 1) return work(undefined);
  const problem = mismatch(part?.count, place?.size ?? 1);
  if (problem || !place || !part) throw new ConfigError(problem);
  if (part.index !== place.rank)
    throw new ConfigError(`Worker ${place.rank} was given part ${part.index}. Give it its own.`);

  const timeoutSeconds = WorkerParams.parse(params).worker_timeout;
  return withArena(async (arena) => {
    const group = arena.run(() => new ProcessGroup(place, { timeoutSeconds }));
    const rows = featureRowsOf(part);
    const allRows = group.collect(rows).reduce((sum, count) => sum + count);
    run.print(
      `Worker ${place.rank} of ${place.size} holds ${part.nodes.length} of ${dataset.rowCount} nodes and ${rows} of ${allRows} feature rows.`,
    );
    const result = await work(arena.run(() => new Ownership(group, tensor(part.owners))));
    // No connection closes while another worker still reads from it.
    group.barrier();
    return result;
  });
}
