import { afterAll, describe, expect, it } from 'vitest';
import type { Dataset, Snapshot, SnapshotDataset } from '#data';
import { snapshotModels } from '#models';
import { liveTensors, loadSafetensors, scope } from '#tensor';
import { expectClose } from '../../../test/oracle/fixtures.ts';
import { evaluate, loadModel, predict, predictionsAsDataset, type TrainedModel } from '../index.ts';
import { factsOf } from '../needs.ts';
import { Sequence, snapshotSpan } from '../snapshots/sequence.ts';
import { InputParams } from '../snapshots/params.ts';
import { record, sameBytes } from '../testing/index.ts';
import { payments, ratings, waves } from '../testing/snapshots.ts';
import { TestWorkers } from '../testing/workers.ts';
import { snapshotNodePrediction } from './snapshot-node-prediction.ts';

const MODELS = Object.keys(snapshotModels);
const SMALL = { hidden: 8, window: 2, epochs: 2, lr: 0.03, train_share: 0.6, val_share: 0.2 };

const recipeFor = (dataset: Dataset) => `snapshot-${dataset.kind === 'events' ? 'link' : 'node'}-prediction`;
const trained = (params: object, dataset: Dataset, rest: Parameters<typeof record>[2] = {}) =>
  record({ ...SMALL, ...params }, dataset, { recipe: recipeFor(dataset), ...rest });
const on = (model: TrainedModel, dataset: Dataset) => ({ ...model, dataset, device: 'cpu' });
const changed = (
  dataset: SnapshotDataset,
  change: (snapshot: Snapshot, index: number) => Partial<Snapshot>,
) => ({
  ...dataset,
  snapshots: dataset.snapshots.map((snapshot, index) => ({ ...snapshot, ...change(snapshot, index) })),
});

/** The ratings, with other ends and signs from a time on. */
function ratingsChangedFrom(time: number) {
  const dataset = ratings();
  dataset.sources.subarray(20 * time).fill(3);
  dataset.targets.subarray(20 * time).forEach((_, i, targets) => (targets[i] = 59 - (i % 40)));
  dataset.eventFeatures!.values.subarray(20 * time).reverse();
  return dataset;
}

function expectSameWeights(actual: TrainedModel, expected: TrainedModel) {
  scope(() => {
    const { tensors } = loadSafetensors(actual.weights);
    for (const [name, value] of loadSafetensors(expected.weights).tensors)
      expectClose(tensors.get(name)!, value, 2e-5, name);
  });
}

describe('cutting events', () => {
  const cut = (times: number[], params: object) => {
    const sources = Int32Array.from(times.keys());
    const dataset = { ...ratings(), sources, targets: sources, times: Float64Array.from(times) };
    const { slices } = new Sequence(dataset, snapshotSpan(dataset, InputParams.parse(params)));
    return slices.map((slice) => [...slice.sources]);
  };

  it('puts an event at a boundary into the later snapshot, and keeps empty ones', () => {
    const times = [0, 59, 60, 185].map((time) => 1_700_000_001 + time);
    expect(cut(times, { snapshot_span: 60 })).toEqual([[0, 1], [2], [], [3]]);
  });

  it('makes at most snapshot_count, and none between whole times', () => {
    expect(cut([2001, 2002, 2002, 2003], {})).toEqual([[0], [1, 2], [3]]);
    expect(cut([0, 0.25, 0.75, 1], { snapshot_count: 2 })).toEqual([
      [0, 1],
      [2, 3],
    ]);
  });
});

describe.each(MODELS)('%s', (model) => {
  it('learns links without a look at later snapshots, resumes bit for bit and frees its tensors', async () => {
    const live = liveTensors();
    const params = { model, batch_size: 1 };
    const whole = await trained(params, ratings());
    expect(whole.model.metrics.test_auc).toBeGreaterThan(0.85);
    expect(whole.model.metrics.test_naive_auc).toBeGreaterThan(0.85);

    const resumed = await trained(params, ratingsChangedFrom(9), { resumeFrom: whole.checkpoints[0] });
    expect(sameBytes(resumed.model.weights, whole.model.weights)).toBe(true);
    expect(resumed.points[0][1].train_loss).toBe(whole.points[1][1].train_loss);
    expect(resumed.model.metrics.val_loss).toBe(whole.model.metrics.val_loss);
    expect(resumed.model.metrics.test_loss).not.toBe(whole.model.metrics.test_loss);

    const at = (time: string, dataset: Dataset) =>
      predict({ ...on(whole.model, dataset), ids: ['n7'], time });
    expect(await at('6', ratingsChangedFrom(6))).toEqual(await at('6', ratings()));
    expect(await at('7', ratingsChangedFrom(6))).not.toEqual(await at('7', ratings()));
    expect(liveTensors()).toBe(live);
  });
});

