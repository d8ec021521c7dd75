import type { Db } from 'mongodb';
import { BlobCollector } from './blob-collector.ts';
import { BlobContent } from './blob-content.ts';
import { Blobs } from './blobs.ts';
import { Checkpoints } from './checkpoints.ts';
import { Claims } from './claims.ts';
import { setClock } from './clock.ts';
import { connect, durableDatabaseOf } from './connection.ts';
import { Disk } from './disk.ts';
import { collectionsOf } from './database.ts';
import { Datasets } from './datasets.ts';
import { Deletions } from './deletions.ts';
import { explainFailure } from './failures.ts';
import { FileLists } from './file-lists.ts';
import { prepareFormat } from './format.ts';
import { Seats } from './groups/seats.ts';
import { createIndexes } from './indexes.ts';
import { Leases } from './leases.ts';
import { Logs } from './logs.ts';
import { Maintenance } from './maintenance/index.ts';
import { mlflowParts, type Mlflow } from './mlflow/index.ts';
import { Models } from './models.ts';
import type { Observer } from './observer.ts';
import { Outputs } from './outputs.ts';
import { Points } from './points.ts';
import { Projects } from './projects.ts';
import { Ranking } from './ranking/index.ts';
import { Resources } from './resources.ts';
import { Runners } from './runners.ts';
import { SweepPruning } from './sweep-pruning.ts';
import { SweepScheduler } from './sweep-scheduler.ts';
import type { CompleteParams } from './sweep-tasks.ts';
import { Sweeps } from './sweeps.ts';
import { Tasks } from './tasks.ts';
import { Tokens } from './tokens.ts';
import { Tracking } from './tracking.ts';
import { Architectures } from './architectures.ts';
import { LogRecords } from './log-records.ts';
import { Counts } from './counts.ts';
import { DataCheck } from './data-check.ts';
import { Health } from './health.ts';
import { Serving } from './serving.ts';

export interface StoreOptions {
  /** The database is the one in the URL's path, or else `runyard`. */
  mongoUrl: string;
  leaseSeconds: number;
  /** How long an upload may stall, or wait for the record that refers to it. */
  graceSeconds: number;
  observer: Observer;
  completeParams: CompleteParams;
}

interface Parts {
  projects: Projects;
  blobs: Blobs;
  collector: BlobCollector;
  datasets: Datasets;
  models: Models;
  ranking: Ranking;
  tasks: Tasks;
  tracking: Tracking;
  sweeps: Sweeps;
  scheduler: SweepScheduler;
  pruning: SweepPruning;
  deletions: Deletions;
  runners: Runners;
  claims: Claims;
  seats: Seats;
  leases: Leases;
  points: Points;
  logs: Logs;
  resources: Resources;
  checkpoints: Checkpoints;
  outputs: Outputs;
  serving: Serving;
  mlflow: Mlflow;
  counts: Counts;
  disk: Disk;
  tokens: Tokens;
  health: Health;
  dataCheck: DataCheck;
  logRecords: LogRecords;
  architectures: Architectures;
  maintenance: Maintenance;
}

export interface Store extends Parts {
  /** A secret that every API of this store shares. */
  eventKey: Buffer;
  ping(): Promise<void>;
  /** Resolves with the seconds by which this machine's clock is ahead of MongoDB's, which the store goes by. */
  setClock(): Promise<number>;
  close(): Promise<void>;
}

export async function openStore(options: StoreOptions): Promise<Store> {
  const client = await connect(options.mongoUrl);
  try {
    const database = await durableDatabaseOf(client, options.mongoUrl);
    await setClock(database);
    const { eventKey } = await prepareFormat(database);
    await createIndexes(collectionsOf(database));
    return {
      ...assemble(database, options),
      eventKey,
      ping: async () => void (await database.command({ ping: 1 })),
      setClock: () => setClock(database),
      close: () => client.close(),
    };
  } catch (error) {
    await client.close();
    throw explainFailure(error) ?? error;
  }
}

function assemble(database: Db, options: StoreOptions): Parts {
  const { leaseSeconds, graceSeconds } = options;
  const db = collectionsOf(database);
  const scheduler = new SweepScheduler(db, options.observer, options.completeParams);
  const { observer } = scheduler;
  const content = new BlobContent(db);
  const collector = new BlobCollector(db, content);
  const disk = new Disk(database);
  const blobs = new Blobs(db, content, collector, disk, graceSeconds);
  const projects = new Projects(db);
  const fileLists = new FileLists(blobs, collector);
  const models = new Models(db, projects, blobs, collector, fileLists);
  const ranking = new Ranking(db, projects, models);
  const leases: Leases = new Leases(db, collector, disk, observer, (task) => tracking.settleResults(task));
  const seats = new Seats(db, observer, leaseSeconds);
  const tasks = new Tasks(db, projects, blobs, leases, observer);
  const points: Points = new Points(db, disk, observer, (task, keys) => pruning.notice(task, keys));
  const pruning = new SweepPruning(db, points, leases);
  const checkpoints = new Checkpoints(db, blobs, collector);
  const tracking = new Tracking(db, projects, tasks, points, observer);
  return {
    projects,
    disk,
    blobs,
    collector,
    models,
    ranking,
    leases,
    tasks,
    points,
    checkpoints,
    datasets: new Datasets(db, projects, blobs, collector),
    scheduler,
    pruning,
    sweeps: new Sweeps(db, projects, blobs, tasks, ranking, scheduler),
    deletions: new Deletions(db, models, collector, observer),
    runners: new Runners(db, leases, seats, leaseSeconds),
    seats,
    claims: new Claims(db, leases, seats, checkpoints, points, observer, leaseSeconds),
    logs: new Logs(db, disk, observer),
    resources: new Resources(db),
    outputs: new Outputs(db, blobs, collector, fileLists, models),
    architectures: new Architectures(db, projects),
    logRecords: new LogRecords(db, projects),
    serving: new Serving(db),
    counts: new Counts(db),
    tokens: new Tokens(db, projects),
    maintenance: new Maintenance({ database, db, blobs, content, collector, observer, graceSeconds }),
    health: new Health(database, db),
    dataCheck: new DataCheck(db, content),
    tracking,
    mlflow: mlflowParts(db, { projects, tracking, points, models, aliases: ranking.aliases }),
  };
}
