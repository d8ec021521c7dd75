import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { sliceEvents } from '#graph';
import { eventModels } from '#models';
import { Arena, liveTensors, loadSafetensors, setThreads, useKernels } from '#tensor';
import { expectClose } from '../../../test/oracle/fixtures.ts';
import { ConfigError, evaluate, loadModel, predict, recipes } from '../index.ts';
import { LinkModel } from '../temporal/link-model.ts';
import { record, sameBytes } from '../testing/index.ts';
import { foretoldStream, shuffledFrom } from '../testing/streams.ts';

beforeAll(() => setThreads(1));
afterEach(() => useKernels('fused'));

const dataset = foretoldStream(5);
const TINY = {
  hidden: 8,
  time_width: 6,
  neighbors: 3,
  table_size: 4,
  sequence_length: 5,
  patch_size: 2,
  channel_width: 4,
  restart_length: 4,
  restart_probability: 0.3,
};

function tiny({ model, ...rest }) {
  const sizes = Object.entries(TINY).filter(([key]) => key in eventModels[model].params.shape);
  return {
    model,
    epochs: 3,
    lr: 0.003,
    batch_size: 60,
    eval_batch_size: 40,
    ranked_negatives: 4,
    ...Object.fromEntries(sizes),
    ...rest,
  };
}

const setups = [
  ...Object.keys(eventModels).map((model) => ({ model })),
  { model: 'nlb-edge', hops: 2, slot_time: 'absolute', time_encoding: 'learned' },
  { model: 'tgn', layers: 2, attention_width: 4, sampler: 'uniform', batch_span: 17 },
  { model: 'tgat', sampler: 'time_interval', time_decay: 0.01, distinct_neighbors: true, weight_feature: 0 },
  { model: 'tiger', restarter: 'static', message_source: 'right', update_source: 'left' },
];