describe('links', () => {
  it('ranks the rated nodes first, and measures a stored model as training did', async () => {
    const { model } = await trained({ batch_size: 1 }, ratings());
    const answer = await predict({ ...on(model, ratings()), ids: ['n9'], topK: 2 });
    expect(answer).toMatchObject({ kind: 'partners', time: '12', ranks: [1, 2] });
    expect(answer.kind === 'partners' && Math.max(...answer.partnerRows)).toBeLessThan(3);
    const measure = (part: 'val' | 'test') => evaluate({ ...on(model, ratings()), part, params: SMALL });
    expect({
      ...(await measure('val')),
      ...(await measure('test')),
      train_loss: model.metrics.train_loss,
    }).toEqual(model.metrics);
    await expect(predict({ ...on(model, ratings()), ids: ['n9'], time: '0' })).rejects.toThrow(
      'Give 1 or later',
    );
  });

  it.each(['evolvegcn-h', 'dysat', 'gcrn'])('%s goes past snapshots with no edge', async (name) => {
    const { model } = await trained(
      { model: name, snapshot_span: 0.5, window: 3, degree_spans: [1], epochs: 1 },
      ratings(),
    );
    expect(model.tags!.protocol_snapshots).toBe('13, 5, 5');
    expect(Object.values(model.metrics).every(Number.isFinite)).toBe(true);
  });

  it('draws only items as negatives where users and items are apart', async () => {
    const { sources, ...rest } = ratings();
    const dataset = {
      ...rest,
      sources: sources.map((node) => node - 6),
      targets: sources.map(() => 59),
      firstItem: 59,
    };
    // The one item is both every link's end and every negative's.
    expect((await trained({ epochs: 1 }, dataset)).model.metrics.test_naive_auc).toBe(0.5);
  });

  it('learns signs that it is never shown, also from a model of links', async () => {
    const inputModel = (await trained({ skip_inputs: true }, ratings())).model;
    const params = { task: 'edge_labels', focus_class: 'negative', epochs: 6, batch_size: 1 };
    const { model, lines } = await trained(params, ratings(), { inputModel });
    expect(model.metrics).toMatchObject({
      test_naive_class_f1: 0,
      test_naive_accuracy: 0.9,
      test_naive_auc: 0.5,
    });
    expect(model.metrics.test_class_f1).toBeGreaterThan(0.8);
    expect(lines.join()).toContain('0 kept, 2 new');

    const answer = await predict(on(model, ratings()));
    expect(answer).toMatchObject({ kind: 'edge-classes', partnerRows: ratings().targets.slice(220) });
    const { dataset: saved } = predictionsAsDataset(ratings(), answer);
    if (saved.kind !== 'graph' || answer.kind !== 'edge-classes') throw new Error(saved.kind);
    const { classes, values } = saved.edgeLabels!;
    expect(Array.from(values, (each) => classes[each])).toEqual(answer.labels);
    expect(saved).toMatchObject({
      sources: ratings().sources.slice(220),
      targets: ratings().targets.slice(220),
      weights: answer.confidences,
    });
    expect(await predict(on(model, { ...ratings(), eventFeatures: undefined }))).toEqual(answer);
  });

  it("takes edges' and nodes' classes from the labels on events", async () => {
    const dataset = ratings();
    const events = Int32Array.from({ length: 48 }, (_, i) => 5 * i);
    const nodes = events.map((event) => dataset.targets[event]);
    const eventLabels = {
      classes: ['bad', 'good'],
      events,
      nodes,
      values: nodes.map((node) => Math.min(node, 1)),
    };
    const params = { model: 'gcrn', epochs: 5, batch_size: 1, lr: 0.05 };
    for (const [task, recipe] of [
      ['edge_labels', 'link'],
      ['classes', 'node'],
    ]) {
      const { model } = await trained(
        { ...params, task },
        { ...dataset, eventLabels },
        { recipe: `snapshot-${recipe}-prediction` },
      );
      expect(model.metrics.test_naive_accuracy).toBe(0.5);
      expect(model.metrics.test_auc).toBeGreaterThan(0.8);
    }
  });
});

