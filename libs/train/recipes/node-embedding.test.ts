import { describe, expect, it } from 'vitest';
import { liveTensors, loadSafetensors, scope, setThreads } from '#tensor';
import { embeddingsAsDataset, predictionsAsDataset } from '../embedding/index.ts';
import { ConfigError } from '../errors.ts';
import { library } from '../hetero/testing.ts';
import { embed, evaluate, predict } from '../tasks.ts';
import { communities, record, sameBytes } from '../testing/index.ts';

setThreads(1);
const [graph, typed] = [communities(90), library()];
const SMALL = { width: 8, epochs: 3, walks_per_node: 4, walk_length: 8, batch_size: 32, lr: 0.05 };
const TRIPS = ['paper-subject-paper', 'paper-author-paper'];

const learn = (params, dataset, run = {}) =>
  record({ ...SMALL, ...params }, dataset, { recipe: 'node-embedding', ...run });
const on = (model, dataset) => ({ ...model, dataset, device: 'cpu' });
const once = (make, made) => () => (made ??= make());
const plain = once(() => learn({ epochs: 6 }, graph));
const byMetapath = once(() => learn({ metapaths: TRIPS }, typed));
const stored = ({ weights }, name) => scope(() => loadSafetensors(weights).tensors.get(name).toArray());

describe('node-embedding', () => {
  it('finds the communities of a plain graph, and scores them alike when loaded', async () => {
    const { model } = await plain();
    expect(model.metrics.test_macro_f1).toBeGreaterThan(0.95);
    expect(model.metrics.val_score).toBe(model.metrics.val_macro_f1);
    expect(model.metrics).toMatchObject(await evaluate({ ...on(model, graph), part: 'test', params: {} }));
    const near = await predict({ ...on(model, graph), ids: ['n999'], topK: 5 });
    expect([...near.partnerRows].map((row) => row % 3)).toEqual([1, 1, 1, 1, 1]);
    expect(near.partners).not.toContain('n999');
    expect(predictionsAsDataset(graph, near).dataset).toMatchObject({
      kind: 'graph',
      targets: near.partnerRows,
      weights: near.scores,
    });
  });

  it('is validated by fresh walks without labels, among isolated nodes and dead ends, and leaks nothing', async () => {
    const before = liveTensors();
    const bare = {
      kind: 'graph',
      rowCount: 95,
      ids: 'row-numbers',
      splits: [],
      sources: graph.sources.with(0, 3),
      targets: graph.targets.with(0, 90),
    };
    const { metrics } = (await learn({ undirected: false }, bare)).model;
    expect(metrics.val_score).toBe(metrics.val_auc);
    expect(metrics.test_auc).toBeGreaterThan(0.7);
    expect(liveTensors()).toBe(before);
  });

  it('resumes bit for bit, also on other threads, and is fine-tuned from its vectors', async () => {
    const { model, checkpoints } = await plain();
    setThreads(2);
    const resumed = await learn({ epochs: 6 }, graph, { resumeFrom: checkpoints[3] }).finally(() =>
      setThreads(1),
    );
    expect(
      sameBytes(resumed.checkpoints.at(-1).bytes.subarray(-2000), checkpoints.at(-1).bytes.subarray(-2000)),
    ).toBe(true);
    expect(sameBytes(resumed.model.weights, model.weights)).toBe(true);
    const tuned = await record({ epochs: 1, lr: 1e-9 }, graph, {
      recipe: 'node-embedding',
      inputModel: model,
    });
    expect(tuned.model.metrics.test_loss).toBeCloseTo(model.metrics.test_loss, 4);
  });

  it('tours a heterogeneous graph by default, and else has vectors for each metapath', async () => {
    const toured = (await learn({}, typed)).model;
    expect(toured.architecture.params.metapaths).toEqual(['paper-author-paper-subject-paper']);
    const { model } = await byMetapath();
    expect(model.metrics.test_macro_f1).toBeGreaterThan(0.85);
    const authors = await embed({ ...on(model, typed), nodeType: 'author' });
    expect(authors).toMatchObject({ nodeType: 'author', width: 16 });
    expect([...authors.values.subarray(8, 16)]).toEqual(stored(model, 'tables.1.centers').slice(0, 8));

    expect(embeddingsAsDataset(typed, authors).summary).toMatchObject({
      rows: authors.ids.length,
      features: 16,
    });
    const { dataset } = embeddingsAsDataset(typed, authors, { keepGraph: true });
    expect(dataset.nodeTypes[0].features.values).toBe(authors.values);
    expect(dataset.nodeTypes[1]).toBe(typed.nodeTypes[1]);
  });

  it.each([
    [{ metapaths: TRIPS }, graph, /no node types/],
    [{ metapaths: ['paper-author'] }, typed, /Lead it back/],
    [{}, { ...graph, targets: graph.sources }, /No walk leaves/],
    [{}, { ...graph, kind: 'table' }, /no edges/],
    [{ walk_length: 10_000, negatives: 1000 }, graph, /a step holds only 9/],
    [{ width: 65_536 }, { ...graph, rowCount: 10_000 }, /past the limit/],
  ])('refuses %j (%#)', async (params, dataset, message) => {
    const attempt = learn(params, dataset);
    await expect(attempt).rejects.toThrow(ConfigError);
    await expect(attempt).rejects.toThrow(message);
  });

  it('refuses a graph of as many other nodes', async () => {
    const { model } = await plain();
    await expect(embed(on(model, { ...graph, ids: graph.ids.toReversed() }))).rejects.toThrow(
      /not the same ones/,
    );
  });
});

describe('hgsl', () => {
  const params = { model: 'hgsl', hidden: 8, epochs: 24, lr: 0.05, structure_every: 5, metapath_epochs: 1 };
  const classify = (more, run = {}) =>
    record({ ...params, ...more }, typed, { recipe: 'node-classification', ...run });

  it('trains its vectors first, resumes bit for bit, and is loaded and fine-tuned', async () => {
    const { model, checkpoints } = await classify({ metapath_width: 8 });
    expect(model.metrics.test_macro_f1).toBeGreaterThan(0.9);
    const resumed = await classify({ metapath_width: 8 }, { resumeFrom: checkpoints[6] });
    expect(sameBytes(resumed.model.weights, model.weights)).toBe(true);
    expect(model.metrics).toMatchObject(await evaluate({ ...on(model, typed), part: 'test', params: {} }));
    expect(await embed(on(model, typed))).toMatchObject({ nodeType: 'paper', width: 8 });
    const tuned = await classify({ epochs: 1 }, { inputModel: model });
    expect(stored(tuned.model, 'vectors.0')).toEqual(stored(model, 'vectors.0'));
  });

  it("takes a stored model's vectors, with their metapaths and width", async () => {
    const { model: inputModel } = await byMetapath();
    const { model, lines } = await classify({ epochs: 1 }, { inputModel });
    expect(stored(model, 'vectors.1')).toEqual(stored(inputModel, 'tables.1.centers'));
    expect(lines.join()).not.toContain('metapath2vec epoch');
    await expect(classify({ metapath_width: 9 }, { inputModel })).rejects.toThrow(/from_model has width 8/);
    await expect(record({ model: 'rgcn' }, typed, { inputModel })).rejects.toThrow(/cannot start from/);
  });
});
