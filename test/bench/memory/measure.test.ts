import { expect, it } from 'vitest';
import { measureMemory } from './measure.ts';

it.skipIf(process.platform !== 'linux')(
  'adds and trains on features that no process ever holds',
  { timeout: 240_000 },
  async () => {
    const size = { nodes: 8000, width: 8192, labelled: 128 };
    const params = { model: 'graphsage', epochs: 1, layers: 1, fanouts: 2, batch_size: 32 };
    const { peaks, metrics } = await measureMemory(size, params, 1);
    const matrix = size.nodes * size.width * 4;
    expect(Math.max(peaks.add, peaks.task)).toBeLessThan(matrix);
    // The API and the runner hold more than this before any data comes.
    expect(peaks.stack - 80e6).toBeLessThan(matrix);
    expect(metrics.test_accuracy).toBeGreaterThan(0.8);
    expect(metrics.feature_cache_hit_rate).toBeGreaterThan(0.05);
  },
);
