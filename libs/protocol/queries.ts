import { z } from 'zod';

/** A safe subset of MongoDB's filter language, over a record's fields. */
export type Where = Record<string, unknown>;

export interface PageQuery {
  limit?: number;
  /** The `nextCursor` of the page before. */
  cursor?: string;
}

export interface ListQuery extends PageQuery {
  where?: Where;
  /** A field, with `-` in front for descending order; or several. */
  sort?: string | readonly string[];
}

export interface Page<Item> {
  items: Item[];
  nextCursor: string | null;
}

export interface PointQuery extends PageQuery {
  /** One metric; all by default. */
  key?: string;
}

export interface LogQuery extends PageQuery {
  /** Start after this line number. */
  after?: number;
  /** Start this many lines before the end. */
  tail?: number;
}

/** The bytes from `start` up to, but without, `end`. */
export interface ByteRange {
  start: number;
  end: number;
}

export interface DeleteQuery {
  /** What becomes of the models that the deleted tasks made. They are kept by default. */
  models?: 'keep' | 'delete';
}

/** What can be counted and deleted by filter. */
export const RECORD_KINDS = ['datasets', 'models', 'tasks', 'sweeps', 'logs', 'architectures'] as const;
export type RecordKind = (typeof RECORD_KINDS)[number];

/** How long one request may wait for tasks to end. */
export const MAX_WAIT_SECONDS = 60;

export interface DeleteManyQuery extends DeleteQuery {
  where?: Where;
  /** Needed in place of a filter, so that nothing is emptied by accident. */
  all?: boolean;
  /** Answers as the delete would, and deletes nothing. */
  dryRun?: boolean;
}

export const Deleted = z.object({ deleted: z.int() });
export type Deleted = z.infer<typeof Deleted>;

export const Count = z.object({ count: z.int() });
export type Count = z.infer<typeof Count>;

export const Unfinished = z.object({ unfinished: z.int() });
export type Unfinished = z.infer<typeof Unfinished>;
