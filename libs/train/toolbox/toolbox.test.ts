import { describe, expect, it } from 'vitest';
import {
  initializers,
  Linear,
  loadSafetensors,
  ones,
  optimizers,
  saveSafetensors,
  schedules,
  scope,
  setThreads,
} from '#tensor';
import { ConfigError, fit } from '../index.ts';
import { communities, record, sameBytes } from '../testing/index.ts';
import { ratings, waves } from '../testing/snapshots.ts';
import { foretoldStream } from '../testing/streams.ts';
import { optimizerFor } from './optimizer.ts';

setThreads(1);
const graph = communities(60);
/** 30 training rows, and so three steps an epoch. */
const SMALL = { model: 'mlp', hidden: 8, epochs: 4, batch_size: 10, lr: 0.05, monitor: 'val_loss' };

const logged = ({ points }, metric) => points.flatMap(([, metrics]) => metrics[metric] ?? []);
const near = (values) => values.map((value) => expect.closeTo(value, 10));

/** Trains, and again from the last checkpoint but two, which must change nothing. */
async function resumable(params, dataset = graph, options = {}) {
  const whole = await record(params, dataset, options);
  const resumed = await record(params, dataset, {
    ...options,
    resumeFrom: whole.checkpoints.at(-3) ?? whole.checkpoints[0],
  });
  expect(resumed.lines.join()).toContain('Resuming');
  const [ours, theirs] = [resumed, whole].map(({ checkpoints }) =>
    scope(() => saveSafetensors(loadSafetensors(checkpoints.at(-1).bytes).tensors)),
  );
  expect(sameBytes(ours, theirs)).toBe(true);
  expect(sameBytes(resumed.model.weights, whole.model.weights)).toBe(true);
  expect(logged(resumed, 'lr')).toEqual(logged(whole, 'lr').slice(-resumed.checkpoints.length));
  return whole;
}

describe('an optimizer', () => {
  const RATES = { adadelta: 3, ftrl: 0.5, lars: 5 };

  it.each(Object.keys(optimizers))('%s trains and resumes', async (optimizer) => {
    const params = {
      ...SMALL,
      optimizer,
      lr: RATES[optimizer] ?? SMALL.lr,
      epochs: 8,
      dropout: 0,
      clip_global_norm: 5,
    };
    const losses = logged(await resumable(params), 'train_loss');
    expect(losses.at(-1)).toBeLessThan(0.9 * losses[0]);
  });

  it.each([
    ['sgd', {}, { momentum: 0.9 }],
    ['adam', { momentum: 0.5, beta2: 0.6, eps: 0.1 }, { beta1: 0.5, beta2: 0.6, eps: 0.1 }],
    ['nadam', { nadam_decay: 1, weight_decay: 0.2 }, { momentumDecay: 1, weightDecay: 0.2 }],
    [
      'rmsprop',
      { momentum: 0.5, beta2: 0.6, rmsprop_centered: true },
      { momentum: 0.5, rho: 0.6, centered: true },
    ],
    ['adagrad', { initial_accumulator: 2, clip_value: 0.5 }, { initialAccumulator: 2, clipValue: 0.5 }],
    ['lars', { lars_trust: 0.5 }, { trust: 0.5 }],
    ['momentum', { clip_norm: 0.5 }, { clipNorm: 0.5 }],
    ['nesterov', { clip_global_norm: 0.5 }, { clipGlobalNorm: 0.5 }],
    [
      'ftrl',
      { ftrl_lr_power: -1, ftrl_l1: 0.1, ftrl_l2: 0.2, ftrl_shrinkage: 0.3, ftrl_beta: 0.4 },
      { lrPower: -1, l1: 0.1, l2: 0.2, shrinkage: 0.3, beta: 0.4 },
    ],
  ])('%s reads %j as %j', (optimizer, keys, options) => {
    const after = (make) => {
      const weights = [ones([2]).requiresGrad_(), ones([1]).requiresGrad_()];
      const made = make(weights);
      for (let step = 0; step < 3; step++) {
        made.zeroGrad();
        for (const weight of weights) weight.pow(2).sum().backward();
        made.step();
      }
      return weights.map((weight) => weight.toArray());
    };
    expect(after((weights) => optimizerFor(weights, { optimizer, lr: 0.1, ...keys }))).toEqual(
      after((weights) => new optimizers[optimizer](weights, { lr: 0.1, ...options })),
    );
  });

  it('resumes sgd without momentum from a checkpoint that has its unused velocity', async () => {
    const params = { ...SMALL, optimizer: 'sgd', momentum: 0 };
    const { model, checkpoints } = await record(params, graph);
    const { tensors, metadata } = loadSafetensors(checkpoints[0].bytes);
    const bytes = saveSafetensors(new Map([...tensors, ['optimizer.0.velocity', ones([8, 6])]]), metadata);
    const resumed = await record(params, graph, { resumeFrom: { step: 1, bytes } });
    expect(sameBytes(resumed.model.weights, model.weights)).toBe(true);
  });
});

