/** The row of `npm run bench` that measures memory: training on features that pass 4 GiB. */
import { statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import type { ScoreRow, ScoreWork } from '../scores.ts';
import { measureMemory } from './measure.ts';

const NAME = 'memory: graphsage on 4 GB of features';
const SIZE = { nodes: 1_060_000, width: 1024, labelled: 5120 };
const FEATURE_BYTES = SIZE.nodes * SIZE.width * Float32Array.BYTES_PER_ELEMENT;
/** The user's file, the database's copy and the runner's, with room for the database's journal. */
const DISK_BYTES = 4 * FEATURE_BYTES;
const LIMIT_MEGABYTES = 1000;

const inMegabytes = (bytes: number): number => Math.round(bytes / 1e6);

function whyNotHere(): string | undefined {
  if (process.platform !== 'linux') return 'it reads memory use from /proc';
  const { bavail, bsize } = statfsSync(tmpdir());
  return bavail * bsize < DISK_BYTES
    ? `it needs ${inMegabytes(DISK_BYTES)} MB free in ${tmpdir()}`
    : undefined;
}

async function measure(threads: number): Promise<ScoreRow> {
  const { peaks, metrics } = await measureMemory(SIZE, { model: 'graphsage', epochs: 1 }, threads);
  // MongoDB fills the cache that it is given, whatever the size of the data, so it is only reported.
  const ratio = LIMIT_MEGABYTES / inMegabytes(Math.max(peaks.add, peaks.task, peaks.stack));
  const ours = {
    ...Object.fromEntries(Object.entries(peaks).map(([role, bytes]) => [`${role} MB`, inMegabytes(bytes)])),
    'cache hits': metrics.feature_cache_hit_rate!,
    accuracy: metrics.test_accuracy!,
  };
  return {
    work: NAME,
    peer: 'the limit',
    ratio,
    target: 1,
    met: ratio > 1,
    ours,
    theirs: { MB: LIMIT_MEGABYTES },
  };
}

export function memoryWorks(threads: number): ScoreWork[] {
  return [{ name: NAME, missing: whyNotHere(), measure: () => measure(threads) }];
}
