/** The process of a temporary hub or runner: `host.js hub`, or `host.js runner QUEUE`. */
import type { Running } from '#local';
import { DEFAULT_DATASET_CACHE_GB } from '../../runner/defaults.ts';
import { note } from '../output.ts';
import { hubService, startHub } from './hub.ts';
import { joinHub, runnerService } from './temporary.ts';

async function startTemporaryRunner(queue: string): Promise<Running<unknown>> {
  const { startRunner } = await import('../../runner/runner.ts');
  // As one of the hub's users, it can still hand its tasks back after the last command was killed.
  const hub = await joinHub();
  const runner = await startRunner(
    hub.info,
    { queues: [queue], accepts: ['built-in', 'script'], datasetCacheGb: DEFAULT_DATASET_CACHE_GB },
    note,
  );
  return { ...runner, stop: () => runner.stop().finally(hub.leave) };
}

const [part, queue = ''] = process.argv.slice(2);
if (part === 'hub') await hubService().host(() => startHub({ port: 0 }));
else await runnerService(queue).host(() => startTemporaryRunner(queue));
process.exit();
