import type { LogRecord } from '#protocol';
import type { Entry } from './entries.ts';

export interface LogRecordDoc extends Pick<LogRecord, 'project' | 'split' | 'taskId'> {
  _id: string;
  values: Entry[];
  createdAt: Date;
  batchId: string;
  /** Its place in the batch. */
  position: number;
}