describe.each(setups)('%j', (setup) => {
  const params = tiny(setup);
  let first;
  const trained = () => (first ??= record(params, dataset));

  it('reports every metric of the recipe, with its protocol', async () => {
    const { metrics, tags } = (await trained()).model;
    const promised = recipes.find(({ name }) => name === 'temporal-link-prediction').metrics;
    expect(Object.keys(metrics).toSorted()).toEqual(promised.toSorted());
    expect(Object.values(metrics).every(Number.isFinite)).toBe(true);
    expect(tags).toMatchObject({
      protocol_hidden_nodes: 11,
      protocol_val_events: 76,
      protocol_test_events: 74,
      protocol_ranked_negatives: 4,
    });
  });

  it('scores the same once stored, and predicts the same after another time', async () => {
    const { model } = await trained();
    const request = { ...model, dataset, device: 'cpu', ids: ['7'], time: '1700000100' };
    const loaded = loadModel(request);
    await loaded.predict({ ids: ['3'] });
    expect(await loaded.predict(request)).toEqual(await predict(request));
    const scores = {
      ...(await loaded.evaluate({ part: 'val', params })),
      ...(await evaluate({ ...request, part: 'test', params })),
    };
    expect({ ...scores, train_loss: model.metrics.train_loss }).toEqual(model.metrics);
    loaded.dispose();
  });

  it('ends the same from a checkpoint as undisturbed, and leaks no tensor', async () => {
    const { model, checkpoints } = await trained();
    const before = liveTensors();
    for (const resumeFrom of [checkpoints[0], checkpoints.at(-1)]) {
      const resumed = (await record(params, dataset, { resumeFrom })).model;
      // From the last checkpoint nothing is replayed, so equal test scores show that it held the temporal state.
      expect(resumed.metrics).toEqual(model.metrics);
      expect(sameBytes(resumed.weights, model.weights)).toBe(true);
    }
    expect(liveTensors()).toBe(before);
  });

  it('trains and validates bit for bit the same when the test events are shuffled', async () => {
    const { model } = await trained();
    const other = (await record(params, shuffledFrom(dataset, 426, { targets: true }))).model;
    expect(sameBytes(other.weights, model.weights)).toBe(true);
    expect(other.metrics.val_loss).toBe(model.metrics.val_loss);
    expect(other.metrics.test_loss).not.toBe(model.metrics.test_loss);
  });

  it('scores an event alike whatever becomes of it and all later ones, in its own batch too', async () => {
    const { architecture, weights } = (await trained()).model;
    const [batchStart, changedFrom] = [240, 261];
    const arena = new Arena();
    const scoresOn = async (data) => {
      const model = arena.run(() =>
        LinkModel.load(architecture, loadSafetensors(weights).tensors, data, 'cpu'),
      );
      const history = arena.run(() => model.historyOf(model.stream.events));
      await model.replay(sliceEvents(model.stream.events, 0, batchStart), history);
      return { model, history };
    };
    const [real, changed] = [
      await scoresOn(dataset),
      await scoresOn(shuffledFrom(dataset, changedFrom, { targets: true })),
    ];
    const asked = sliceEvents(real.model.stream.events, batchStart, changedFrom + 1);
    const [expected, actual] = [real, changed].map(
      ({ model, history }) => model.network.encode(asked, history).logits,
    );
    expectClose(actual, expected, 0);
    expect(new Set(expected.toArray()).size).toBeGreaterThan(1);
    arena.dispose();
  });

  it('trains to the same score through the ATen twins', async () => {
    // Learned frequencies turn rounding differences into other angles, so only fixed ones can be compared.
    const steady = { ...params, epochs: 1, ...(setup.model !== 'edgebank' && { time_encoding: 'fixed' }) };
    const fused = (await record(steady, dataset)).model.metrics;
    useKernels('aten');
    const twin = (await record(steady, dataset)).model.metrics;
    expect(twin.test_loss).toBeCloseTo(fused.test_loss, 4);
    expect(twin.test_ap).toBeCloseTo(fused.test_ap, 2);
  });

  it("gives a user's top items at a time, from earlier events only", async () => {
    const request = {
      ...(await trained()).model,
      device: 'cpu',
      ids: ['7', '3'],
      topK: 3,
      time: '1700000150',
    };
    const partners = await predict({ ...request, dataset });
    expect(partners).toMatchObject({
      kind: 'partners',
      time: '1700000150',
      ids: [...'777333'],
      ranks: [1, 2, 3, 1, 2, 3],
    });
    const scores = [...partners.scores.subarray(0, 3)];
    expect(scores).toEqual(scores.toSorted((a, b) => b - a));
    expect(await predict({ ...request, dataset: shuffledFrom(dataset, 300, { targets: true }) })).toEqual(
      partners,
    );
  });
});

it("shows EdgeBank's own scores beside another model's", async () => {
  const { metrics: baseline } = (await record(tiny({ model: 'edgebank' }), dataset)).model;
  const { metrics } = (await record(tiny({ model: 'jodie' }), dataset)).model;
  for (const score of ['ap', 'auc', 'mrr', 'inductive_ap', 'historical_ap', 'inductive_negatives_auc']) {
    expect(metrics[`test_edgebank_${score}`]).toBe(baseline[`test_${score}`]);
  }
});

it('leaves out features that are all zero', async () => {
  const zeros = (rows) => ({ layout: 'dense', width: 172, scale: 1, values: new Float32Array(rows * 172) });
  const padded = {
    ...dataset,
    features: zeros(dataset.rowCount),
    eventFeatures: zeros(dataset.times.length),
  };
  const [withZeros, without] = [
    await record(tiny({ model: 'tgat' }), padded),
    await record(tiny({ model: 'tgat' }), { ...dataset, eventFeatures: undefined }),
  ];
  expect(sameBytes(withZeros.model.weights, without.model.weights)).toBe(true);
});

it('gives the same AP to the same scores, however time cuts the batches', async () => {
  const untrained = tiny({ model: 'graphmixer', epochs: 1, lr: 1e-12 });
  const [whole, cut] = [
    await record(untrained, dataset),
    await record({ ...untrained, batch_span: 1 }, dataset),
  ];
  // Only the random negatives differ. As a mean over batches of two events, AP would be about 0.2 higher.
  expect(Math.abs(cut.model.metrics.val_ap - whole.model.metrics.val_ap)).toBeLessThan(0.08);
  expect(cut.model.tags.protocol_name).toBe('dyglib, with other settings');
});