describe('a schedule', () => {
  /** The share of lr at time t, when training lasts until `end`. */
  const SHARES = {
    constant: () => 1,
    step: (t, end) => 0.1 ** Math.floor(t / Math.ceil(end / 3)),
    multi_step: (t, end) => (t < end / 2 ? 1 : t < 0.75 * end ? 0.1 : 0.01),
    piecewise: (t) => (t < 3 ? 2 : 0.5),
    exponential: (t, end) => 0.1 ** (t / end),
    natural_exponential: (t, end) => 0.1 ** (t / end),
    inverse_time: (t, end) => end / (end + 9 * t),
    linear: (t, end) => 1 - t / end,
    polynomial: (t, end) => (1 - t / end) ** 2,
    cosine: (t, end) => Math.cos((Math.PI * t) / end / 2) ** 2,
    noam: (t, end) => Math.sqrt(Math.ceil(end / 10) / Math.max(t, 1)),
  };
  const KEYS = {
    piecewise: { schedule_milestones: [3], schedule_rates: [0.1, 0.025] },
    polynomial: { schedule_power: 2 },
    constant: { warmup: 1, warmup_lr: SMALL.lr },
  };

  describe.each([
    ['epoch', [0, 1, 2, 3]],
    ['step', [2, 5, 8, 11]],
  ])('per %s', (unit, times) => {
    it.each(Object.keys(schedules).filter((name) => name !== 'plateau'))(
      '%s spans training and resumes',
      async (schedule) => {
        const whole = await resumable({ ...SMALL, schedule, schedule_per: unit, ...KEYS[schedule] });
        expect(logged(whole, 'lr')).toEqual(
          near(times.map((t) => SMALL.lr * SHARES[schedule](t, times[3] + 1))),
        );
      },
    );

    it('plateau cuts after each epoch past its patience, and resumes', async () => {
      // No epoch lowers the loss by 99%.
      const keys = { plateau_threshold: 0.99, plateau_patience: 1, schedule_gamma: 0.5, final_lr: 0.02 };
      const whole = await resumable({
        ...SMALL,
        epochs: 6,
        schedule: 'plateau',
        schedule_per: unit,
        ...keys,
      });
      expect(logged(whole, 'lr')).toEqual([0.05, 0.05, 0.05, 0.025, 0.025, 0.02]);
    });
  });

  it('follows a warm-up, in the time that is left', async () => {
    const whole = await resumable({ ...SMALL, schedule: 'linear', warmup: 2, warmup_lr: 0.01 });
    expect(logged(whole, 'lr')).toEqual(near([0.01, 0.03, 0.05, 0.025]));
  });

  it("can be a user's function, whose rates the steps take", async () => {
    const network = new Linear(1, 1, { bias: false, initializer: initializers.zeros });
    const batch = { size: 1, loss: () => network.weight.sum() };
    await fit(
      { network, batches: () => [batch, batch], validate: async () => ({ val_loss: network.weight.item() }) },
      {
        ...SMALL,
        seed: 0,
        patience: 4,
        epochs: 2,
        lr: 3,
        schedule: (time, lr) => lr * 10 ** time,
        schedule_per: 'step',
      },
      { signal: new AbortController().signal, log() {}, print() {}, saveCheckpoint: async () => {} },
    );
    expect(network.weight.item()).toBe(-3333);
  });

  const stream = foretoldStream(2);
  const events = { hidden: 8, time_width: 4, batch_size: 60, ranked_negatives: 2 };
  it.each([
    ['node-classification', { hidden: 8, batch_size: 16 }, graph],
    ['link-prediction', { hidden: 8, batch_size: 64 }, graph],
    ['node-embedding', { width: 4, walks_per_node: 2, walk_length: 4, monitor: 'val_loss' }, graph],
    ['temporal-link-prediction', { ...events, model: 'tgn', neighbors: 2 }, stream],
    ['temporal-link-prediction', { ...events, model: 'nlb-edge', table_size: 2 }, stream],
    ['snapshot-link-prediction', { hidden: 4, window: 2, batch_size: 3 }, ratings()],
    ['snapshot-node-prediction', { hidden: 4, window: 2, batch_size: 8 }, waves()],
  ])('counts the steps of %s %j without changing them', async (recipe, keys, dataset) => {
    const params = { ...keys, epochs: 2, lr: 0.01, schedule: 'linear', schedule_per: 'step' };
    const counted = await resumable(params, dataset, { recipe });
    // The last step has lr / steps, and only the right count gives the first epoch's last step half of lr more.
    const [first, last] = logged(counted, 'lr');
    expect(first - last).toBeCloseTo(0.005, 10);
    const told = await record({ ...params, schedule_length: Math.round(0.01 / last) }, dataset, { recipe });
    expect(sameBytes(told.model.weights, counted.model.weights)).toBe(true);
  });
});

