import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { MongoClient } from 'mongodb';
import { expect, onTestFinished, vi } from 'vitest';
import type { ProjectClient, TaskRecord } from '#client';
import { until } from '#local/testing';
import { collect } from '../../../apps/api/testing/hub.ts';
import { outcomes } from '../../e2e/harness/hub.ts';
import { type Cluster, SLOTS } from './cluster.ts';
import { taskProcesses } from './faults.ts';
import { type keepWriting, STEPS, type submissions } from './workload.ts';

const pointsOf = async (project: ProjectClient, id: string, key: string) =>
  (await collect(project.tasks.allMetrics(id, { key }))).map(({ step, value }) => [step, value]);

export function checkEndedOnce(task: TaskRecord) {
  const about = JSON.stringify(task.attempts);
  expect(task.status, about).toBe('succeeded');
  expect(outcomes(task).indexOf('succeeded'), about).toBe(task.attempts.length - 1);
  // An attempt that failed must have been struck, and not have tripped over the product.
  for (const { outcome, reason } of task.attempts)
    if (outcome === 'failed') expect(reason, about).toContain('killed by SIGKILL');
}

export async function checkTraining(project: ProjectClient, task: TaskRecord, undisturbed: TaskRecord) {
  const { items: models } = await project.models.list({ where: { taskId: task.id } });
  expect(models.map(({ id }) => id)).toEqual([task.modelId]);
  const twin = await project.models.get(undisturbed.modelId!);
  expect(await project.blobs.read(models[0]!.weights)).toEqual(await project.blobs.read(twin.weights));
  expect(await pointsOf(project, task.id, 'train_loss')).toEqual(
    await pointsOf(project, undisturbed.id, 'train_loss'),
  );
}

type Steps = ReturnType<Awaited<ReturnType<typeof submissions>>['acknowledgedSteps']>;

export async function checkScript(project: ProjectClient, task: TaskRecord, acknowledged: Steps) {
  const output = await project.blobs.read(task.files.find(({ name }) => name === 'output.bin')!);
  expect(output.subarray(0, 36).toString(), 'The file and the result are of one attempt').toBe(
    task.results.mark,
  );
  if (!task.params.ledger) return;
  const sums = Array.from({ length: STEPS }, (_, i) => [i + 1, ((i + 1) * (i + 2)) / 2]);
  expect(await pointsOf(project, task.id, 'sum')).toEqual(sums);
  expect(task.results.total).toBe(sums.at(-1)![1]);
  // Had an acknowledged checkpoint been lost, its step would have been done again.
  const steps = acknowledged.filter(({ id }) => id === task.id).map(({ step }) => step);
  expect(steps, JSON.stringify(task.attempts)).toEqual([...new Set(steps)]);
}

export async function checkWrites(project: ProjectClient, written: Awaited<ReturnType<typeof keepWriting>>) {
  const points = Array.from({ length: written.points }, (_, step) => [step, step / 2]);
  expect(await pointsOf(project, written.id, 'count')).toEqual(points);
  const lines = Array.from({ length: written.lines }, (_, line) => `line ${line}`);
  expect((await collect(project.tasks.allLogs(written.id))).map(({ text }) => text)).toEqual(lines);
  expect(new Set((await project.tasks.get(written.id)).files)).toEqual(new Set(written.files));
}

/** Every chunk belongs to a blob that a record names, and every such blob reads back with its hash. */
export async function checkBlobs({ mongo, client }: Cluster) {
  const connection = await MongoClient.connect(mongo.url);
  onTestFinished(() => connection.close());
  const collection = (name: string) => connection.db().collection(name);
  const named = await Promise.all([
    collection('tasks').distinct('files.sha256'),
    collection('tasks').distinct('script.snapshot.sha256'),
    collection('models').distinct('weights.sha256'),
    collection('models').distinct('files.sha256'),
    collection('datasets').distinct('files.sha256'),
    collection('checkpoints').distinct('sha256'),
  ]);
  // An upload that was cut is kept for an hour, in case it goes on. This lets that hour pass.
  await collection('blobs').updateMany({}, { $set: { checkAt: new Date(0), holds: [] } });
  await until(
    async () => (await collection('blobs').countDocuments({ checkAt: { $lte: new Date() } })) === 0,
  );

  const blobs = await collection('blobs').find().toArray();
  expect(new Set(blobs.map(({ sha256 }) => sha256))).toEqual(new Set(named.flat()));
  const ids = new Set(blobs.map(({ _id }) => String(_id)));
  expect(new Set((await collection('content.chunks').distinct('files_id')).map(String))).toEqual(ids);
  expect(new Set((await collection('content.files').distinct('_id')).map(String))).toEqual(ids);
  for (const { sha256, size } of blobs)
    expect(await client.project('lab').blobs.read({ sha256, size })).toHaveLength(size);
}

/** Tasks that wait for each other can end only if every slot takes one. */
export async function checkSlots(cluster: Cluster) {
  const { sandbox, client, runners } = cluster;
  await vi.waitFor(() => expect(taskProcesses(cluster)).toEqual([]), { timeout: 30_000, interval: 100 });
  const count = runners.length * SLOTS;
  const roll = sandbox.write('roll', '');
  const script = `echo here >> '${roll}'; until [ "$(wc -l < '${roll}')" -ge ${count} ]; do sleep 0.1; done`;
  const { tasks } = client.project('slots');
  const spec = { script, max_attempts: 100, limits: { seconds: 40 } };
  for (const { id } of await Promise.all(Array.from({ length: count }, () => tasks.create(spec))))
    expect((await tasks.waitFor(id)).status).toBe('succeeded');
  expect((await client.runners.list({ limit: 100 })).items.flatMap(({ running }) => running)).toEqual([]);
}

export async function checkShutdown({ sandbox, runners, apis, mongo, redis }: Cluster) {
  for (const members of [runners, apis]) {
    for (const { now } of members) now.signal('SIGTERM');
    for (const { now } of members) expect(await now.ended, now.stderr).toBe(0);
  }
  await Promise.all([mongo.stop(), redis.stop()]);
  await vi.waitFor(() => expect(sandbox.processes()).toEqual([]), { timeout: 15_000, interval: 100 });
  for (const { home } of runners) expect(readdirSync(join(home, 'attempts'))).toEqual([]);
}

export function failedRequests({ apis }: Cluster) {
  const logged = apis.flatMap(({ lives }) => lives).flatMap(({ stderr }) => stderr.split('\n'));
  return logged.filter((line) => line.includes('A request failed.'));
}
