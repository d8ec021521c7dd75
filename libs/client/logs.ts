import { randomUUID } from 'node:crypto';
import type { LogRecord, LogRecordBatch } from '#protocol';
import { LIMITS, stringifyJson } from '#protocol/wire';
import { decodeLog } from './decode.ts';
import type { Http } from './http.ts';
import { Records } from './records.ts';

export type LogEntry = LogRecordBatch['entries'][number];

/** A character takes up to three bytes. */
const BATCH_CHARS = LIMITS.bodyBytes / 4;

/** Splits points or entries into batches that the API accepts. */
export function* batchesOf<Item>(items: readonly Item[]): Generator<Item[]> {
  let batch: Item[] = [];
  let chars = 0;
  for (const item of items) {
    const { length } = stringifyJson(item);
    if (batch.length === LIMITS.pointsPerBatch || (batch.length > 0 && chars + length > BATCH_CHARS)) {
      yield batch;
      [batch, chars] = [[], 0];
    }
    batch.push(item);
    chars += length;
  }
  if (batch.length > 0) yield batch;
}

/** Training, validation and testing logs. A training loop writes them through its run, which never waits. */
export class Logs extends Records<LogRecord> {
  constructor(http: Http, projectPath: string) {
    super(http, projectPath, 'logs', decodeLog);
  }

  /** Resolves once they are stored. */
  async add(entries: readonly LogEntry[]): Promise<void> {
    for (const batch of batchesOf(entries)) {
      const json = { batchId: randomUUID(), entries: batch };
      await this.http.json({ method: 'POST', path: this.path, json });
    }
  }
}
