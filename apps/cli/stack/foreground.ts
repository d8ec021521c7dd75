/** Running a hub, a runner or both until the user stops them. */
import { homeFolder, type Running, setting } from '#local';
import type { Runner } from '../../runner/runner.ts';
import { CliError } from '../errors.ts';
import { note } from '../output.ts';
import { onStopRequests } from '../signals.ts';
import { type HubAccess, hubService, type HubSettings, startHub } from './hub.ts';

/** Starts this home's hub, where its commands will find it. */
export async function provideHub(settings: HubSettings): Promise<Running<HubAccess>> {
  let waits = false;
  let rival: CliError | undefined;
  try {
    return await hubService().provide(
      () => startHub(settings),
      ({ temporary, pid, info }) => {
        if (temporary && !waits) note(`Waiting for the commands that use ${homeFolder()} to end.`);
        waits = true;
        if (temporary) return;
        const fix = 'Use that one, stop it, or set RUNYARD_HOME to another folder.';
        rival = new CliError('conflict', `Runyard is already up at ${info.url} (process ${pid}). ${fix}`);
        throw rival;
      },
    );
  } catch (error) {
    // Any number of APIs can share servers that are not the home's own.
    if (error === rival && setting('RUNYARD_MONGO_URL') && setting('RUNYARD_REDIS_URL'))
      return startHub(settings);
    throw error;
  }
}

interface Parts {
  hub?: Running<HubAccess>;
  runner?: Runner;
  drainSeconds?: number;
}

/** Resolves once they are gone, stopped by the user or by the runner's end. Throws if one of them breaks down. */
export async function serveUntilStopped(
  { hub, runner, drainSeconds = 0 }: Parts,
  onReady: () => void,
): Promise<void> {
  const asked = new Promise<undefined>((resolve) => {
    onStopRequests(
      () => resolve(undefined),
      () => void runner?.stop(),
    );
  });
  onReady();
  let isDone = false;
  const done = runner?.ended.then(() => void (isDone = true)) ?? asked;
  const crash = await Promise.race([asked, done, ...[hub, runner].flatMap((part) => part?.crashed ?? [])]);
  const seconds = crash === undefined && !isDone ? drainSeconds : 0;
  note(
    seconds > 0
      ? `Stopping. Running tasks have ${seconds} s to end; Ctrl-C hands them back now.`
      : 'Stopping.',
  );
  try {
    await runner?.drain(seconds);
  } finally {
    await hub?.stop();
  }
  if (crash !== undefined) throw new CliError('failed', crash);
}
