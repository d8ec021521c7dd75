import { describe, expect, it } from 'vitest';
import { heteroDataset } from '#data';
import { HeteroGraph } from '#graph';
import { useKernels } from '#tensor';
import { ConfigError } from '../errors.ts';
import { embed, evaluate, predict } from '../tasks.ts';
import { communities, record, sameBytes } from '../testing/index.ts';
import { library } from './testing.ts';

const dataset = library();
const small = { hidden: 16, epochs: 12, lr: 0.03 };
const on = (model, data = dataset) => ({ ...model, dataset: data, device: 'cpu' });
const withParams = (model, params) => ({
  ...model,
  architecture: { ...model.architecture, params: { ...model.architecture.params, ...params } },
});
const largestGap = (a, b) => a.reduce((most, value, i) => Math.max(most, Math.abs(value - b[i])), 0);
const changed = ({ nodeTypes = dataset.nodeTypes, edgeTypes = dataset.edgeTypes }) =>
  heteroDataset(nodeTypes, edgeTypes);

describe.each(['graphsage', 'rgcn', 'han'])('%s on a heterogeneous graph', (name) => {
  const params = { model: name, ...small, batch_size: 32, keep_checkpoints: 'all' };
  let cached;
  const trained = () => (cached ??= record(params, dataset));

  it('learns from the edges what the features alone do not show, sampled and in one batch', async () => {
    const whole = await record({ ...params, epochs: 25, full_batch: true }, dataset);
    for (const { model } of [await trained(), whole]) {
      expect(model.metrics.test_macro_f1).toBeGreaterThan(0.9);
      expect(model.metrics.test_micro_f1).toBe(model.metrics.test_accuracy);
    }
  });

  it('resumes bit for bit', async () => {
    const { model, checkpoints } = await trained();
    const resumed = await record(params, dataset, { resumeFrom: checkpoints.at(-4) });
    expect(sameBytes(resumed.model.weights, model.weights)).toBe(true);
  });

  it("scores as in training when loaded, and predicts under the papers' ids", async () => {
    const { model } = await trained();
    expect(model.metrics).toMatchObject(await evaluate({ ...on(model), part: 'test', params }));
    expect(await predict({ ...on(model), ids: ['n999', 'n1000'] })).toMatchObject({
      nodeType: 'paper',
      rows: Int32Array.of(1, 0),
      labels: ['birch', 'ash'],
    });
  });

  it('gives the same in small batches, with the twins, and with the types in another order', async () => {
    const { model } = await trained();
    const outputs = async (request) => [
      ...(await predict(request)).confidences,
      ...(await embed(request)).values,
    ];
    const expected = await outputs(on(model));
    expect(expected).toHaveLength(120 + 120 * 16);
    const turned = changed({
      nodeTypes: dataset.nodeTypes.toReversed(),
      edgeTypes: dataset.edgeTypes.toReversed(),
    });
    expect(largestGap(await outputs(on(model, turned)), expected)).toBeLessThan(1e-4);
    expect(
      largestGap(await outputs(on(withParams(model, { inference_batch_size: 25 }))), expected),
    ).toBeLessThan(1e-4);
    useKernels('aten');
    const twins = await outputs(on(model)).finally(() => useKernels('fused'));
    expect(largestGap(twins, expected)).toBeLessThan(1e-4);
  });

  it('is fine-tuned from its weights to one class more', async () => {
    const { model } = await trained();
    const nodeTypes = dataset.nodeTypes.map((type) =>
      type.labels ? { ...type, labels: { ...type.labels, classes: [...type.labels.classes, 'doum'] } } : type,
    );
    const tuned = await record({ epochs: 1, lr: 1e-6 }, changed({ nodeTypes }), { inputModel: model });
    expect(tuned.model.architecture.classes).toHaveLength(4);
    expect(tuned.model.metrics.test_accuracy).toBeGreaterThan(0.85);
  });
});

it('embeds any node type, also one without features or edges', async () => {
  const { model } = await record({ model: 'rgcn', hidden: 4, bases: 2, epochs: 1 }, dataset);
  const venues = await embed({ ...on(model), nodeType: 'venue' });
  expect(venues).toMatchObject({ nodeType: 'venue', ids: ['0', '1'], width: 4 });
  expect(venues.values.every(Number.isFinite)).toBe(true);
  await expect(embed({ ...on(model), nodeType: 'city' })).rejects.toThrow(/"city".*"author", "paper"/);
});

