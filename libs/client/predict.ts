import type { PredictionAnswer, PredictionJob, ServingOffer } from '#protocol';
import { type ClientOptions, Http, route } from './http.ts';

/** The calls with which a runner answers requests for predictions. */
export class PredictionJobs {
  readonly #http: Http;
  readonly #path: string;

  constructor(options: ClientOptions, runnerId: string) {
    this.#http = new Http(options);
    this.#path = route('runners', runnerId, 'prediction-jobs');
  }

  /** Waits a few seconds for jobs. Aborting the client meanwhile takes the offer back. */
  async next(offer: ServingOffer): Promise<PredictionJob[]> {
    return (
      await this.#http.json<{ jobs: PredictionJob[] }>({ method: 'POST', path: this.#path, json: offer })
    ).jobs;
  }

  answer(jobId: string, answer: PredictionAnswer): Promise<void> {
    return this.#http.json({ method: 'PUT', path: this.#path + route(jobId), json: answer });
  }
}
