import { expect, it } from 'vitest';
import { validationMetricAmong } from './ranking.ts';

it.each([
  ['train_loss val_loss val_accuracy test_accuracy', 'val_accuracy max'],
  ['loss val/loss val/runtime', 'val/loss min'],
  ['valLoss trainAcc', 'valLoss min'],
  ['eval_loss eval_runtime eval_samples_per_second epoch', 'eval_loss min'],
  ['validation_0-logloss train-logloss', 'validation_0-logloss min'],
  ['best_cv_score training_score mean_test_score', 'best_cv_score max'],
  ['val_neg_log_loss', 'val_neg_log_loss max'],
  ['f1_dev val_f1_std', 'f1_dev max'],
  ['test_accuracy accuracy value interval eval_test_accuracy', undefined],
])('chooses among %s', (metrics, expected) => {
  const found = validationMetricAmong(metrics.split(' '));
  expect(found ? `${found.metric} ${found.goal}` : undefined).toBe(expected);
});
