import { afterAll, describe, expect, it } from 'vitest';
import type { Dataset, EventDataset, GraphDataset } from '#data';
import { loadSafetensors, scope } from '#tensor';
import { gradientOf } from '../../../test/workers/collectives.ts';
import { evaluate, recipes } from '../index.ts';
import { communities, record, type Recorded, sameBytes } from '../testing/index.ts';
import { foretoldStream } from '../testing/streams.ts';
import { TestWorkers } from '../testing/workers.ts';

const workers = new TestWorkers(2);
afterAll(() => workers.stop());

async function onWorkers(name: string, inputs: unknown[] = []) {
  const outcomes = await workers.call('collectives.js', name, (rank) => inputs[rank]);
  return outcomes.map((outcome) => (outcome.status === 'fulfilled' ? outcome.value : outcome.reason.message));
}

const greatestGap = (a: number[], b: number[]) => {
  expect(a.length).toBe(b.length);
  return a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i]!)), 0);
};

function expectSameModel(spread: Recorded, alone: Recorded) {
  scope(() => {
    const [ours, theirs] = [spread, alone].map(({ model }) => loadSafetensors(model.weights).tensors);
    expect([...ours!.keys()]).toEqual([...theirs!.keys()]);
    for (const [name, values] of theirs!)
      expect(greatestGap(ours!.get(name)!.toArray(), values.toArray()), name).toBeLessThan(1e-4);
  });
  for (const metric of ['train_loss', 'val_loss', 'test_loss'])
    expect(spread.model.metrics[metric], metric).toBeCloseTo(alone.model.metrics[metric]!, 4);
}

// With long, plain steps and nothing drawn, weights are equal only if all gradients were.
const PLAIN_STEPS = { optimizer: 'sgd', momentum: 0, weight_decay: 0, dropout: 0 };

describe('a process group', { timeout: 120_000 }, () => {
  it.each([
    [[1, 2, 3], [4]],
    [[], [1, 2]],
  ])("averages batches %j and %j to one process's gradient on the joined batch", async (first, second) => {
    const expected = await gradientOf(undefined, [...first, ...second]);
    const gradients = await onWorkers('gradientOf', [first, second]);
    expect(gradients[0]).toEqual(gradients[1]);
    expect(greatestGap(gradients[0], expected)).toBeLessThan(1e-4);
    expect(Math.min(...expected.map(Math.abs))).toBeGreaterThan(1);
  });

  it('fetches rows from their owners and returns their gradients, also to a worker that asks for none', async () => {
    expect(await onWorkers('fetchRows', [[4, 0, 4, 1], []])).toEqual([
      { rows: [40, 41, 0, 1, 40, 41, 10, 11], grad: [1, 0] },
      { rows: [], grad: [1, 0, 2] },
    ]);
  });

  it('answers from its caches until a row is forgotten', async () => {
    expect(await onWorkers('readCached')).toEqual([
      { first: 10, cached: 10, fresh: -1, features: [10, -1] },
      { first: 0, cached: 0, fresh: -1, features: [0, -1] },
    ]);
  });

  it.each([
    ['leaves', /closed|reset/i],
    ['is silent', /timed out/i],
  ])('fails when a peer %s', async (how, cause) => {
    const [message] = await onWorkers('loseAPeer', [how, how]);
    expect(message).toMatch(/^Error: Worker 0 of 2 lost touch/);
    expect(message).toMatch(cause);
  });
});

