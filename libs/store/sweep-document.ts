import type { DatasetVersion, Objective } from '#protocol';
import type { Owned, TaskDoc } from './documents.ts';
import type { Entry } from './entries.ts';

export interface SweepDoc extends Owned {
  recipe: string | null;
  dataset: DatasetVersion | null;
  inputModelId: string | null;
  params: Entry[];
  searchJson: string;
  objective: Objective;
  trials: number;
  cancelled: boolean;
  /** There until every trial's task exists. `trialsJson` holds each one's id and parameters. */
  plan?: { template: TaskDoc; trialsJson: string };
  requestKey?: string;
}