it('tests a stream so small that one batch holds every possible pair', async () => {
  const few = {
    ...dataset,
    sources: dataset.sources.map((user) => user % 5),
    targets: dataset.targets.map((item) => 100 + (item % 3)),
  };
  const { metrics, tags } = (await record({ model: 'edgebank', hidden_nodes: 0 }, few)).model;
  expect([metrics.test_historical_auc, tags.protocol_ranked_negatives]).toEqual([0.5, 2]);
});

it('ranks among as many negatives whatever happened before the test', async () => {
  const busy = {
    ...dataset,
    sources: dataset.sources.map((user, i) => (i < 90 ? 0 : user)),
    times: dataset.times.map((time, i) => (i < 90 ? 0 : time)),
  };
  expect((await record({ model: 'edgebank' }, busy)).model.tags).toMatchObject({
    protocol_name: 'dyglib',
    protocol_ranked_negatives: 15,
  });
});

it("stores a stream's state once in a checkpoint, that of the best epoch", async () => {
  const { checkpoints } = await record(tiny({ model: 'jodie', epochs: 6 }), dataset);
  const mailboxes = checkpoints.map(({ bytes }) =>
    [...loadSafetensors(bytes).tensors.keys()].filter((name) => name.endsWith('mailbox.values')).join(),
  );
  expect(new Set(mailboxes)).toEqual(new Set(['model.memory.mailbox.values', 'best.memory.mailbox.values']));
});

it('refuses labels with one class in a part, where AUC means nothing', async () => {
  const { model } = await record(tiny({ model: 'jodie', epochs: 1 }), dataset);
  const eventLabels = {
    ...dataset.eventLabels,
    values: dataset.eventLabels.values.map((value, i) => (i < 426 ? value : 0)),
  };
  await expect(record({}, { ...dataset, eventLabels }, { inputModel: model })).rejects.toThrow(
    'the test part has 74 labels of 1 classes',
  );
});

it('ranks among as many negatives as there are, and says so', async () => {
  const { model, lines } = await record({ model: 'edgebank' }, dataset);
  expect(model.tags.protocol_ranked_negatives).toBe(15);
  expect(lines.join('\n')).toContain('MRR ranks among 15 negatives');
});

it.each([
  [{ model: 'tgn', heads: 3 }, dataset, 'Set heads to one of'],
  [{ model: 'edgebank', hidden_nodes: 1 }, dataset, 'leaves no event to train on'],
  [{ model: 'jodie', weight_feature: 0 }, dataset, 'no events are drawn'],
  [
    { model: 'tgat', neighbors: 8192, layers: 1, batch_size: 1e5 },
    foretoldStream(300),
    'Cannot sample 8192 events',
  ],
  [
    { model: 'edgebank' },
    { ...dataset, features: { layout: 'sparse', width: 1e7 } },
    'fewer feature columns',
  ],
  [
    { model: 'tgat', sampler: 'uniform', weight_feature: 8 },
    dataset,
    'weight_feature is 8, but events have 8 features',
  ],
  [{ model: 'edgebank' }, { ...dataset, times: dataset.times.map(() => 5) }, 'more distinct times'],
])('refuses %j as a bad config', async (params, data, message) => {
  const error = await record(params, data).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ConfigError);
  expect(error.message).toContain(message);
});

it('names what a prediction lacks or cannot use', async () => {
  const { model } = await record(tiny({ model: 'tgn', epochs: 1 }), dataset);
  const request = { ...model, dataset, device: 'cpu', ids: ['1'] };
  await expect(predict({ ...request, ids: undefined })).rejects.toThrow('Give ids');
  await expect(predict({ ...request, time: 'soon' })).rejects.toThrow('soon');
  await expect(predict({ ...request, dataset: { ...dataset, eventFeatures: undefined } })).rejects.toThrow(
    'takes 8 event features, but the dataset has 0',
  );
  const baseline = (await record({ model: 'edgebank' }, dataset)).model;
  await expect(record({}, dataset, { inputModel: baseline })).rejects.toThrow('edgebank has no embeddings');
});
