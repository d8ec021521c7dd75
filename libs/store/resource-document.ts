import type { ResourceSample } from '#protocol';

export type StoredSample = Omit<ResourceSample, 'at'> & { atMs: number; attempt: number };

/** What one worker of a task used, over all attempts, oldest first. */
export interface ResourceDoc {
  taskId: string;
  rank: number;
  /** Of the newest sample that arrived. */
  attempt: number;
  newestMs: number;
  count: number;
  samples: StoredSample[];
}
