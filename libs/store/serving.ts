/** Carries requests for predictions from any API to a runner, and the answers back. */
import type { Filter } from 'mongodb';
import { RunyardError, SERVING_LIMITS } from '#protocol';
import type { PredictionAnswer, PredictionJob, ServingOffer } from '#protocol';
import { clockMs, clockTime } from './clock.ts';
import { newId, type Collections } from './database.ts';
import type { Reach } from './reach.ts';
import type { ServerDoc } from './serving-documents.ts';

/** Several times as long as a runner's call waits for jobs. */
const OFFER_MS = 15_000;
const JOBS_PER_CALL = 8;
const IS_LIVE: Filter<ServerDoc> = { $expr: { $lt: ['$$NOW', { $add: ['$offeredAt', OFFER_MS] }] } };

export type NewPredictionJob = Omit<PredictionJob, 'id' | 'secondsLeft'>;

export class Serving {
  constructor(private readonly db: Collections) {}

  /** Gives a way to take the offer back, which does nothing once a later one is made. */
  async offer(
    runnerId: string,
    { name, project, queues, loaded }: ServingOffer,
    projects: Reach,
  ): Promise<() => Promise<void>> {
    const offerId = newId();
    await this.db.servers.updateOne(
      { _id: runnerId },
      {
        $set: { name, project: project ?? null, projects, queues, loaded, offerId },
        $currentDate: { offeredAt: true },
      },
      { upsert: true },
    );
    return async () => void (await this.db.servers.deleteOne({ _id: runnerId, offerId }));
  }

  /** Hands the job to a runner that has its model loaded, or else has the fewest. Undefined if there is none. */
  async assign(
    job: NewPredictionJob,
    queue?: string,
  ): Promise<{ id: string; runnerId: string; runnerName: string } | undefined> {
    const { key, model } = job;
    const willing = {
      ...IS_LIVE,
      project: { $in: [null, model.project] },
      $or: [{ projects: null }, { projects: model.project }],
      ...(queue && { queues: queue }),
    };
    const servers = await this.db.servers.find(willing).sort({ _id: 1 }).toArray();
    const cost = ({ loaded }: ServerDoc): number => (loaded.includes(key) ? -1 : loaded.length);
    const [server] = servers.toSorted((a, b) => cost(a) - cost(b));
    if (!server) return undefined;
    const runnerId = server._id;
    if (
      (await this.db.predictionJobs.countDocuments({ runnerId, answerJson: null })) >= SERVING_LIMITS.waiting
    ) {
      const message = `${SERVING_LIMITS.waiting} requests are waiting for runner ${server.name}. Try again later, with more ids in each request.`;
      throw new RunyardError('busy', message);
    }
    const id = newId();
    await this.db.predictionJobs.insertOne({
      _id: id,
      runnerId,
      jobJson: JSON.stringify(job),
      answerJson: null,
      createdAt: clockTime(),
    });
    return { id, runnerId, runnerName: server.name };
  }

  /** Nothing is marked as taken, so a reply that never reached the runner loses no job. */
  async jobsOf(runnerId: string, working: string[]): Promise<PredictionJob[]> {
    const docs = await this.db.predictionJobs
      .find(
        { runnerId, answerJson: null, _id: { $nin: working } },
        { sort: { createdAt: 1 }, limit: JOBS_PER_CALL },
      )
      .toArray();
    return docs.map(({ _id, jobJson, createdAt }) => ({
      ...(JSON.parse(jobJson) as NewPredictionJob),
      id: _id,
      secondsLeft: SERVING_LIMITS.seconds - (clockMs() - createdAt.getTime()) / 1000,
    }));
  }

  /** An answer that nobody waits for any more is dropped. */
  async answer(runnerId: string, id: string, answer: PredictionAnswer): Promise<void> {
    await this.db.predictionJobs.updateOne(
      { _id: id, runnerId },
      { $set: { answerJson: JSON.stringify(answer), jobJson: '' } },
    );
  }

  async answerTo(id: string): Promise<PredictionAnswer | undefined> {
    const doc = await this.db.predictionJobs.findOne({ _id: id }, { projection: { answerJson: 1 } });
    return doc?.answerJson ? (JSON.parse(doc.answerJson) as PredictionAnswer) : undefined;
  }

  async isServing(runnerId: string): Promise<boolean> {
    return (await this.db.servers.countDocuments({ ...IS_LIVE, _id: runnerId })) > 0;
  }

  async remove(id: string): Promise<void> {
    await this.db.predictionJobs.deleteOne({ _id: id });
  }
}
