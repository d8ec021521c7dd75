import { describe, expect, it } from 'vitest';
import { liveTensors, loadSafetensors, scope } from '#tensor';
import { ConfigError, evaluate, loadModel, predict } from '../index.ts';
import { communities, record, sameBytes } from '../testing/index.ts';
import { foretoldStream, shuffledFrom } from '../testing/streams.ts';

const graph = communities(120);
const stream = foretoldStream(4);
const SMALL = { hidden: 8, epochs: 2 };
const LINKS = { ...SMALL, model: 'jodie', time_width: 4, lr: 0.01, ranked_negatives: 3 };
const FROZEN = { epochs: 1, lr: 1e-12 };

const on = (model, dataset) => ({ ...model, dataset, device: 'cpu' });
const under = (prefix, metrics) =>
  Object.fromEntries(Object.entries(metrics).filter(([key]) => key.startsWith(prefix)));
const weightsOf = ({ weights }) =>
  scope(() =>
    Object.fromEntries(
      [...loadSafetensors(weights).tensors].map(([name, value]) => [name, value.cast('float64').toArray()]),
    ),
  );
const closeTo = (values) => values.map((value) => expect.closeTo(value, 6));

/** The same labels, with the classes listed backwards. */
const reversed = ({ classes, values, ...rest }) => ({
  ...rest,
  classes: classes.toReversed(),
  values: values.map((value) => classes.length - 1 - value),
});

async function headModel() {
  return record(SMALL, stream, { inputModel: (await record(LINKS, stream)).model });
}

describe.each([
  ['classification', graph, () => record({ ...SMALL, model: 'mlp' }, graph)],
  ['node-classification', graph, () => record({ ...SMALL, model: 'gat', heads: 2 }, graph)],
  ['temporal-link-prediction', stream, () => record(LINKS, stream)],
  ['temporal-node-classification', stream, headModel],
])('a stored model of %s', (recipe, dataset, train) => {
  let first;
  const trained = async () => (await (first ??= train())).model;
  const ids = dataset.ids.slice(3, 5);

  it('gives the scores of its training, whatever was asked before, and frees all', async () => {
    const model = await trained();
    const before = liveTensors();
    const loaded = loadModel(on(model, dataset));
    const predicted = await loaded.predict({ ids });
    for (const part of ['test', 'val'])
      expect(await loaded.evaluate({ part, params: LINKS })).toEqual(under(part, model.metrics));
    expect(await loaded.predict({ ids })).toEqual(predicted);
    const warm = liveTensors();
    await loaded.predict({ ids });
    expect(liveTensors()).toBe(warm);
    loaded.dispose();
    expect(liveTensors()).toBe(before);
  });

  it('is fine-tuned from its own weights and sizes, and resumes that from a checkpoint', async () => {
    const inputModel = await trained();
    const { model: still } = await record(FROZEN, dataset, { recipe, inputModel });
    expect(still.architecture).toEqual(inputModel.architecture);
    const kept = weightsOf(still);
    const learned = Object.entries(weightsOf(inputModel)).filter(([name]) => !name.startsWith('memory.'));
    for (const [name, values] of learned) expect(kept[name], name).toEqual(closeTo(values));

    const { model, checkpoints } = await record({ epochs: 2 }, dataset, { recipe, inputModel });
    const resumed = await record({ epochs: 2 }, dataset, { recipe, inputModel, resumeFrom: checkpoints[0] });
    expect(sameBytes(model.weights, inputModel.weights)).toBe(false);
    expect(sameBytes(resumed.model.weights, model.weights)).toBe(true);
  });

  it('is not fine-tuned at another width', async () => {
    await expect(record({ hidden: 12 }, dataset, { recipe, inputModel: await trained() })).rejects.toThrow(
      'The stored weights do not fit',
    );
  });
});

