import { expect, it } from 'vitest';
import { fixture } from '../../test/oracle/fixtures.ts';
import { classificationMetrics } from './index.ts';

it.each(['accuracy', 'macro_f1', 'loss'])("gives scikit-learn's %s", (name) => {
  const { logits, classes, [name]: expected } = fixture('metrics');
  expect(classificationMetrics(logits, classes)[name]).toBeCloseTo(expected.item(), 5);
});