describe('node classes', () => {
  it("keeps the epoch with one class's best F1, and answers for nodes that have left", async () => {
    const { model, points } = await trained({ focus_class: 'illicit', epochs: 6, batch_size: 1 }, payments());
    expect(model.metrics.val_class_f1).toBe(
      Math.max(...points.slice(0, 6).map(([, each]) => each.val_class_f1)),
    );
    expect(model.metrics.test_class_f1).toBeGreaterThan(0.85);
    expect(model.metrics).toMatchObject({ test_naive_accuracy: 0.8, test_naive_micro_f1: 0.8 });

    const loaded = loadModel(on(model, payments()));
    const all = await loaded.predict({});
    const third = await loaded.predict({ time: '3' });
    if (all.kind !== 'classes' || third.kind !== 'classes') throw new Error(all.kind);
    expect(
      all.labels.filter((label, node) => (label === 'illicit') === (node % 5 === 0)).length,
    ).toBeGreaterThan(195);
    expect(third.rows).toEqual(payments().snapshots[2].nodes);
    expect(third.confidences[0]).toBeCloseTo(all.confidences[40], 6);
    await expect(loaded.predict({ ids: ['n100'], time: '3' })).rejects.toThrow(
      '"n100" is in no snapshot up to 3',
    );
    const { values, width } = await loaded.embed!({ time: '3' });
    expect([width, values.findLastIndex(Boolean)]).toEqual([10, 70 * 10 - 1]);
    loaded.dispose();
  });

  it("trains the same whatever the test's features and labels are", async () => {
    const other = changed(payments(), ({ features, labels }, index) =>
      index < 8
        ? {}
        : {
            features: { ...features!, values: new Float32Array(60).fill(1e3) },
            labels: { ...labels!, values: new Int32Array(30) },
          },
    );
    const [first, second] = [await trained({}, payments()), await trained({}, other)];
    expect(sameBytes(first.model.weights, second.model.weights)).toBe(true);
  });

  it('leans to the class that weighs most', async () => {
    const blind = {
      model: 'evolvegcn-o',
      skip_inputs: false,
      monitor: 'val_loss',
      epochs: 1,
      batch_size: 1,
      lr: 0.1,
    };
    const recall = async (weights: object) =>
      (await trained({ ...blind, class_weights: weights }, payments())).model.metrics.test_class_recall;
    expect([await recall({ illicit: 1000 }), await recall({ licit: 1000 })]).toEqual([1, 0]);
  });
});

