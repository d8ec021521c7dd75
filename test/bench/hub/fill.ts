/** Fills a project with many finished runs, far faster than the API could make them. */
import { createHash } from 'node:crypto';
import { MongoClient } from 'mongodb';
import { collectionsOf, newId } from '../../../libs/store/database.ts';
import type { ModelDoc, TaskDoc } from '../../../libs/store/documents.ts';
import { fromEntries, toEntries } from '../../../libs/store/entries.ts';
import { standingOf } from '../../../libs/store/ranking/standing.ts';
import type { SweepDoc } from '../../../libs/store/sweep-document.ts';
import type { HubAccess } from './hub.ts';
import { DATASETS, makeOriginals, type Originals } from './originals.ts';

const SWEEP_SIZE = 100;
const SEEDS = 3;
const TRACKED_PER_SWEEP = 5;
const FAILED_PER_SWEEP = 5;
const SWEEPS_PER_WRITE = 10;
const RUN_MS = 10_000;

interface Batch {
  sweep: SweepDoc;
  tasks: TaskDoc[];
  models: ModelDoc[];
}

/** Eight numbers in [0, 1) that depend on nothing but the label. */
function draws(label: string): (index: number) => number {
  const bytes = createHash('sha256').update(label).digest();
  return (index) => bytes.readUInt32LE(4 * index) / 2 ** 32;
}

const pick = <Item>(items: readonly Item[], draw: number): Item => items[Math.floor(draw * items.length)]!;

/** `label` names the configuration. Seeds move its score far less than settings do. */
function varied(original: TaskDoc, label: string, seed: number, createdAt: Date): TaskDoc {
  const [draw, noise] = [draws(label), draws(`${label}/${seed}`)];
  const settings = {
    lr: Number((10 ** (-1 - 3 * draw(0))).toPrecision(4)),
    hidden: pick([16, 32, 64, 128, 256], draw(1)),
    dropout: Number((0.8 * draw(2)).toFixed(2)),
    seed,
  };
  const accuracy = 0.5 + 0.2 * (draw(3) + draw(4)) + 0.01 * noise(0);
  const scores: Record<string, number> = {
    val_accuracy: accuracy,
    val_loss: -Math.log(accuracy) + 0.05 * noise(1),
    test_accuracy: accuracy - 0.02 * noise(2),
  };
  const times = { startedAt: createdAt, finishedAt: new Date(createdAt.getTime() + RUN_MS * noise(3)) };
  return {
    ...original,
    ...times,
    _id: newId(),
    createdAt,
    queue: 'default',
    params: toEntries({ ...fromEntries(original.params), ...settings }),
    metrics: original.metrics.map(({ key }) => ({ key, value: scores[key]! })),
    summaries: original.summaries.map((summary) => {
      const value = scores[summary.key]!;
      return { ...summary, min: value, max: value, last: value };
    }),
    tags: toEntries({ team: pick(['search', 'ads', 'fraud'], draw(5)) }),
    attempts: original.attempts.map((attempt) => ({ ...attempt, ...times, tokenHash: newId() })),
    requestKey: undefined,
  };
}

/** A sweep of `size` succeeded trials, with the failed trials and the tracked runs that come with it. */
function batchOf(originals: Originals, number: number, size: number, start: number): Batch {
  const dataset = { name: DATASETS[number % DATASETS.length]!, version: 1 };
  const [sweepId, name] = [newId(), `sweep${number}`];
  const share = (perSweep: number): number => Math.floor((size * perSweep) / SWEEP_SIZE);
  const trials = size + share(FAILED_PER_SWEEP);
  const tasks: TaskDoc[] = [];
  const models: ModelDoc[] = [];
  const copy = (original: TaskDoc, kind: string, index: number): TaskDoc => {
    const label = `${kind}/${number}/${Math.floor(index / SEEDS)}`;
    const createdAt = new Date(start + tasks.length * RUN_MS);
    return { ...varied(original, label, index % SEEDS, createdAt), dataset };
  };

  for (let index = 0; index < share(TRACKED_PER_SWEEP); index++) {
    const task = { ...copy(originals.tracked, 'tracked', index), name: `notebook${number}-${index + 1}` };
    tasks.push({ ...task, standing: standingOf(task) });
  }
  for (let index = 0; index < trials; index++) {
    const original = index < size ? originals.trained : originals.failed;
    const [configuration, repeat] = [Math.floor(index / SEEDS), index % SEEDS];
    const schedule = { ...original.schedule!, configuration, repeat };
    const place = { name: `${name}-${index + 1}`, sweepId, trial: index + 1, schedule };
    const task = { ...copy(original, 'trial', index), ...place };
    tasks.push(task);
    if (index >= size) continue;
    const { params, metrics, tags } = task;
    const lineage = { name: task.name, taskId: task._id, sweepId, dataset, seed: repeat };
    const own = { _id: newId(), params, metrics, tags, createdAt: task.finishedAt! };
    const model = { ...originals.model, ...lineage, ...own };
    // Hashing the settings is most of the work, and seeds share them.
    const standing = repeat === 0 ? standingOf(model) : { ...models.at(-1)!.standing!, seed: String(repeat) };
    models.push({ ...model, standing });
    Object.assign(task, { modelId: model._id, standing });
  }
  const own = { _id: sweepId, name, dataset, trials, createdAt: new Date(start) };
  return { sweep: { ...originals.sweep, ...own, watched: undefined, requestKey: undefined }, tasks, models };
}

/**
 * Adds `count` succeeded tasks with their models, in sweeps of 100 with three seeds a configuration. For each 100 there
 * are also 5 failed trials and 5 tracked runs without a model. The copies have no points and no console lines.
 */
export async function fillProject(hub: HubAccess, project: string, count: number): Promise<void> {
  const mongo = new MongoClient(hub.mongoUrl, { ignoreUndefined: true });
  try {
    const db = collectionsOf(mongo.db());
    const originals = await makeOriginals(hub, db, project);
    const sweeps = Math.ceil(count / SWEEP_SIZE);
    const sweepMs = (SWEEP_SIZE + FAILED_PER_SWEEP + TRACKED_PER_SWEEP) * RUN_MS;
    const start = Date.now() - sweeps * sweepMs;
    const writeEvery = async (first: number, step: number): Promise<void> => {
      for (let from = first; from < sweeps; from += step) {
        const batches = Array.from({ length: Math.min(SWEEPS_PER_WRITE, sweeps - from) }, (_, i) => {
          const number = from + i;
          const size = Math.min(SWEEP_SIZE, count - number * SWEEP_SIZE);
          return batchOf(originals, number, size, start + number * sweepMs);
        });
        await Promise.all([
          db.tasks.insertMany(batches.flatMap(({ tasks }) => tasks)),
          db.models.insertMany(batches.flatMap(({ models }) => models)),
          db.sweeps.insertMany(batches.map(({ sweep }) => sweep)),
        ]);
      }
    };
    // One makes copies while the other waits for MongoDB.
    await Promise.all([0, SWEEPS_PER_WRITE].map((first) => writeEvery(first, 2 * SWEEPS_PER_WRITE)));
  } finally {
    await mongo.close();
  }
}
