/** The scores that models must reach with their default parameters. */
import type { DatasetName } from './datasets.ts';

export interface Bar {
  name: string;
  dataset: DatasetName;
  recipe: string;
  model: string;
  /** Those that set the task, beside the model's defaults. */
  params?: Record<string, unknown>;
  seeds: number;
  metric: string;
  /** The range that the mean must lie in. Without one, the score is only reported. */
  range?: [least: number, most: number];
}

function bar(dataset: DatasetName, model: string, rest: Omit<Bar, 'name' | 'dataset' | 'model'>): Bar {
  return { name: `${dataset} ${model}`, dataset, model, ...rest };
}

const onCora = (model: string, least: number): Bar =>
  bar('cora', model, { recipe: 'node-classification', seeds: 5, metric: 'test_accuracy', range: [least, 1] });

const links = (dataset: DatasetName, model: string, range?: Bar['range'], seeds = 3): Bar =>
  // MRR is left out, as it has no published figure to stand beside.
  bar(dataset, model, {
    recipe: 'temporal-link-prediction',
    params: { ranked_negatives: 0 },
    seeds,
    metric: 'test_ap',
    range,
  });

const nextValues = (dataset: DatasetName, model: string, params: Bar['params'], range?: Bar['range']): Bar =>
  bar(dataset, model, { recipe: 'snapshot-node-prediction', params, seeds: 3, metric: 'test_mse', range });

const nextRatings = (model: string): Bar =>
  bar('bitcoin-alpha', model, {
    recipe: 'snapshot-link-prediction',
    params: { snapshot_span: 1_200_000 },
    seeds: 3,
    metric: 'test_auc',
    range: [0.75, 1],
  });

/** What predicting zero scores on the last 70% of the weeks. */
const CHICKENPOX_ZERO_MSE = 0.9884;

/** From DyGLib's mean and deviation on UCI. */
const nearPublished = (model: string, mean: number, deviation: number): Bar =>
  links('uci', model, [mean - Math.max(2 * deviation, 0.01), 1]);

export const BARS: Bar[] = [
  onCora('gcn', 0.805),
  onCora('gat', 0.815),
  onCora('graphsage', 0.795),
  bar('mnist', 'mlp', { recipe: 'classification', seeds: 1, metric: 'test_accuracy', range: [0.98, 1] }),
  bar('mnist', 'cnn', {
    recipe: 'classification',
    params: { transforms: [{ rotate: 10 }, { shift: 0.08 }, { zoom: 0.1 }] },
    seeds: 1,
    metric: 'test_accuracy',
    range: [0.99, 1],
  }),
  ...['han', 'hgsl'].map((model) =>
    bar('acm', model, {
      recipe: 'node-classification',
      params: { split_index: 2 },
      seeds: 3,
      metric: 'test_macro_f1',
      range: [0.88, 1],
    }),
  ),
  links('uci', 'edgebank', [0.752, 0.772], 1),
  nearPublished('jodie', 0.8943, 0.0109),
  nearPublished('dyrep', 0.6514, 0.023),
  nearPublished('tgn', 0.9234, 0.0104),
  nearPublished('tgat', 0.7963, 0.007),
  nearPublished('graphmixer', 0.9325, 0.0057),
  nearPublished('dygformer', 0.9579, 0.0017),
  ...['nlb-edge', 'nlb-node', 'tiger'].map((model) => links('uci', model, [0.9, 1])),
  links('wikipedia', 'edgebank', [0.894, 0.914], 1),
  ...['nlb-edge', 'tgn'].map((model) => links('wikipedia', model, undefined, 1)),
  ...['gcrn', 'tgcn'].map((model) =>
    nextValues('chickenpox', model, { train_share: 0.2 }, [0, 0.9 * CHICKENPOX_ZERO_MSE]),
  ),
  nextValues('twitter-tennis', 'gcrn', { value_transform: 'log1p' }),
  ...['evolvegcn-o', 'evolvegcn-h', 'dysat'].map(nextRatings),
];