describe('node values', () => {
  it('predicts the next value in its own unit from earlier ones only, past missing values', async () => {
    const dataset = waves();
    dataset.snapshots[3].values![2] = dataset.snapshots[17].values![1] = NaN;
    const { model } = await trained({ epochs: 8, batch_size: 1 }, dataset);
    expect(model.metrics.test_mse).toBeLessThan(model.metrics.test_last_value_mse / 10);
    expect(model.metrics.test_naive_mse).toBeGreaterThan(9000);

    const past = { ...dataset, snapshots: dataset.snapshots.slice(0, 16) };
    const answer = await predict(on(model, past));
    expect(await predict({ ...on(model, dataset), time: '16' })).toEqual(answer);
    if (answer.kind !== 'values') throw new Error(answer.kind);
    for (const [node, value] of answer.values.entries())
      expect(Math.abs(value - dataset.snapshots[16].values![node])).toBeLessThan(5);
    expect(predictionsAsDataset(past, answer).dataset).toMatchObject({
      kind: 'table',
      ids: dataset.ids,
      features: { width: 1, values: answer.values },
    });
  });

  it('scores on the scale of log1p, and answers in counts', async () => {
    const { model } = await trained({ value_transform: 'log1p' }, waves());
    expect(model.metrics.test_naive_mae).toBeCloseTo(Math.log(101), 1);
    const answer = await predict({ ...on(model, waves()), ids: ['n0'] });
    expect(answer.kind === 'values' && Math.abs(answer.values[0] - 100)).toBeLessThan(20);
    const bare = changed(waves(), () => ({ values: undefined }));
    await expect(predict(on(model, bare))).rejects.toThrow('the dataset has none');
  });

  it('accumulates the mean of its windows’ gradients', async () => {
    // To first order, one step on the mean of 11 gradients is 11 steps that are each an eleventh as long.
    const sgd = { optimizer: 'sgd', momentum: 0, epochs: 1 };
    const after = async (params: object) => {
      const { model } = await trained({ ...sgd, ...params }, waves());
      return scope(() => loadSafetensors(model.weights).tensors.get('network.output.weight')!.toArray());
    };
    const distance = (a: number[], b: number[]) => Math.hypot(...a.map((value, i) => value - b[i]));
    const start = await after({ lr: 1e-30 });
    const together = await after({ lr: 2.2e-5, batch_size: 11 });
    const apart = await after({ lr: 2e-6, batch_size: 1 });
    expect(distance(together, apart) / distance(together, start)).toBeLessThan(0.02);
  });

  it('has an objective that fits the dataset', () => {
    const objective = (params: Record<string, unknown>, dataset: Dataset) =>
      snapshotNodePrediction.objectiveFor!(params, factsOf(dataset));
    expect(objective({}, waves())).toEqual({ metric: 'val_mse', goal: 'min' });
    expect(objective({ focus_class: 'illicit' }, payments())).toEqual({
      metric: 'val_class_f1',
      goal: 'max',
    });
  });
});

it.each([
  [{ snapshot_span: 1e-6 }, ratings, 'past the limit of 100000'],
  [{ snapshot_span: 100 }, ratings, 'Of the 1 snapshots, training gets 0'],
  [{ snapshot_span: 2 }, waves, 'in snapshots already'],
  [{ val_share: 0.4 }, waves, 'leaves no snapshot for the test'],
  [{ task: 'edge_labels', sign_feature: 1 }, ratings, 'events have 1 features'],
  [{ degree_spans: [] }, ratings, 'no other inputs'],
  [{ focus_class: 'fraud' }, payments, 'Give one of illicit, licit'],
  [{ class_weights: { fraud: 2 } }, payments, 'Give one of illicit, licit'],
  [{ monitor: 'val_auc' }, waves, 'does not measure'],
  [{ task: 'values' }, payments, 'nodes have none'],
  [{}, () => changed(waves(), () => ({ weights: new Float32Array(8).fill(-1) })), 'negative edge weight'],
  [
    { value_transform: 'log1p' },
    () => changed(waves(), () => ({ values: new Float32Array(8).fill(-1) })),
    '-1 or less',
  ],
])('refuses %j', async (params, dataset, message) => {
  await expect(trained(params, dataset())).rejects.toThrow(message);
});

describe('on two workers', { timeout: 120_000 }, () => {
  const workers = new TestWorkers();
  afterAll(() => workers.stop());
  /** The second worker has no node in most snapshots. */
  const lopsided = new Int32Array(210).fill(1, 45, 75);

  it.each([
    ...MODELS.map(
      (model) => [{ model, ...(model === 'dysat' && { dropout: 0 }) }, ratings, undefined] as const,
    ),
    [{ task: 'edge_labels' }, ratings, undefined] as const,
    [{ cell: 'lstm' }, waves, undefined] as const,
    ...['evolvegcn-h', 'tgcn'].map((model) => [{ model }, payments, lopsided] as const),
  ])("%j ends with one worker's weights and scores", async (given, make, owners) => {
    const dataset = make();
    const params = { ...SMALL, optimizer: 'sgd', lr: make === waves ? 0.002 : 0.3, epochs: 1, ...given };
    const alone = (await trained(params, dataset)).model;
    const [{ model }] = await workers.record({ recipe: recipeFor(dataset), params, dataset, owners });
    expectSameWeights(model, alone);
    for (const [name, score] of Object.entries(alone.metrics))
      expect(model.metrics[name], name).toBeCloseTo(score, 2);
  });
});
