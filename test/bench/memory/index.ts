/** The row of `npm run bench` that measures memory: training on features that pass 4 GiB. */
import { statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { measureMemory } from './measure.ts';

const NAME = 'memory: graphsage on 4 GB of features';
const SIZE = { nodes: 1_060_000, width: 1024, labelled: 5120 };
const FEATURE_BYTES = SIZE.nodes * SIZE.width * Float32Array.BYTES_PER_ELEMENT;
/** The user's file, the database's copy and the runner's, with room for the database's journal. */
const DISK_BYTES = 4 * FEATURE_BYTES;
const TARGET_MEGABYTES = 1000;

export interface MemoryRow {
  work: string;
  featureMegabytes: number;
  /** The peaks of anonymous memory. */
  megabytes: Record<string, number>;
  cacheHitRate: number;
  testAccuracy: number;
  target: number;
  met: boolean;
}

const inMegabytes = (bytes: number): number => Math.round(bytes / 1e6);

function whyNotHere(): string | undefined {
  if (process.platform !== 'linux') return 'it reads memory use from /proc';
  const { bavail, bsize } = statfsSync(tmpdir());
  return bavail * bsize < DISK_BYTES
    ? `it needs ${inMegabytes(DISK_BYTES)} MB free in ${tmpdir()}`
    : undefined;
}

async function measure(threads: number): Promise<MemoryRow> {
  const { peaks, metrics } = await measureMemory(SIZE, { model: 'graphsage', epochs: 1 }, threads);
  const megabytes = Object.fromEntries(
    Object.entries(peaks).map(([role, bytes]) => [role, inMegabytes(bytes)]),
  );
  return {
    work: NAME,
    featureMegabytes: inMegabytes(FEATURE_BYTES),
    megabytes,
    cacheHitRate: metrics.feature_cache_hit_rate!,
    testAccuracy: metrics.test_accuracy!,
    target: TARGET_MEGABYTES,
    // MongoDB fills the cache that it is given, whatever the size of the data.
    met: inMegabytes(Math.max(peaks.add, peaks.task, peaks.stack)) < TARGET_MEGABYTES,
  };
}

export function memoryWorks(
  threads: number,
): { name: string; missing?: string; measure(): Promise<MemoryRow> }[] {
  return [{ name: NAME, missing: whyNotHere(), measure: () => measure(threads) }];
}

export function memoryTable(rows: readonly MemoryRow[]): string[][] {
  const cells = rows.map(({ work, featureMegabytes, megabytes, cacheHitRate, testAccuracy, target, met }) => [
    work,
    String(featureMegabytes),
    Object.entries(megabytes)
      .map((peak) => peak.join(' '))
      .join(', '),
    cacheHitRate.toFixed(3),
    testAccuracy.toFixed(3),
    `${target} ${met ? 'met' : 'MISSED'}`,
  ]);
  return [['work', 'features MB', 'peak anonymous MB', 'cache hits', 'accuracy', 'target'], ...cells];
}
