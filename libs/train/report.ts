/** What a model's `report.json` says of its answers on the test part. */
import type { ModelReport } from '#protocol';
import { scope, type Tensor, tensor } from '#tensor';

const MOST_CLASSES = 50;
const MOST_CURVE_POINTS = 200;

/** Is shown the scores of links and of their negatives, while those tensors live. */
export type LinkWatcher = (positives: Tensor, negatives: Tensor) => void;
/** Is shown logits [rows, classes] and the true classes [rows], while those tensors live. */
export type ClassWatcher = (logits: Tensor, truth: Tensor) => void;

/** Points of the exact curve, evenly spread over the positives. Equal scores form one threshold. */
export function linkReport(positives: Tensor, negatives: Tensor): ModelReport {
  const count = positives.numel;
  return scope(() => {
    const hasNaN = (scores: Tensor): boolean => scores.eq(scores).sum().item() < scores.numel;
    if (count === 0 || hasNaN(positives) || hasNaN(negatives)) return {};
    const ascending = (scores: Tensor): Tensor => scores.to('cpu').sort()[0];
    const [ofPositives, ofNegatives] = [ascending(positives), ascending(negatives)];
    const length = Math.min(count, MOST_CURVE_POINTS);
    const places = Int32Array.from({ length }, (_, i) =>
      Math.round((count - 1) * (1 - i / Math.max(length - 1, 1))),
    );
    const thresholds = ofPositives.indexSelect(0, tensor(places));
    const atLeast = (sorted: Tensor): number[] =>
      sorted
        .searchsorted(thresholds)
        .toArray()
        .map((below) => sorted.numel - below);
    const alarms = atLeast(ofNegatives);
    const points = [...new Map(atLeast(ofPositives).map((hits, i) => [hits, alarms[i]!]))];
    return {
      precisionRecall: {
        recall: points.map(([hits]) => hits / count),
        precision: points.map(([hits, wrong]) => hits / (hits + wrong)),
        positiveShare: count / (count + negatives.numel),
      },
    };
  });
}

function confusionOf(
  truth: Int32Array,
  predicted: Int32Array,
  names: readonly string[],
  sizes: readonly number[],
): ModelReport['confusion'] {
  const isCut = names.length > MOST_CLASSES;
  const commonestFirst = [...names.keys()].sort((a, b) => sizes[b]! - sizes[a]!);
  const shown = isCut ? commonestFirst.slice(0, MOST_CLASSES - 1) : [...names.keys()];
  const classes = shown.map((each) => names[each]!);
  let other = 'other';
  while (classes.includes(other)) other = `(${other})`;
  if (isCut) classes.push(other);
  const placeOf = new Int32Array(names.length).fill(shown.length);
  shown.forEach((each, place) => (placeOf[each] = place));
  const counts = classes.map(() => classes.map(() => 0));
  truth.forEach((each, row) => counts[placeOf[each]!]![placeOf[predicted[row]!]!]!++);
  return { classes, counts };
}

/** Of two classes, the curve is that of `focus`, or else of the rarer. */
export function classReport(
  logits: Tensor,
  truth: Tensor,
  names: readonly string[],
  focus?: number,
): ModelReport {
  return scope(() => {
    const actual = truth.toTypedArray('int32');
    const sizes = names.map(() => 0);
    for (const each of actual) sizes[each]!++;
    const confusion = confusionOf(actual, logits.argmax(1).toTypedArray('int32'), names, sizes);
    if (names.length !== 2) return { confusion };
    const positive = focus ?? (sizes[0]! < sizes[1]! ? 0 : 1);
    // In the order of the probabilities, which round to 1 where a model is sure.
    const margins = logits
      .select(1, positive)
      .cast('float64')
      .sub(logits.select(1, 1 - positive));
    const marginsOf = (each: number): Tensor => margins.indexSelect(0, truth.eq(each).positions());
    const { precisionRecall: curve } = linkReport(marginsOf(positive), marginsOf(1 - positive));
    return { confusion, ...(curve && { precisionRecall: { ...curve, positiveClass: names[positive]! } }) };
  });
}
