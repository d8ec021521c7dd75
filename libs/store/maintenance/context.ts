import type { Db } from 'mongodb';
import type { BlobCollector } from '../blob-collector.ts';
import type { BlobContent } from '../blob-content.ts';
import type { Blobs } from '../blobs.ts';
import type { Collections } from '../database.ts';
import type { Observer } from '../observer.ts';

/** The parts of the store that maintenance works with. */
export interface Context {
  database: Db;
  db: Collections;
  blobs: Blobs;
  content: BlobContent;
  collector: BlobCollector;
  observer: Observer;
  graceSeconds: number;
}
