/** What a backup does with each collection. */
import type { Collection, Document } from 'mongodb';
import type { Collections } from '../database.ts';
import type { ProjectDoc } from '../documents.ts';

/**
 * In the order in which a restore adds them. Runners and the scheduler act on a task or a sweep as soon as
 * it is there, so those follow all that they read.
 */
export const BACKED_UP = [
  'projects',
  'versionCounters',
  'datasets',
  'architectures',
  'points',
  'checkpoints',
  'logs',
  'resources',
  'logRecords',
  'models',
  'aliases',
  'tasks',
  'sweeps',
  'registeredModels',
  'modelVersions',
] as const satisfies (keyof Collections)[];

export type BackedUp = (typeof BACKED_UP)[number];

/** Each with the reason. */
export const LEFT_OUT = {
  meta: 'It holds the key of live events. The format is in the header.',
  tokens: 'A restore would bring revoked ones back, and let those of another hub in.',
  runners: 'They register again.',
  servers: 'Runners offer them again.',
  predictionJobs: 'Requests in flight.',
  deletions: 'Deletes in flight.',
  restores: 'Restores in flight.',
  blobs: 'Made anew from the content, which is backed up by hash.',
  files: 'As blobs.',
  chunks: 'As blobs.',
} satisfies Record<Exclude<keyof Collections, BackedUp> | 'meta' | 'restores', string>;

/** A project that came from a backup says from which, and whether all of it has. */
type MarkedProject = ProjectDoc & { restore?: { backup: string; finished: boolean } };

export const marked = (db: Collections): Collection<MarkedProject> => db.projects as never;

/** The values at a dotted path, through lists. */
export function valuesAt(doc: Document, path: string): string[] {
  const step = (found: Document[], key: string): Document[] => found.flatMap((each) => each[key] ?? []);
  return path.split('.').reduce(step, [doc]) as unknown as string[];
}
