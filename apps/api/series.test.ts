import { describe, expect, it } from 'vitest';
import { LIMITS } from '#protocol';
import { bytes, collect, failure, sha256Of, useHub } from './testing/hub.ts';

const hub = useHub();
const series = (key, from, to, valueAt) =>
  Array.from({ length: to - from + 1 }, (_, i) => ({ key, step: from + i, value: valueAt(from + i) }));
const valuesOf = async (p, id, key) =>
  (await collect(p.tasks.allMetrics(id, { key }))).map(({ value }) => value);
const post = (p, { id, token }, resource, json) =>
  hub.request(`${p.path}/tasks/${id}/${resource}`, { token, json });

describe('metrics', () => {
  it('keep NaN and the infinities, through JSON too', async () => {
    const p = await hub.project();
    const { id, writer, succeed } = await p.begin();
    const values = [NaN, Infinity, -Infinity, 5e-324, 1e20, NaN];
    await writer.logMetrics(series('x', 0, 5, (step) => values[step]));
    expect(await valuesOf(p, id, 'x')).toEqual(values);
    const { items } = await (await hub.request(`${p.path}/tasks/${id}/metrics?limit=3`)).json();
    expect(items.map(({ value }) => value)).toEqual(['NaN', 'Infinity', '-Infinity']);
    const { modelId, summaries } = await succeed({ x: -Infinity });
    expect(summaries.x).toEqual({
      last: NaN,
      lastStep: 5,
      min: -Infinity,
      minStep: 2,
      max: Infinity,
      maxStep: 1,
    });
    expect((await p.models.get(modelId)).metrics).toEqual({ x: -Infinity });
  });

  it('take any key, with tags and a time, and are paged across keys and buckets', async () => {
    const p = await hub.project();
    const { id, writer } = await p.begin();
    const keys = ['$x', '__proto__', 'a\u0000', 'a > 0.5', 'a.b', '模型'];
    const createdAt = '2030-01-31T12:00:00.000Z';
    const points = keys
      .flatMap((key) => series(key, 998, 1001, Number))
      .map((point) => ({ ...point, createdAt }));
    await writer.logMetrics(points.toReversed(), { 'a.b': '$x' });
    const stored = points.map((point) => ({ ...point, attempt: 1, tags: { 'a.b': '$x' } }));
    expect(await collect(p.tasks.allMetrics(id, { limit: 3 }))).toEqual(stored);
    expect(Object.keys((await p.tasks.get(id)).summaries).sort()).toEqual(keys);
  });

  it('store a batch once, without reading or writing history again', async () => {
    const p = await hub.project();
    const attempt = await p.begin();
    await attempt.writer.logMetrics(series('loss', 0, 19_999, (step) => -step));
    const batch = { batchId: 'b', points: series('loss', 20_000, 20_009, (step) => -step) };
    const examined = await hub.mostExamined('points', async () => {
      await Promise.all([post(p, attempt, 'metrics', batch), post(p, attempt, 'metrics', batch)]);
      await post(p, attempt, 'metrics', { ...batch, batchId: 'same points, another id' });
    });
    expect(examined).toBe(1);

    await attempt.writer.logMetrics([{ key: 'loss', step: 20_009, value: 7 }]);
    expect((await post(p, attempt, 'metrics', batch)).status).toBe(204);
    const values = await valuesOf(p, attempt.id, 'loss');
    expect([values.length, values.at(-1)]).toEqual([20_010, 7]);
  });

  it('have one value per step, the new one, after a resume from step 50', async () => {
    const p = await hub.project();
    const first = await p.begin();
    await first.writer.logMetrics(series('x', 0, 100, Number));
    await first.writer.saveCheckpoint({ step: 50, content: bytes('state'), keep: 1 });
    await first.finish({ outcome: 'released' });

    const second = await p.claim();
    expect(second.task.summaries.x).toMatchObject({ max: 50, lastStep: 50 });
    expect(await second.own.blobs.read(second.checkpoint)).toEqual(bytes('state'));
    // It stops early, so that the first attempt's steps 81 to 100 are never written over.
    await second.writer.logMetrics(series('x', 50, 80, (step) => -step));
    expect(await valuesOf(p, first.id, 'x')).toEqual(
      series('x', 0, 80, (s) => (s < 50 ? s : -s)).map(({ value }) => value),
    );
    expect(await p.tasks.get(first.id)).toMatchObject({
      summaries: { x: { last: -80, min: -80, max: 49, maxStep: 49 } },
      attempts: [{ resumedFromStep: null }, { resumedFromStep: 50 }],
    });
  });

  it('forget a minimum or a maximum whose step is written again', async () => {
    const p = await hub.project();
    const { id, writer } = await p.begin();
    await writer.logMetrics(series('x', 0, 100, Number));
    await writer.logMetrics(series('x', 50, 100, () => 7));
    expect(await valuesOf(p, id)).toHaveLength(101);
    expect((await p.tasks.get(id)).summaries.x).toMatchObject({ last: 7, min: 0, max: 49, maxStep: 49 });
  });

  it('start anew when an attempt has no checkpoint to resume from', async () => {
    const p = await hub.project();
    const first = await p.begin();
    await first.writer.logMetrics(series('x', 0, 3, Number));
    await first.finish({ outcome: 'released' });
    expect((await p.claim()).task.metrics).toEqual({});
    expect(await valuesOf(p, first.id)).toEqual([]);
  });

  it("lose nothing when test scores come last, at the best epoch's step", async () => {
    const p = await hub.project();
    const { id, writer } = await p.begin();
    await writer.logMetrics(series('val_accuracy', 1, 4, (step) => [0.1, 0.9, 0.5, 0.4][step - 1]));
    await writer.logMetrics([
      { key: 'test_accuracy', step: 2, value: 0.8 },
      { key: 'val_accuracy', step: 2, value: 0.9 },
    ]);
    expect(await valuesOf(p, id)).toEqual([0.8, 0.1, 0.9, 0.5, 0.4]);
    expect((await p.tasks.get(id)).metrics).toEqual({ val_accuracy: 0.4, test_accuracy: 0.8 });
  });

  it('from writers at once all reach the summary', async () => {
    const p = await hub.project();
    const { id, writer } = await p.begin();
    await Promise.all(series('x', 1, 12, Number).map((point) => writer.logMetrics([point])));
    expect(await valuesOf(p, id)).toHaveLength(12);
    expect((await p.tasks.get(id)).summaries.x).toMatchObject({ min: 1, max: 12, last: 12 });
  });

  it('are refused beyond the limit on keys', async () => {
    const { writer } = await (await hub.project()).begin();
    const points = series('', 0, LIMITS.metricKeys, Number).map((point) => ({
      ...point,
      key: `k${point.step}`,
    }));
    await expect(writer.logMetrics(points)).rejects.toMatchObject(
      failure('invalid-request', 'may have 1000'),
    );
  });
});

