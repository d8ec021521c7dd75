/** What the main thread, the supervisor and the makers of batches say to each other. */
import type { MessagePort } from 'node:worker_threads';
import type { BatchOptions, Place } from '../epochs.ts';

export interface Job {
  /** The URL of the module that makes the dataset. */
  module: string;
  args: unknown;
  options: Omit<BatchOptions, 'sampler' | 'shuffle'>;
}

export interface MakerData {
  job: Job;
  port: MessagePort;
  /** Counts the messages sent, so that the main thread can sleep until there is another. */
  bell: Int32Array;
}

export interface SupervisorData extends Omit<MakerData, 'port'> {
  ports: MessagePort[];
  /** Carries the reason why a maker ended. */
  alarm: MessagePort;
}

/** `indices` are absent for an iterable dataset. `pass` tells one run through an epoch from another. */
export type Request = Place & { pass: number; indices?: Int32Array };

export type Answer = { pass: number } & (
  { joined: unknown } | { isEnd: true } | { error: Error } | { length: number | undefined }
);

export function ring(bell: Int32Array): void {
  Atomics.add(bell, 0, 1);
  Atomics.notify(bell, 0);
}