it("embeds a plain graph's nodes as the input of the last layer", async () => {
  const graph = communities(30);
  const { model } = await record({ model: 'gcn', hidden: 5, epochs: 1 }, graph);
  const { ids, width, values } = await embed(on(model, graph));
  expect([ids, width, values.length]).toEqual([graph.ids, 5, 150]);
  expect(Math.min(...values)).toBe(0);
  await expect(embed({ ...on(model, graph), nodeType: 'paper' })).rejects.toThrow(/Leave it out/);
});

it('classifies the type that node_type names', async () => {
  const values = new Int32Array(31).map((_, author) => author % 3);
  const labelled = {
    labels: { classes: ['x', 'y', 'z'], values },
    splits: [Uint8Array.from(values, (_, row) => [1, 1, 2, 3][row % 4])],
  };
  const [author, paper, ...rest] = dataset.nodeTypes;
  const both = changed({ nodeTypes: [paper, { ...author, ...labelled }, ...rest] });
  const { model } = await record({ ...small, node_type: 'author' }, both);
  expect(model.architecture.classes).toEqual(['x', 'y', 'z']);
  expect(model.metrics).toMatchObject(await evaluate({ ...on(model, both), part: 'test', params: {} }));
  await expect(evaluate({ ...on(model), part: 'test', params: {} })).rejects.toThrow(/no labels/);
});

it('samples no edge of a type whose fanout is 0', async () => {
  const [writes, about] = dataset.edgeTypes;
  const rewired = changed({ edgeTypes: [writes, { ...about, targets: about.targets.toReversed() }] });
  const firstLoss = async (data, edge_fanouts) =>
    (await record({ epochs: 1, edge_fanouts }, data)).points[0][1].train_loss;
  expect(await firstLoss(rewired, { rev_about: 0 })).toBe(await firstLoss(dataset, { rev_about: 0 }));
  expect(await firstLoss(rewired, {})).not.toBe(await firstLoss(dataset, {}));
});

it('takes the round trips from the labelled type as metapaths, and one layer unless fanouts has more', async () => {
  const { model } = await record({ model: 'han', epochs: 1 }, dataset);
  expect(model.architecture.inputs.metapaths).toEqual(['paper-author-paper', 'paper-subject-paper']);
  expect(model.architecture.params.layers).toBe(1);
  const deep = await record({ model: 'han', epochs: 1, fanouts: [3, 3] }, dataset);
  expect(deep.model.architecture.params.layers).toBe(2);
});

it.each([
  [{ model: 'gcn' }, dataset, /gcn cannot read.*graphsage, rgcn, han/],
  [{ model: 'rgcn' }, communities(30), /rgcn needs.*graphsage, gcn, gat/],
  [{ node_type: 'paper' }, communities(30), /for heterogeneous graphs/],
  [{ node_type: 'author' }, dataset, /author has no labels.*one of paper/],
  [{ node_type: 'book' }, dataset, /no node type "book"/],
  [{ model: 'han', metapaths: ['paper-author'] }, dataset, /must begin and end at paper/],
  [{ model: 'han', metapaths: ['paper-venue-paper'] }, dataset, /cannot go on from paper/],
  [{ edge_fanouts: { cites: 3 } }, dataset, /no edge type "cites".*author-writes-paper/],
  [{ edge_fanouts: { writes: [3] } }, dataset, /2 hops/],
  [{ sampler: 'weight' }, dataset, /no weights/],
])('refuses %j', async (params, data, message) => {
  const attempt = record(params, data);
  await expect(attempt).rejects.toThrow(ConfigError);
  await expect(attempt).rejects.toThrow(message);
});

it('refuses a dataset whose types are not those of a stored model', async () => {
  const { model } = await record({ model: 'rgcn', epochs: 1 }, dataset);
  const renamed = (names) => changed(new HeteroGraph(dataset).rename(names));
  for (const [data, message] of [
    [renamed({ nodeTypes: { author: 'person' } }), /node type author/],
    [renamed({ edgeTypes: { writes: 'reads' } }), /edge type author-writes-paper/],
    [
      changed({ nodeTypes: dataset.nodeTypes.with(3, { ...dataset.nodeTypes[3], rowCount: 3 }) }),
      /own 2 nodes of venue/,
    ],
    [communities(30), /needs a heterogeneous graph/],
  ])
    await expect(predict(on(model, data))).rejects.toThrow(message);
});