describe('console lines', () => {
  it('are stored once, and numbered without gaps across writers and attempts', async () => {
    const p = await hub.project();
    const first = await p.begin();
    const send = (batchId) => post(p, first, 'logs', { batchId, lines: [{ text: batchId }, { text: '' }] });
    await Promise.all(['a', 'b', 'a', 'c', 'b'].map(send));
    await first.finish({ outcome: 'released' });
    const last = { text: '\u001b[31m$x\u0000 模型', stream: 'stderr' };
    await (await p.claim()).writer.appendLogs([last], { rank: 0 });

    const lines = await collect(p.tasks.allLogs(first.id, { limit: 3 }));
    expect(lines.map(({ line }) => line)).toEqual([1, 2, 3, 4, 5, 6, 7]);
    expect(lines[6]).toMatchObject({ ...last, attempt: 2, tags: { rank: 0 } });
    expect((await p.tasks.logs(first.id, { tail: 2 })).items).toEqual(lines.slice(5));
    expect((await p.tasks.logs(first.id, { after: 3 })).items).toEqual(lines.slice(3));
  });

  it('are split between characters when too long', async () => {
    const p = await hub.project();
    const { id, writer } = await p.begin();
    const text = `a${'😀'.repeat(LIMITS.lineChars)}`;
    await writer.appendLogs([{ text }]);
    expect((await collect(p.tasks.allLogs(id))).map((line) => line.text).join('')).toBe(text);
  });
});

