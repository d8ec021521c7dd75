/** What the daemon and a model's process say to each other. The process has no token, and reads only files. */
import type { Prediction, PredictionJob } from '#client';

export interface Question extends Pick<PredictionJob, 'query' | 'secondsLeft'> {
  architecture: Record<string, unknown>;
  weightsFile: string;
  datasetFolder: string | undefined;
}

export type Reply =
  | { predictions: Prediction[]; warm: boolean }
  | { code: 'invalid-request' | 'too-slow' | 'internal'; message: string; isLoaded: boolean };

export const TOO_SLOW =
  "The runner's work outlasted the request. Try again with fewer ids, or run a predict task.";
