import type { Filter } from 'mongodb';
import type { DatasetVersion, Objective, Script } from '#protocol';
import type { Owned, TaskDoc } from './documents.ts';
import type { Entry } from './entries.ts';

export interface SweepDoc extends Owned {
  recipe: string | null;
  script: Script | null;
  dataset: DatasetVersion | null;
  inputModelId: string | null;
  params: Entry[];
  objective: Objective | null;
  searchJson: string;
  /** The rest of the search's `Design`. */
  designJson: string;
  /** What its tasks have in common. */
  template: TaskDoc;
  trials: number;
  /** For each configuration so far, how many trials it has had. */
  made: number[];
  /** Trials that are decided, each with its id and number. There until their tasks exist. */
  pendingJson?: string;
  /** Whether it may decide on more trials. */
  open: boolean;
  cancelled: boolean;
  pausedAt: Date | null;
  /** Of a search with a time limit: null until a trial starts. */
  deadline: Date | 'passed' | null;
  reason: string | null;
  /** There while the scheduler has anything to do for it. */
  watched?: true;
  /** Raised by every change of the above, so that a decision made on an older state is not stored. */
  revision: number;
  requestKey?: string;
}

export const MAY_ADD_TRIALS: Filter<SweepDoc> = {
  watched: { $exists: true },
  $or: [{ open: true }, { pendingJson: { $exists: true } }],
};
