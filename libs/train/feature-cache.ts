import { z } from 'zod';
import type { FeatureTable, Graph } from '#graph';
import type { Run } from './run.ts';

const DEFAULT_SHARE = 0.05;

export const FeatureCacheParams = z.object({
  feature_cache: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe(
      `The share of dense feature rows, those of the highest in-degree, to keep on the device. By default ${DEFAULT_SHARE} of memory-mapped features, else 0`,
    ),
});

/** The caller's arena owns the cache. */
export function cacheHotRows(
  features: FeatureTable,
  graph: Graph,
  params: Record<string, unknown>,
  device: string,
): void {
  const { feature_cache: share = features.isMapped ? DEFAULT_SHARE : 0 } = FeatureCacheParams.parse(params);
  features.cacheHottest(graph.degrees, share, device);
}

/** The rate covers this attempt's training and inference. */
export function reportCache({ cache }: FeatureTable, run: Run, step: number): void {
  if (!cache || cache.requests === 0) return;
  const rate = cache.hits / cache.requests;
  run.print(
    `The feature cache of ${cache.size} rows on ${cache.device} served ${(100 * rate).toFixed(1)}% of ${cache.requests} rows.`,
  );
  run.log({ feature_cache_hit_rate: rate }, step);
}