it(
  'reads back a million points and 20 MB of console, with no document near 16 MB',
  { timeout: 300_000 },
  async () => {
    const p = await hub.project();
    const { id, writer, succeed } = await p.begin();
    await Promise.all([
      writer.logMetrics(series('loss', 1, 1_000_000, Number)),
      writer.appendLogs(Array.from({ length: 20_000 }, () => ({ text: 'x'.repeat(1050) }))),
    ]);
    expect(await succeed({})).toMatchObject({ status: 'succeeded', summaries: { loss: { max: 1_000_000 } } });

    let [inOrder, chars] = [0, 0];
    for await (const { value } of p.tasks.allMetrics(id, { limit: 10_000 }))
      if (value === inOrder + 1) inOrder++;
    for await (const { text } of p.tasks.allLogs(id, { limit: 10_000 })) chars += text.length;
    expect([inOrder, chars]).toEqual([1_000_000, 21_000_000]);
    for (const name of ['tasks', 'points', 'logs']) {
      const large = { $expr: { $gt: [{ $bsonSize: '$$ROOT' }, 2 * 2 ** 20] } };
      expect(await hub.db.collection(name).countDocuments(large)).toBe(0);
    }
  },
);

it('keeps the newest checkpoints, or all, and frees the others', async () => {
  const p = await hub.project();
  const { id, writer } = await p.begin();
  const save = (step, keep, text = `${id} ${step}`) =>
    writer.saveCheckpoint({ step, keep, content: bytes(text), tags: { text } });
  const steps = async () => (await p.tasks.checkpoints(id)).items.map(({ step }) => step);
  for (const step of [1, 2, 3]) await save(step, 'all');
  expect(await steps()).toEqual([3, 2, 1]);
  await save(4, 2);
  await save(4, 2, 'again');
  expect(await steps()).toEqual([4, 3]);
  const kept = await Promise.all([1, 2, 3, 4].map((step) => p.blobs.has(sha256Of(bytes(`${id} ${step}`)))));
  expect(kept).toEqual([false, false, true, false]);
  expect((await p.tasks.checkpoints(id, { where: { 'tags.text': 'again' } })).items).toMatchObject([
    { step: 4 },
  ]);
  expect(await (await hub.request(`${p.path}/tasks/${id}/checkpoints/4`)).text()).toBe('again');
  expect((await (await hub.request(`${p.path}/tasks/${id}/checkpoints/1`)).json()).detail).toContain(
    'at step 4',
  );
});

describe('a series for drawing', () => {
  const ask = (p, id, query) => hub.request(`${p.path}/tasks/${id}/series?${new URLSearchParams(query)}`);
  const read = async (p, id, query) => (await ask(p, id, query)).json();

  it('keeps its ends, spikes and non-finite values when thinned, and is whole when zoomed', async () => {
    const p = await hub.project();
    const { id, writer } = await p.begin();
    const odd = { 777: 50, 778: -50, 9001: NaN, 9002: 40, 20_500: Infinity, 39_998: -60 };
    const valueAt = (step) => odd[step] ?? Math.sin(step);
    await writer.logMetrics(series('x', 3, 39_999, valueAt));
    const { steps, values, ...rest } = await read(p, id, { key: 'x', points: 100 });
    expect(rest).toEqual({ key: 'x', count: 39_997, thinned: true });
    expect(steps.length).toBeGreaterThan(50);
    expect(steps.length).toBeLessThanOrEqual(100);
    expect(steps).toEqual([...new Set(steps)].sort((a, b) => a - b));
    expect(steps).toEqual(expect.arrayContaining([3, ...Object.keys(odd).map(Number), 39_999]));
    expect(values.map(Number)).toEqual(steps.map(valueAt));
    const zoomed = await read(p, id, { key: 'x', from: 1990, to: 2989 });
    expect(zoomed).toMatchObject({ count: 1000, thinned: false });
    expect(zoomed.values).toEqual(series('x', 1990, 2989, valueAt).map(({ value }) => value));
    expect(await read(p, id, { key: 'y' })).toEqual({
      key: 'y',
      count: 0,
      thinned: false,
      steps: [],
      values: [],
    });
    for (const query of [{}, { key: 'x', points: 10_001 }, { key: 'x', from: 2, to: 1 }])
      expect((await ask(p, id, query)).status).toBe(400);
  });

  it('agrees with the list of points after rewrites, a resume, and in buckets of an earlier release', async () => {
    const p = await hub.project();
    const first = await p.begin();
    const { id } = first;
    await first.writer.logMetrics(series('x', 0, 3500, Number));
    await hub.db
      .collection('points')
      .updateOne({ taskId: id, firstStep: 1000 }, { $unset: { packed: true } });
    for (const round of [1, 2, 3, 4]) await first.writer.logMetrics(series('x', 100, 1100, () => -round));
    await first.writer.saveCheckpoint({ step: 2200, content: bytes('state'), keep: 1 });
    await first.finish({ outcome: 'released', reason: 'Stopped.' });
    await (await p.claim(id)).writer.logMetrics(series('x', 2300, 2310, () => 0.5));
    const listed = await collect(p.tasks.allMetrics(id, { key: 'x' }));
    expect(listed).toHaveLength(2212);
    expect(await read(p, id, { key: 'x', points: 10_000 })).toMatchObject({
      steps: listed.map(({ step }) => step),
      values: listed.map(({ value }) => value),
    });
    const packed = { taskId: id, packed: { $exists: true } };
    expect(await hub.db.collection('points').distinct('firstStep', packed)).toEqual([2000, 3000]);
  });
});

