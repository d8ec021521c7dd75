/** A runner that answers requests for predictions. */
export interface ServerDoc {
  /** The runner's id. */
  _id: string;
  name: string;
  /** Null for every project. */
  project: string | null;
  /** Those of the runner's token. Null for all. */
  projects?: readonly string[] | null;
  queues: string[];
  loaded: string[];
  /** Tells one offer of the runner's from its next. */
  offerId: string;
  offeredAt: Date;
}

/** A request on its way to a runner, and then its answer on the way back. It lasts as long as the request. */
export interface PredictionJobDoc {
  _id: string;
  runnerId: string;
  /** As JSON, since they hold users' keys. */
  jobJson: string;
  answerJson: string | null;
  createdAt: Date;
}
