import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, it } from 'vitest';
import { liveTensors, setThreads } from '#tensor';
import { communities, record } from './testing/index.ts';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

it.each(['graphsage', 'gat'])(
  'memory stays flat over 10,000 steps of %s',
  { timeout: 300_000 },
  async (model) => {
    setThreads(1);
    const usage = new Map();
    // 500 training nodes in batches of 5 make 100 steps an epoch, each with a neighbourhood of another size.
    await record({ model, hidden: 32, batch_size: 5, epochs: 100, patience: 100 }, communities(1000), {
      saveCheckpoint: async ({ step }) => {
        if (step !== 20 && step !== 100) return;
        collectGarbage();
        const { rss, heapTotal, heapUsed } = process.memoryUsage();
        usage.set(step, { tensors: liveTensors(), bytes: rss - heapTotal + heapUsed });
      },
    });
    expect(usage.get(100).tensors).toBe(usage.get(20).tensors);

    // The heap swings by a few MB. One leaked hidden layer a step would be over 30.
    expect(usage.get(100).bytes - usage.get(20).bytes).toBeLessThan(16 * 2 ** 20);
  },
);
