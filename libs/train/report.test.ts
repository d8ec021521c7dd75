import { expect, it } from 'vitest';
import { scope, tensor } from '#tensor';
import { classReport, linkReport } from './report.ts';
import { communities, record } from './testing/index.ts';
import { payments, ratings } from './testing/snapshots.ts';
import { foretoldStream } from './testing/streams.ts';

const listOf = (length, valueAt) => Array.from({ length }, (_, i) => valueAt(i));
const total = (values) => values.flat().reduce((sum, value) => sum + value);

function exactCurve(positives, negatives) {
  return [...new Set(positives)]
    .sort((a, b) => b - a)
    .map((threshold) => {
      const [hits, wrong] = [positives, negatives].map(
        (all) => all.filter((each) => each >= threshold).length,
      );
      return [hits / positives.length, hits / (hits + wrong)];
    });
}

const areaUnder = ({ recall, precision }) =>
  total(recall.map((each, i) => (each - (recall[i - 1] ?? 0)) * precision[i]));
const accuracyOf = ({ counts }) => total(counts.map((row, i) => row[i])) / total(counts);
const pointsOf = ({ recall, precision }) => recall.map((each, i) => [each, precision[i]]);
const curveOf = (positives, negatives) =>
  scope(() => linkReport(tensor(Float32Array.from(positives)), tensor(Float32Array.from(negatives))))
    .precisionRecall;
const reportOf = (logits, truth, names) =>
  scope(() =>
    classReport(
      tensor(Float32Array.from(logits.flat())).reshape(truth.length, -1),
      tensor(Int32Array.from(truth)).cast('int64'),
      names,
    ),
  );

it.for([1, 150])('gives the exact curve of %i positives, with ties', (count) => {
  const [positives, negatives] = [listOf(count, (i) => (i * i) % 41), listOf(90, (i) => (i * 7) % 30)];
  const curve = curveOf(positives, negatives);
  expect(pointsOf(curve)).toEqual(exactCurve(positives, negatives));
  expect(curve.positiveShare).toBe(count / (count + 90));
});

it('gives 200 points of a longer curve, with both ends, and none of scores that are NaN', () => {
  const [positives, negatives] = [listOf(700, (i) => (i * 37) % 701), listOf(500, (i) => (i * 11) % 600)];
  const [points, exact] = [pointsOf(curveOf(positives, negatives)), exactCurve(positives, negatives)];
  expect(points).toHaveLength(200);
  expect(exact.map(String)).toEqual(expect.arrayContaining(points.map(String)));
  expect([points[0], points.at(-1)]).toEqual([exact[0], exact.at(-1)]);
  expect(curveOf([1, NaN], [0])).toBeUndefined();
});

it('puts true classes in rows, and draws the curve of the rarer of two', () => {
  const logits = [
    [3, 0],
    [0, 1],
    [2, 0],
    [1, 0],
    [0, 5],
  ];
  const { confusion, precisionRecall } = reportOf(logits, [0, 0, 1, 1, 1], ['rare', 'usual']);
  expect(confusion).toEqual({
    classes: ['rare', 'usual'],
    counts: [
      [1, 1],
      [2, 1],
    ],
  });
  expect(precisionRecall.positiveClass).toBe('rare');
  expect(pointsOf(precisionRecall)).toEqual(exactCurve([3, -1], [2, 1, -5]));
});

it('joins the rarest of many classes', () => {
  const names = listOf(60, (i) => `c${i}`);
  const truth = names.flatMap((_, each) => listOf(each + 1, () => each));
  const predicted = truth.map((_, row) => (row * 7) % 60);
  const logits = predicted.map((chosen) => listOf(60, (each) => Number(each === chosen)));
  const classes = [...names.slice(11).reverse(), 'other'];
  const shownAs = (each) => (each < 11 ? 'other' : names[each]);
  const counts = classes.map((row) =>
    classes.map(
      (column) => truth.filter((each, i) => shownAs(each) === row && shownAs(predicted[i]) === column).length,
    ),
  );
  expect(reportOf(logits, truth, names)).toEqual({ confusion: { classes, counts } });
});

it("agrees with a classifier's test accuracy", async () => {
  const { report, metrics } = (await record({ epochs: 3 }, communities())).model;
  const { counts } = report.confusion;
  expect(total(counts)).toBe(75);
  expect(accuracyOf(report.confusion)).toBe(metrics.test_accuracy);
});

it("agrees with a link model's test AP", async () => {
  const { report, metrics } = (await record({ epochs: 2 }, communities(), { recipe: 'link-prediction' }))
    .model;
  expect(areaUnder(report.precisionRecall)).toBeCloseTo(metrics.test_ap, 9);
});

it.for([
  ['snapshot-link-prediction', ratings],
  ['snapshot-node-prediction', payments],
])('agrees with the scores of %s', async ([recipe, dataset]) => {
  const params = { hidden: 8, window: 2, epochs: 1, train_share: 0.6, val_share: 0.2 };
  const { report, metrics } = (await record(params, dataset(), { recipe })).model;
  expect(accuracyOf(report.confusion)).toBe(metrics.test_accuracy);
  expect(areaUnder(report.precisionRecall)).toBeCloseTo(metrics.test_ap, 2);
});

it('agrees with the scores of a temporal link model, and of a classifier on it', async () => {
  const [stream, small] = [foretoldStream(4), { hidden: 8, epochs: 1 }];
  const links = (
    await record({ ...small, model: 'jodie', ranked_negatives: 0, eval_batch_size: 1000 }, stream)
  ).model;
  expect(areaUnder(links.report.precisionRecall)).toBeCloseTo(links.metrics.test_ap, 9);
  const { report, metrics } = (await record(small, stream, { inputModel: links })).model;
  expect(accuracyOf(report.confusion)).toBe(metrics.test_accuracy);
});
