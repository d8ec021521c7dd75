import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { bytes, collect, dataset, failure, useHub } from './testing/hub.ts';

const hub = useHub();

it('keeps content that is uploaded while its last user is being deleted', async () => {
  const { datasets, blobs } = await hub.project();
  for (let round = 0; round < 40; round++) {
    const content = randomBytes(round % 10 === 0 ? 2_500_000 : 100);
    const same = (name: string) => dataset(name, '', { files: [{ name: 'same.bin', content }] });
    await datasets.create(same('old'));
    const [kept] = await Promise.all([
      sleep(round < 20 ? round : 0).then(() => datasets.create(same(`new-${round}`))),
      sleep(round < 20 ? 0 : round - 20).then(() => datasets.delete(`old@${round + 1}`)),
    ]);
    expect((await blobs.read(kept.files[0])).equals(content)).toBe(true);
  }
});

it('resumes from the checkpoint before one that is damaged', async () => {
  const { begin, claim, blobs } = await hub.project();
  const first = await begin();
  for (const step of [1, 2])
    await first.writer.saveCheckpoint({ step, content: bytes(`state ${step}`), keep: 2 });
  await first.finish({ outcome: 'released' });

  const second = await claim();
  const { _id } = await hub.db.collection('blobs').findOne({ sha256: second.checkpoint.sha256 });
  await hub.db
    .collection('content.chunks')
    .updateOne({ files_id: _id }, { $set: { data: bytes('state X') } });
  await expect(second.own.blobs.read(second.checkpoint)).rejects.toMatchObject(
    failure('damaged-blob', 'is damaged'),
  );
  await second.finish({ outcome: 'failed', reason: 'damaged', retryable: true });
  expect(String(await blobs.read((await claim()).checkpoint))).toBe('state 1');
});

it('counts the results that a runner gathered only if their attempt succeeds', async () => {
  const { submit, name, tasks } = await hub.project();
  const { id } = await submit({ recipe: undefined, dataset: undefined, script: 'train', results: ['score'] });
  const { runners } = hub.client;
  async function attempt(results: object, result: object) {
    const claim = await runners.claim(name, { device: 'cpu', taskId: id, accepts: ['script'] });
    const writer = hub.connect({ token: claim.token }).project(name).attempt(id);
    await writer.saveCheckpoint({ step: 5, content: bytes('state'), keep: 1 });
    await writer.addResults(results, { onSuccess: true });
    return runners.finish(claim, result);
  }
  expect(await attempt({ score: 1, stale: 1 }, { outcome: 'released' })).toMatchObject({
    results: {},
    metrics: {},
  });
  const { results, metrics, missingResults } = await attempt(
    { score: Infinity, note: 'new' },
    { outcome: 'succeeded' },
  );
  expect([results.note, Object.keys(results), metrics, missingResults]).toEqual([
    'new',
    ['score', 'note'],
    { score: Infinity },
    [],
  ]);
  expect(await collect(tasks.allMetrics(id))).toMatchObject([{ key: 'score', value: Infinity, attempt: 2 }]);
});

it('has a standalone MongoDB wait for its journal, which it does not when asked for a majority', async () => {
  const { begin } = await hub.project();
  await hub.db.command({ profile: 2 });
  await begin().finally(() => hub.db.command({ profile: 0 }));
  const concerns = await hub.db
    .collection('system.profile')
    .distinct('command.writeConcern', { op: 'insert' });
  expect(concerns).toEqual([{ w: 1, j: true }]);
});

it('has every write that it acknowledged just before MongoDB was killed', async () => {
  const { begin, name } = await hub.project();
  const { id, writer } = await begin();
  const { pid } = await hub.db.command({ serverStatus: 1 });
  const steps = Array.from({ length: 30 }, (_, step) => step);
  for (const step of steps) await writer.logMetrics([{ key: 'loss', step, value: step }]);
  const file = await writer.saveFile('last.txt', bytes('the last write'));
  process.kill(Number(pid), 'SIGKILL');
  await (
    await hub.stop('mongo')
  )();

  const { tasks, blobs } = hub.connect({ retrySeconds: 30 }).project(name);
  expect((await tasks.get(id)).files).toEqual([file]);
  expect(String(await blobs.read(file))).toBe('the last write');
  expect((await collect(tasks.allMetrics(id))).map(({ step }) => step)).toEqual(steps);
});