describe('an initializer', () => {
  const images = {
    ...graph,
    kind: 'table',
    features: { ...graph.features, image: { channels: 1, height: 2, width: 3 } },
  };
  const weightsOf = ({ model }) =>
    [...loadSafetensors(model.weights).tensors.values()]
      .filter(({ shape }) => shape.length > 1)
      .map((each) => each.toArray());
  const STILL = { ...SMALL, epochs: 1, optimizer: 'sgd', lr: 1e-30 };

  it.each(Object.keys(initializers))(
    '%s gives other first weights, trains and resumes',
    async (initializer) => {
      const [keys, dataset] = initializer === 'bilinear' ? [{ model: 'cnn' }, images] : [{}, graph];
      const [own, chosen] = [
        await record({ ...STILL, ...keys }, dataset),
        await record({ ...STILL, ...keys, initializer }, dataset),
      ];
      expect(weightsOf(chosen)[0]).not.toEqual(weightsOf(own)[0]);
      const losses = logged(
        await resumable({ ...SMALL, ...keys, initializer }, dataset, { recipe: 'classification' }),
        'train_loss',
      );
      expect(losses.filter(Number.isFinite)).toHaveLength(4);
      expect(losses.at(-1)).not.toBe(losses[0]);
    },
  );

  it('reads its value and scale', async () => {
    const keys = { initializer: 'uniform', initializer_value: 3, initializer_scale: 0.5 };
    const values = weightsOf(await record({ ...STILL, ...keys }, graph)).flat();
    expect([Math.min(...values), Math.max(...values)]).toEqual([
      expect.closeTo(2.5, 1),
      expect.closeTo(3.5, 1),
    ]);
  });

  it('leaves the weights that fine-tuning starts from', async () => {
    const first = await record(SMALL, graph);
    const tuned = await record({ ...STILL, initializer: 'zeros' }, graph, { inputModel: first.model });
    expect(weightsOf(tuned)).toEqual(weightsOf(first));
  });
});

it('names the keys that nothing reads', async () => {
  const { lines } = await record(
    { ...SMALL, epochs: 1, ftrl_l1: 1, beta2: 0.9, final_lr: 0, initializer_scale: 1 },
    graph,
  );
  expect(lines).toContain(
    'Not used by this optimizer, schedule and initializer: ftrl_l1, final_lr, initializer_scale.',
  );
});

it.each([
  [{ optimizer: 'lion' }, /optimizer is "lion".*"lamb"/],
  [{ clip_norm: 0 }, 'clip_norm is 0'],
  [{ optimizer: 'nesterov', momentum: 0 }, 'nesterov needs some'],
  [{ schedule: 'multi_step', schedule_milestones: [3, 1] }, 'is [3, 1], but must ascend'],
  [{ schedule: 'piecewise' }, 'piecewise needs schedule_milestones and schedule_rates'],
  [{ schedule: 'piecewise', schedule_milestones: [1], schedule_rates: [1] }, 'has 1, but needs 2'],
  [{ schedule: 'step', schedule_gamma: 10 }, 'Give a number below 1'],
  [{ schedule: 'cosine', final_lr: 1 }, 'final_lr is 1, which is above lr'],
  [{ warmup: 500 }, 'warmup is 500 epochs, but training has only 4'],
  [{ schedule: 'plateau', plateau_patience: 5, patience: 3 }, 'Raise patience to 7'],
  [{ initializer: 'bilinear' }, 'mlp has none'],
  [{ model: 'metapath2vec', optimizer: 'lamb' }, 'updates a few rows at a time'],
  [{ model: 'metapath2vec', clip_global_norm: 1 }, 'Use clip_norm or clip_value'],
])('refuses %j', async (keys, message) => {
  const recipe = keys.model ? 'node-embedding' : 'classification';
  const refused = record({ epochs: 4, ...keys }, graph, { recipe });
  await expect(refused).rejects.toThrow(ConfigError);
  await expect(refused).rejects.toThrow(message);
});
