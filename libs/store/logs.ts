import { LIMITS, type LogBatch, type LogLine, type LogQuery, type Page } from '#protocol';
import { clockMs } from './clock.ts';
import { unlessDuplicate, type Collections } from './database.ts';
import type { Disk } from './disk.ts';
import type { LogBucketDoc } from './documents.ts';
import { fromEntries, toEntries } from './entries.ts';
import { leasedTask, type LiveAttempt } from './fence.ts';
import type { Observer } from './observer.ts';
import { decodeCursor, encodeCursor } from './query/cursor.ts';

const DEFAULT_PAGE_SIZE = 1000;
/** A page of long lines ends early. */
const PAGE_CHARS = 4 * LIMITS.logCharsPerBatch;

/** Console lines, numbered without gaps: a reader that follows them by number misses none. */
export class Logs {
  constructor(
    private readonly db: Collections,
    private readonly disk: Disk,
    private readonly observer: Observer,
  ) {}

  async add(attempt: LiveAttempt, { batchId, lines, tags }: LogBatch): Promise<void> {
    const { project, taskId, number } = attempt;
    const batch = { taskId, attempt: number, batchId };
    await this.disk.requireRoom();
    const now = clockMs();
    while (lines.length > 0) {
      const before = await this.#lineCount(taskId);
      const { sweepId } = await leasedTask(this.db, attempt);
      const bucket: LogBucketDoc = {
        ...batch,
        firstLine: before + 1,
        lastLine: before + lines.length,
        tags: toEntries(tags),
        lines: lines.map(({ text, stream = 'stdout', createdAt }) => [
          text,
          stream,
          createdAt ? Date.parse(createdAt) : now,
        ]),
      };
      if (await unlessDuplicate(this.db.logs.insertOne(bucket))) {
        return this.observer.event(project, { type: 'logs', taskId, sweepId, lines: toLogLines(bucket) });
      }
      // Either the batch is there already, or another one took its line numbers.
      if (await this.db.logs.countDocuments(batch)) return;
    }
  }

  async list(taskId: string, query: LogQuery): Promise<Page<LogLine>> {
    const { limit = DEFAULT_PAGE_SIZE } = query;
    const after = await this.#start(taskId, query);
    const first = await this.#lastBucket(taskId, after + 1);
    const buckets = this.db.logs
      .find({ taskId, firstLine: { $gte: first?.firstLine ?? 0 } })
      .sort({ firstLine: 1 });
    const items: LogLine[] = [];
    let chars = 0;
    for await (const bucket of buckets.batchSize(16)) {
      for (const line of toLogLines(bucket)) {
        if (line.line <= after) continue;
        if (items.length === limit || chars > PAGE_CHARS) {
          return { items, nextCursor: encodeCursor('logs', [line.line - 1]) };
        }
        items.push(line);
        chars += line.text.length;
      }
    }
    return { items, nextCursor: null };
  }

  async #start(taskId: string, { cursor, after = 0, tail }: LogQuery): Promise<number> {
    if (cursor) return decodeCursor(cursor, 'logs', ['number'])[0] as number;
    return tail === undefined ? after : Math.max(after, (await this.#lineCount(taskId)) - tail);
  }

  async #lineCount(taskId: string): Promise<number> {
    return (await this.#lastBucket(taskId, Infinity))?.lastLine ?? 0;
  }

  #lastBucket(taskId: string, upToLine: number): Promise<Omit<LogBucketDoc, 'lines'> | null> {
    const options = { sort: { firstLine: -1 }, projection: { lines: 0 } } as const;
    return this.db.logs.findOne({ taskId, firstLine: { $lte: upToLine } }, options);
  }
}

function toLogLines({ firstLine, attempt, tags, lines }: LogBucketDoc): LogLine[] {
  return lines.map(([text, stream, timeMs], index) => ({
    line: firstLine + index,
    stream,
    text,
    attempt,
    tags: fromEntries(tags),
    createdAt: new Date(timeMs).toISOString(),
  }));
}
