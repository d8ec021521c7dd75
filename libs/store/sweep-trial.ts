import type { Pruning } from '#protocol';

/** What a sweep keeps on each of its tasks. */
export interface TrialState {
  /** From 0. Trials that differ only in their seed share it. */
  configuration: number;
  /** From 0: which of the configuration's seeds it has. */
  repeat: number;
  /** What the search chose. A script may rewrite its task's `params`. */
  pointJson: string;
  /** Only a configuration's first seed is ever pruned. */
  pruner?: Pruning;
  /** The best value of the objective up to each of the pruner's checks so far. */
  scores: number[];
  /** While it is set, no runner may claim the task. */
  held?: true;
}
