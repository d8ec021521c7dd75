/** The process behind each of `TestWorkers`. */
import type { WorkerGroup } from '#graph';
import { setThreads } from '#tensor';
import { record, type Recorded } from '../../libs/train/testing/index.ts';
import type { Call, WorkersTask } from '../../libs/train/testing/workers.ts';

type Work = (place: WorkerGroup, input: unknown) => unknown;

export const recordPart = (
  group: WorkerGroup,
  { params, dataset, ...rest }: WorkersTask,
): Promise<Recorded> => record(params, dataset, { ...rest, group });

async function answer({ module, name, place, input }: Call): Promise<void> {
  try {
    const works = (await import(module)) as Record<string, Work>;
    process.send!({ result: await works[name]!(place, input) });
  } catch (error) {
    process.send!({ error: error instanceof Error ? error.stack : String(error) });
  }
}

setThreads(1);
process.on('message', (call: Call) => void answer(call));
