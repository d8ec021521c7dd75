/** What is stored of a task with several workers. All of it is on the task, so each change is one write. */
import type { Arrival, AttemptResult, Worker } from '#protocol';

/** A free slot that waits for the task, and takes no other meanwhile. */
export interface SeatDoc extends Omit<Worker, 'outcome'> {
  /** Of the token that its worker will have. */
  tokenHash: string;
  /** By MongoDB's clock. */
  seenAt: Date;
}

/** Its rank is its position in the attempt's list. */
export interface WorkerDoc extends Worker {
  tokenHash: string;
}

export type WorkerEnding = AttemptResult | { outcome: 'lost'; reason: string };

export interface WorkerLeaseDoc {
  tokenHash: string;
  runnerId: string;
  /** By MongoDB's clock. */
  renewedAt: Date;
  /** Its runner has heard that the group has started. */
  claimed?: true;
  arrival?: Arrival;
  ending?: WorkerEnding;
  endedAt?: Date;
}