describe('resource use', () => {
  const sample = (second, rest = {}) => ({
    at: new Date(Date.UTC(2030, 0, 1, 0, 0, second)).toISOString(),
    cores: 1,
    memoryBytes: 100,
    gpuShare: null,
    gpuMemoryBytes: null,
    ...rest,
  });
  const read = async (p, id) => (await (await hub.request(`${p.path}/tasks/${id}/resources`)).json()).samples;

  it('is stored once, only while the attempt lasts, and goes with its task', async () => {
    const p = await hub.project();
    const { id, writer, finish } = await p.begin();
    for (const second of [0, 5, 5]) await writer.addResourceSample(sample(second));
    await expect(writer.addResourceSample(sample(6, { cores: -1 }))).rejects.toMatchObject(
      failure('invalid-request', 'cores'),
    );
    await finish({ outcome: 'released', reason: 'Stopped.' });
    const next = await p.claim(id);
    await expect(writer.addResourceSample(sample(10))).rejects.toMatchObject(failure('lease-lost'));
    await next.writer.addResourceSample(sample(1));
    expect(await read(p, id)).toEqual(
      [
        [0, 1],
        [5, 1],
        [1, 2],
      ].map(([second, attempt]) => sample(second, { attempt, rank: 0 })),
    );
    await p.tasks.delete(id);
    expect(await hub.db.collection('resources').countDocuments({ taskId: id })).toBe(0);
  });

  it('stays bounded, and keeps the peak of each measure', async () => {
    const p = await hub.project();
    const { id, writer } = await p.begin();
    await writer.addResourceSample(sample(0));
    const peaks = { 101: { cores: 7 }, 102: { memoryBytes: 900 }, 803: { gpuShare: 0.5, gpuMemoryBytes: 3 } };
    const samples = Array.from({ length: 1199 }, (_, i) => sample(5 * i, peaks[i])).map(
      ({ at, ...rest }) => ({ ...rest, atMs: Date.parse(at), attempt: 1 }),
    );
    const stored = hub.db.collection('resources');
    await stored.updateOne({ taskId: id }, { $set: { samples, count: samples.length } });
    expect((await read(p, id)).length).toBeLessThanOrEqual(600);
    await writer.addResourceSample(sample(6000));
    const shown = await read(p, id);
    expect(shown.length).toBeGreaterThan(300);
    expect((await stored.findOne({ taskId: id })).samples).toHaveLength(shown.length);
    for (const [key, peak] of Object.values(peaks).flatMap(Object.entries))
      expect(Math.max(...shown.map((each) => each[key]))).toBe(peak);
  });
});

it("publishes an attempt's model with its files", async () => {
  const p = await hub.project();
  const { writer, finish } = await p.begin();
  const content = bytes('{"confusion":{}}');
  const files = [{ name: 'report.json', content }];
  await writer.saveModel({ architecture: {}, weights: bytes('w'), files, metrics: {}, step: 1 });
  const model = await p.models.get((await finish()).modelId);
  expect(model.files).toMatchObject([{ name: 'report.json', sha256: sha256Of(content) }]);
  expect(Buffer.from(await p.blobs.read(model.files[0]))).toEqual(content);
});
