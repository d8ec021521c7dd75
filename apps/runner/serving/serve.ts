/** A runner's answers to predictions over HTTP. They take no slot, so they go on while tasks train. */
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasErrorCode, type PredictionJob, PredictionJobs, type RunnerRecord } from '#client';
import { LoadedModels } from './loaded-models.ts';
import type { Surroundings } from './model-process.ts';
import { SERVING_DEFAULTS, type ServingSettings } from './settings.ts';

const RETRY_MS = 500;
const TOO_LARGE = 'The predictions are too large for one reply. Ask for fewer.';

/** Resolves once `stop` has aborted and no model's process is left. */
export async function servePredictions(
  { id, name, queues }: RunnerRecord,
  settings: ServingSettings & { project?: string },
  surroundings: Surroundings,
  stop: AbortSignal,
): Promise<void> {
  const {
    servedModels = SERVING_DEFAULTS.servedModels,
    servedIdleSeconds = SERVING_DEFAULTS.servedIdleSeconds,
    project,
  } = settings;
  if (servedModels === 0) return;
  const signal = AbortSignal.any([stop]);
  setMaxListeners(0, signal);
  const models = new LoadedModels({ most: servedModels, idleSeconds: servedIdleSeconds }, surroundings);
  const hub = new PredictionJobs(
    { url: surroundings.url, token: surroundings.token, retrySeconds: 2, signal },
    id,
  );
  const working = new Set<string>();

  async function work(job: PredictionJob): Promise<void> {
    working.add(job.id);
    await hub
      .answer(job.id, await models.answer(job))
      .catch((error: unknown) =>
        hasErrorCode(error, 'too-large')
          ? hub.answer(job.id, { code: 'invalid-request', message: TOO_LARGE })
          : undefined,
      )
      // A job whose answer was lost is handed out again.
      .catch(() => {});
    working.delete(job.id);
  }

  while (!signal.aborted) {
    try {
      for (const job of await hub.next({ name, project, queues, loaded: models.keys, working: [...working] }))
        void work(job);
    } catch {
      // The runner's heartbeats report an outage.
      await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
    }
  }
  await models.close();
}