describe('node-classification on two workers', { timeout: 120_000 }, () => {
  const recipe = 'node-classification';
  const graph = communities(60);
  const exact = {
    ...PLAIN_STEPS,
    lr: 1,
    input_dropout: 0,
    fanouts: -1,
    epochs: 2,
    monitor: 'val_loss',
    inference_batch_size: 16,
  };
  /** The even nodes' rows are full enough to be kept dense, and the odd nodes' are not. */
  const sparse: GraphDataset = {
    ...graph,
    features: {
      layout: 'sparse',
      width: 16,
      offsets: new Int32Array(61).map((_, row) => 2 * row + (row % 2)),
      columns: new Int32Array(120).map((_, i) => 4 * (i % 4) + (Math.floor(i / 4) % 3)),
      values: new Float32Array(120).map((_, i) => 1 + (i % 5)),
    },
  };
  const wide = { ...sparse, features: { ...sparse.features!, width: 64 } };
  const lopsided = new Int32Array(60).map((_, node) => Number(node === 2));

  it.each<[string, object, Dataset, Int32Array?]>([
    ['graphsage', {}, graph],
    ['gcn on directed edges', { model: 'gcn', undirected: false, full_batch: true }, graph],
    ['gat on sparse features', { model: 'gat', attention_dropout: 0 }, wide],
    ['parts of unlike density', {}, sparse],
    ['no features', {}, { ...graph, features: undefined }],
    ['a part with one node', { remote_cache: 0 }, graph, lopsided],
  ])('takes the steps of one process: %s', async (_, changes, dataset, owners) => {
    const params = { ...exact, ...changes };
    const [first] = await workers.record({ recipe, params, dataset, owners });
    expectSameModel(first!, await record(params, dataset));
  });

  it('stops together, resumes bit for bit, and stores a model for the whole graph', async () => {
    // 30 training nodes, so the last batch leaves one worker none.
    const params = { batch_size: 29, fanouts: [3, 3], patience: 2, epochs: 30 };
    const [first, second] = await workers.record({ recipe, params, dataset: graph });
    expect(first!.lines[0]).toBe('Worker 0 of 2 holds 30 of 60 nodes and 30 of 60 feature rows.');
    expect(first!.checkpoints.length).toBeLessThan(30);
    expect(second!.checkpoints).toEqual([]);
    expect(second!.points).toEqual(first!.points);
    const [resumed] = await workers.record({
      recipe,
      params,
      dataset: graph,
      resumeFrom: first!.checkpoints[0],
    });
    expect(sameBytes(resumed!.model.weights, first!.model.weights)).toBe(true);
    const tested = await evaluate({ ...first!.model, dataset: graph, device: 'cpu', part: 'test', params });
    expect(tested.test_loss).toBeCloseTo(first!.model.metrics.test_loss!, 5);
    const [tuned] = await workers.record({
      recipe,
      params: { epochs: 1 },
      dataset: graph,
      inputModel: first!.model,
    });
    expect(tuned!.lines.join()).toContain('Fine-tuning');
  });
});

describe('temporal-link-prediction on two workers', { timeout: 120_000 }, () => {
  const recipe = 'temporal-link-prediction';
  const events = foretoldStream(2);
  const stream: EventDataset = {
    ...events,
    features: {
      layout: 'dense',
      width: 2,
      scale: 1,
      values: new Float32Array(2 * events.rowCount).map((_, i) => Math.sin(i)),
    },
  };
  const small = {
    hidden: 8,
    time_width: 4,
    hidden_nodes: 0,
    batch_size: 139,
    ranked_negatives: 2,
    remote_cache: 0.5,
    monitor: 'val_loss',
  };

  // 140 training events, so the last batch leaves one worker none.
  it.each<[string, object]>([
    [
      'tgn',
      { batch_size: 30, eval_batch_size: 10, layers: 2, neighbors: 3, sampler: 'uniform', weight_feature: 0 },
    ],
    ...['tgn', 'jodie', 'dyrep', 'tgat', 'graphmixer', 'dygformer'].map((model): [string, object] => [
      model,
      {},
    ]),
  ])('takes the steps and leaves the memory of one process: %s %j', async (model, changes) => {
    const params = { model, ...small, ...PLAIN_STEPS, lr: 0.3, epochs: 1, ...changes };
    const [first] = await workers.record({ recipe, params, dataset: stream });
    expectSameModel(first!, await record(params, stream));
  });

  it('does so on three workers too', async () => {
    const three = new TestWorkers(3);
    const params = { model: 'tgn', ...small, ...PLAIN_STEPS, lr: 0.3, epochs: 1, batch_size: 46 };
    const [first] = await three.record({ recipe, params, dataset: stream }).finally(() => three.stop());
    expectSameModel(first!, await record(params, stream));
  });

  it("resumes every worker's memory, and stores a model for the whole stream", async () => {
    const params = { model: 'tgn', ...small, batch_size: 50, lr: 0.2, epochs: 3 };
    const [first] = await workers.record({ recipe, params, dataset: stream });
    const [resumed] = await workers.record({
      recipe,
      params,
      dataset: stream,
      resumeFrom: first!.checkpoints[2],
    });
    expect(sameBytes(resumed!.model.weights, first!.model.weights)).toBe(true);
    const tested = await evaluate({ ...first!.model, dataset: stream, device: 'cpu', part: 'test', params });
    expect(tested.test_loss! / first!.model.metrics.test_loss!).toBeCloseTo(1, 4);
  });

  it('refuses a model that cannot be spread, and a dataset with other parts', () => {
    const { workersProblem } = recipes.find(({ name }) => name === recipe)!;
    const facts = (parts?: number) => ({ kind: 'events', summary: { partition: parts && { parts } } });
    expect(workersProblem!({ model: 'tiger' }, facts(2), 2)).toMatch(/tiger trains on one.*tgn/);
    expect(workersProblem!({ model: 'tgn' }, facts(), 2)).toMatch(/not partitioned.*--parts 2/);
    expect(workersProblem!({ model: 'tgn' }, facts(3), 2)).toMatch(/has 3 parts/);
    expect(workersProblem!({ model: 'tgn' }, facts(2), 2)).toBeUndefined();
    expect(workersProblem!({ model: 'tiger' }, facts(2), 1)).toBeUndefined();
  });
});
