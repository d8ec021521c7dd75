/** What the daemon and a task's process say to each other. */
import type { Claim } from '#client';
import type { WorkerGroup } from '#train';

/** Sent once, over the IPC channel, so that the attempt's token is in no argument or environment. */
export interface Job {
  url: string;
  claim: Claim;
  /** As the task sees it: its own GPU is always `cuda:0`. */
  device: string;
  datasetFolder: string;
  /** For a task that writes files before it stores them. The daemon removes it, however the task ends. */
  scratchFolder?: string;
  group?: WorkerGroup;
}

/** The words for a failure. Whether there was one, the exit code alone decides. */
export interface FailureReport {
  reason: string;
}

export type TaskMessage = FailureReport | { warning: string };

export const EXIT_CODES = {
  crashed: 1,
  /** It would fail the same way again (EX_CONFIG of sysexits.h). */
  hopeless: 78,
  /** It obeyed SIGTERM. */
  stopped: 143,
} as const;
