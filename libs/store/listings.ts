import type { Collection, Document } from 'mongodb';
import type { RecordKind } from '#protocol';
import { ARCHITECTURE_FIELDS } from './architectures.ts';
import type { Collections } from './database.ts';
import { DATASET_FIELDS } from './datasets.ts';
import { LOG_RECORD_FIELDS } from './log-records.ts';
import { MODEL_FIELDS } from './models.ts';
import type { Listing } from './query/page.ts';
import { SWEEP_FIELDS } from './sweeps.ts';
import { TASK_FIELDS } from './tasks.ts';

/** A project's records of one kind. */
export function listingOf(db: Collections, kind: RecordKind, project: string): Listing<Document> {
  const fields = {
    datasets: DATASET_FIELDS,
    models: MODEL_FIELDS,
    tasks: TASK_FIELDS,
    sweeps: SWEEP_FIELDS,
    logs: LOG_RECORD_FIELDS,
    architectures: ARCHITECTURE_FIELDS,
  }[kind];
  const collection = db[kind === 'logs' ? 'logRecords' : kind] as unknown as Collection;
  return { collection, fields, scope: { project } };
}
