import { expect, it } from 'vitest';
import { ones, tensor } from '#tensor';
import { fixture } from '../../test/oracle/fixtures.ts';
import {
  areaUnderRoc,
  averagePrecision,
  classAuc,
  classificationMetrics,
  reciprocalRanks,
} from './metrics.ts';

it.each(['accuracy', 'macro_f1', 'loss'])("gives scikit-learn's %s", (name) => {
  const { logits, classes, [name]: expected } = fixture('metrics');
  expect(classificationMetrics(logits, classes)[name]).toBeCloseTo(expected.item(), 5);
});

it("gives scikit-learn's AP and AUC, with ties", () => {
  const { positives, negatives, logits, classes, ap, auc, class_auc: perClass } = fixture('rankings');
  expect(averagePrecision(positives, negatives)).toBeCloseTo(ap.item(), 12);
  expect(areaUnderRoc(positives, negatives)).toBeCloseTo(auc.item(), 12);
  expect(classAuc(logits, classes)).toBeCloseTo(perClass.item(), 12);
});

it('ranks a score sixth among ten equal ones, and each event by itself', () => {
  expect(reciprocalRanks(ones([1]), ones([1, 10])).item()).toBeCloseTo(1 / 6, 12);
  expect(reciprocalRanks(tensor([5, 2]), tensor([1, 2, 3, 1, 2, 3], [2, 3])).toArray()).toEqual([1, 0.4]);
});
