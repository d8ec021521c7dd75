/** The stored format. A change to these shapes needs a migration. */
import type { ObjectId } from 'mongodb';
import type {
  Attempt,
  BlobRef,
  DatasetVersion,
  FileRef,
  LogStream,
  MetricSummary,
  NewRunner,
  Objective,
  Role,
  Script,
  TaskRecord,
  TaskStatus,
} from '#protocol';
import type { Entry } from './entries.ts';
import type { SeatDoc, WorkerDoc, WorkerLeaseDoc } from './groups/documents.ts';
import type { TrialState } from './sweep-trial.ts';
import type { ExperimentNotes, ModelNotes, RunNotes } from './mlflow/documents.ts';
import type { Reach } from './reach.ts';
import type { Standing } from './ranking/standing.ts';

export interface Stamped {
  _id: string;
  tags: Entry[];
  createdAt: Date;
}

export interface Owned extends Stamped {
  project: string;
  name: string;
}

/** Its `_id` is its name. */
export interface ProjectDoc extends Stamped {
  mlflow?: ExperimentNotes;
}

export interface DatasetDoc extends Owned {
  version: number;
  kind: string;
  summary: Entry[];
  files: FileRef[];
  requestKey?: string;
}

/** Outlives the versions that it numbered, so that `name@version` never means two things. */
export interface VersionCounterDoc {
  _id: { project: string; name: string };
  version: number;
}

export interface ModelDoc extends Owned {
  taskId: string | null;
  attempt: number | null;
  provisional: boolean;
  sweepId: string | null;
  inputModelId: string | null;
  recipe: string | null;
  dataset: DatasetVersion | null;
  params: Entry[];
  seed: number | null;
  device: string | null;
  versions: Entry[];
  objective: Objective | null;
  architectureJson: string;
  architectureName: string | null;
  weights: BlobRef | null;
  files: FileRef[];
  metrics: Entry[];
  baseline: string | null;
  step: number;
  standing?: Standing;
  mlflow?: ModelNotes;
  requestKey?: string;
}

/** Its number is its position in the task's list, from 1. */
export interface AttemptDoc extends Omit<Attempt, 'number' | 'workers' | 'startedAt' | 'finishedAt'> {
  /** Of several workers, rank 0's. */
  tokenHash: string;
  workers?: WorkerDoc[];
  /** Whether `resumedFromStep` is settled. Until then the attempt has no token and hides nothing. */
  prepared: boolean;
  startedAt: Date;
  finishedAt: Date | null;
}

interface LeaseDoc {
  tokenHash: string;
  runnerId: string;
  /** By MongoDB's clock. */
  renewedAt: Date;
  seconds: number;
  /** The blobs that the attempt's token may read. */
  readable: string[];
  /** By rank. With these, the lease's own `runnerId` and `renewedAt` are not used. */
  workers?: WorkerLeaseDoc[];
}

export type SummaryDoc = MetricSummary & { key: string };

export interface TaskDoc extends Owned {
  kind: TaskRecord['kind'];
  status: TaskStatus;
  reason: string | null;
  recipe: string | null;
  script: Script | null;
  dataset: DatasetVersion | null;
  params: Entry[];
  objective: Objective | null;
  queue: string;
  priority: number;
  maxAttempts: number;
  workers: number;
  seats?: SeatDoc[];
  /** Attempts that failed or were lost since the task was submitted or retried. */
  failures: number;
  /** How many times the task has been queued. */
  turn: number;
  sweepId: string | null;
  trial: number | null;
  schedule?: TrialState;
  inputModelId: string | null;
  rowIdsJson?: string;
  modelId: string | null;
  metrics: Entry[];
  addedParams: string[];
  results: Entry[];
  missingResults: string[];
  summaries: SummaryDoc[];
  /** Compared and raised by every write of `summaries`, `metrics`, `results` or `params`. */
  summaryRevision: number;
  recentBatchIds: string[];
  files: FileRef[];
  attempts: AttemptDoc[];
  /** There exactly while an attempt may write. */
  lease?: LeaseDoc;
  /** Saved by the current attempt, and not yet visible. */
  stagedModel?: ModelDoc;
  /** What a runner gathered when a script ended. It counts once that attempt has succeeded. */
  stagedResults?: { attempt: number; json: string };
  /** The last attempt succeeded, and the task is about to. */
  publishing?: true;
  standing?: Standing;
  mlflow?: RunNotes;
  requestKey?: string;
  startedAt: Date | null;
  finishedAt: Date | null;
}

export interface CheckpointDoc extends Stamped, BlobRef {
  taskId: string;
  step: number;
  attempt: number;
}

export type StoredPoint = [step: number, value: number, timeMs: number, attempt: number, tags?: Entry[]];

/** The points of one metric whose steps lie in one span, in no order. */
export interface PointBucketDoc {
  taskId: string;
  key: string;
  firstStep: number;
  highestStep: number;
  /** The latest attempt that wrote here. Earlier ones no longer can. */
  attempt: number;
  points: StoredPoint[];
}

/** One batch of console lines. */
export interface LogBucketDoc {
  taskId: string;
  attempt: number;
  batchId: string;
  firstLine: number;
  lastLine: number;
  tags: Entry[];
  lines: [text: string, stream: LogStream, timeMs: number][];
}

export interface RunnerDoc extends Stamped, Omit<NewRunner, 'tags' | 'groups'> {
  /** The `groups` that it registered with. */
  groupsJson: string | null;
  /** Of the token that registered it, unless that was the hub's own. */
  tokenId?: string | null;
  projects?: Reach;
  /** By its own word: why it takes no task at present. */
  trouble?: string | null;
  /** By its own word: it is about to stop. */
  draining: boolean;
  /** On request, until it is resumed. Neither a heartbeat nor registering again changes it. */
  drained?: boolean;
  /** By MongoDB's clock. */
  lastSeenAt: Date;
}

export interface TokenDoc {
  _id: string;
  name: string;
  role: Role;
  /** Null for all. */
  projects: string[] | null;
  hash: string;
  createdAt: Date;
  /** There exactly until it is revoked. */
  inForce?: true;
  revokedAt?: Date;
}

/** Written before the first chunk and removed after the last, so every chunk has one. */
export interface BlobDoc {
  /** The GridFS file's id. */
  _id: ObjectId;
  state: 'uploading' | 'stored' | 'discarded';
  /** There exactly while stored. */
  sha256?: string;
  size: number;
  damaged?: true;
  /** The projects that have shown that they have the content. */
  projects: string[];
  /** Writers that may be about to refer to the blob. */
  holds: { holder: string; until: Date }[];
  /** Raised by every hold, so that the collector notices one that came and went. */
  revision: number;
  /** When the collector next looks at it. */
  checkAt: Date;
}
