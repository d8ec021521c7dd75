/** Predictions over HTTP. Requests and answers pass through MongoDB; Redis only says when to look. */
import type { Response } from 'express';
import { API_ROOT, hasErrorCode, quote, RunyardError, SERVING_LIMITS } from '#protocol';
import { PredictionAnswer, PredictionJobs, PredictReply, PredictRequest, ServingOffer } from '#protocol';
import type { DatasetRecord, ModelRecord } from '#protocol';
import type { NewPredictionJob } from '#store';
import { jsonBody } from '../http/body.ts';
import { PROJECT, route, type Route } from '../http/route.ts';
import { datasetFor, recipeOf, requireFit } from '../specs/model-fit.ts';
import type { Hub } from './hub.ts';

const JOBS = `${API_ROOT}/runners/{runner}/prediction-jobs` as const;
const OFFERS_TOPIC = '/offers';
/** How long a runner's call waits for jobs. */
const POLL_SECONDS = 5;
/** For a runner that is starting, or is on its way to another API. */
const RUNNER_SECONDS = 1.5;
/** The pace without Redis. */
const LOOK_MS = 1000;

const jobsTopic = (runnerId: string): `/${string}` => `/jobs/${runnerId}`;
const answerTopic = (jobId: string): `/${string}` => `/answers/${jobId}`;

/** Aborts when the caller hangs up before the reply. */
function hangUpOf(response: Response): AbortSignal {
  const hangUp = new AbortController();
  if (response.destroyed) hangUp.abort();
  response.once('close', () => void (response.writableFinished || hangUp.abort()));
  return hangUp.signal;
}

interface Wait {
  topic: `/${string}`;
  seconds: number;
  hangUp: AbortSignal;
}

/** Looks whenever the topic rings. Undefined if time runs out, the caller leaves or the API closes. */
async function waitFor<Found>(
  { events, closing }: Hub,
  { topic, seconds, hangUp }: Wait,
  look: () => Promise<Found | undefined>,
): Promise<Found | undefined> {
  const deadline = performance.now() + seconds * 1000;
  let wake = (): void => {};
  const ring = (): void => wake();
  const unsubscribe = events.subscribe(topic, ring);
  for (const signal of [closing, hangUp]) signal.addEventListener('abort', ring);
  try {
    while (!closing.aborted && !hangUp.aborted) {
      const rung = new Promise<void>((resolve) => (wake = resolve));
      const found = await look();
      const left = deadline - performance.now();
      if (found !== undefined || left <= 0) return found;
      const timer = setTimeout(wake, Math.min(left, LOOK_MS));
      await rung;
      clearTimeout(timer);
    }
    return undefined;
  } finally {
    unsubscribe();
    for (const signal of [closing, hangUp]) signal.removeEventListener('abort', ring);
  }
}

async function checkedJob(
  hub: Hub,
  model: ModelRecord,
  request: PredictRequest,
): Promise<{ job: NewPredictionJob; dataset?: DatasetRecord }> {
  try {
    recipeOf(hub, model);
    const { rows, time, top_k: topK } = request;
    const ids = request.ids?.map(String);
    const dataset = rows ? undefined : await datasetFor(hub, model, request.dataset);
    await requireFit(hub, model, dataset, { ...request, kind: 'predict', ids });
    const job = {
      key: `${model.id} ${dataset?.id ?? 'rows'}`,
      model: { project: model.project, architecture: model.architecture, weights: model.weights! },
      dataset: dataset ? { files: dataset.files } : null,
      query: { ids, rows, time: time?.toString(), topK },
    };
    return { job, dataset };
  } catch (error) {
    throw hasErrorCode(error, 'invalid-spec') ? new RunyardError('invalid-request', error.message) : error;
  }
}

async function askRunner(
  hub: Hub,
  job: NewPredictionJob,
  queue: string | undefined,
  hangUp: AbortSignal,
): Promise<Pick<PredictReply, 'runner' | 'warm' | 'predictions'>> {
  const { serving } = hub.store;
  const requireOpen = (): void => {
    if (hub.closing.aborted) throw new RunyardError('unavailable', 'The API is shutting down. Try again.');
  };
  const assigned = await waitFor(hub, { topic: OFFERS_TOPIC, seconds: RUNNER_SECONDS, hangUp }, () =>
    serving.assign(job, queue),
  );
  if (!assigned) {
    requireOpen();
    const which = queue === undefined ? 'No runner' : `No runner of the queue ${quote(queue)}`;
    throw new RunyardError(
      'no-runner',
      `${which} is up to answer predictions. Start one with "runyard runner" or "runyard up".`,
    );
  }
  const { id, runnerId, runnerName } = assigned;
  try {
    hub.events.ring(jobsTopic(runnerId));
    const answer = await waitFor(
      hub,
      { topic: answerTopic(id), seconds: SERVING_LIMITS.seconds, hangUp },
      async () => {
        const isServing = await serving.isServing(runnerId);
        return (await serving.answerTo(id)) ?? (isServing ? undefined : 'gone');
      },
    );
    if (answer === 'gone')
      throw new RunyardError('no-runner', `Runner ${runnerName} stopped before it answered. Try again.`);
    if (!answer) {
      requireOpen();
      throw new RunyardError(
        'too-slow',
        `Runner ${runnerName} did not answer within ${SERVING_LIMITS.seconds} s. If it is loading the model, it goes on: try again. Else ask for fewer ids, or run a predict task.`,
      );
    }
    if ('code' in answer) throw new RunyardError(answer.code, answer.message);
    return { runner: runnerName, ...answer };
  } finally {
    await serving.remove(id);
  }
}

export const predictRoutes = (hub: Hub): Route[] => {
  const { store, events } = hub;
  return [
    route('post', `${PROJECT}/models/{id}/predict`, {
      name: 'predict',
      summary: 'Predict with a model, by its id or @alias, on a runner that keeps it loaded',
      role: 'read',
      access: 'member',
      body: jsonBody(PredictRequest),
      reply: PredictReply,
      async handle({ path: { project, id }, body, response }) {
        const hangUp = hangUpOf(response);
        const model = await store.models.get(project, await store.ranking.aliases.resolve(project, id));
        const { job, dataset } = await checkedJob(hub, model, body);
        return {
          modelId: model.id,
          dataset: dataset ? { name: dataset.name, version: dataset.version } : null,
          ...(await askRunner(hub, job, body.queue, hangUp)),
        };
      },
    }),
    route('post', JOBS, {
      name: 'waitForPredictionJobs',
      summary: 'Offer to answer predictions, and wait a few seconds for some',
      role: 'runner',
      body: jsonBody(ServingOffer),
      reply: PredictionJobs,
      async handle({ path: { runner }, body, grant, response }) {
        const hangUp = hangUpOf(response);
        const withdraw = await store.serving.offer(runner, body, grant.projects);
        events.ring(OFFERS_TOPIC);
        const jobs = await waitFor(
          hub,
          { topic: jobsTopic(runner), seconds: POLL_SECONDS, hangUp },
          async () => {
            const found = await store.serving.jobsOf(runner, body.working);
            return found.length > 0 ? found : undefined;
          },
        );
        if (hangUp.aborted) await withdraw();
        return { jobs: jobs ?? [] };
      },
    }),
    route('put', `${JOBS}/{id}`, {
      name: 'answerPredictionJob',
      summary: "Give a job's predictions, or the reason why there are none",
      role: 'runner',
      body: jsonBody(PredictionAnswer),
      async handle({ path: { runner, id }, body }) {
        await store.serving.answer(runner, id, body);
        events.ring(answerTopic(id));
      },
    }),
  ];
};