describe('classes go by name', () => {
  it('in scores', async () => {
    const { model } = await record(SMALL, graph);
    const scores = await evaluate({
      ...on(model, { ...graph, labels: reversed(graph.labels) }),
      part: 'test',
      params: {},
    });
    expect(scores).toEqual(under('test', model.metrics));
    const { model: head } = await headModel();
    const relabelled = { ...stream, eventLabels: reversed(stream.eventLabels) };
    expect(await evaluate({ ...on(head, relabelled), part: 'val', params: {} })).toEqual(
      under('val', head.metrics),
    );
  });

  it.each([
    ['mlp', 'classification', 'layers.2.bias'],
    ['gat', 'node-classification', 'layers.1.sourceAttention'],
  ])('in fine-tuning %s, which drops one and gains two', async (name, recipe, output) => {
    const { model: inputModel } = await record({ ...SMALL, model: name }, graph);
    const labels = {
      classes: ['cedar', 'alder', 'ash', 'elm'],
      values: graph.labels.values.map((_, row) => (row >> 2) % 4),
    };
    const { model, lines } = await record(FROZEN, { ...graph, labels }, { recipe, inputModel });
    const [[ash, , cedar], after] = [weightsOf(inputModel)[output], weightsOf(model)[output]];
    expect(after).toHaveLength(4);
    expect([after[0], after[2]]).toEqual(closeTo([cedar, ash]));
    expect(lines[0]).toContain('2 kept, 2 new, 1 dropped');
    expect(model.architecture.classes).toEqual(labels.classes);
  });
});

it('scores every labelled row when asked for all', async () => {
  const { model } = await record(SMALL, graph);
  const { labels } = await predict(on(model, graph));
  const right = labels.filter((label, row) => row > 0 && label === graph.labels.classes[row % 3]).length;
  const dataset = { ...graph, labels: { ...graph.labels, values: graph.labels.values.with(0, -1) } };
  const scores = await evaluate({ ...on(model, dataset), part: 'test', params: {}, split: 'all' });
  expect(scores.test_accuracy).toBe(right / 119);
});

it('takes rows of pixels as bytes, as the dataset had them', async () => {
  const values = Uint8Array.from(graph.features.values, (value) => Math.abs(value) * 50);
  const images = { ...graph, features: { ...graph.features, values, scale: 1 / 255 } };
  const { model } = await record({ ...SMALL, model: 'mlp' }, images);
  const stored = await predict({ ...on(model, images), ids: [graph.ids[1]] });
  const given = await predict({ ...on(model, images), rows: [[...values.subarray(6, 12)]] });
  expect(given.confidences[0]).toBeCloseTo(stored.confidences[0], 6);
});

it('replays a stream whose training events differ, and starts from no stored memory', async () => {
  const { model } = await record(LINKS, stream);
  const other = shuffledFrom(stream, 0, { targets: true });
  const scoresOf = (architecture, dataset) =>
    evaluate({ ...on(model, dataset), architecture, part: 'val', params: LINKS });
  const forgetful = { ...model.architecture, memory_of: undefined };
  expect(await scoresOf(model.architecture, other)).toEqual(await scoresOf(forgetful, other));
  const replayed = await scoresOf(forgetful, stream);
  expect(replayed.val_loss).not.toBe(model.metrics.val_loss);
  expect(replayed.val_loss).toBeCloseTo(model.metrics.val_loss, 1);
});

it.each([
  [{ dataset: stream }, 'needs a graph, but the dataset holds timed events'],
  [{ dataset: { ...graph, labels: undefined } }, 'no labels to score against'],
  [
    { dataset: { ...graph, labels: { ...graph.labels, classes: ['ash', 'oak', 'cedar'] } } },
    'cannot give: "oak"',
  ],
  [{ dataset: { ...graph, splits: [] } }, 'too few labelled rows for a split'],
  [{ split: 1 }, "split is 1, but the dataset's splits are numbered 0 to 0"],
  [{ architecture: { recipe: 'node-classification', format: 2 } }, 'This runner reads format 1'],
])('refuses misfit %#', async (change, message) => {
  const { model } = await record({ ...SMALL, epochs: 1 }, graph);
  const error = await evaluate({ ...on(model, graph), part: 'val', params: {}, ...change }).catch(
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(ConfigError);
  expect(error.message).toContain(message);
});
