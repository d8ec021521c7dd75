import { call, crossEntropy, ones, scope, type Tensor, zeros } from '#tensor';
import type { Metrics } from './run.ts';

/** `logits` is [rows, classes] and `classes` int64 [rows]. Macro F1 is over the classes that occur in either. */
export function classificationMetrics(
  logits: Tensor,
  classes: Tensor,
): { loss: number; accuracy: number; macro_f1: number } {
  return scope(() => {
    const counting = { dtype: 'float64', device: logits.device } as const;
    const perClass = (index: Tensor, amounts = ones(index.shape, counting)): Tensor =>
      call('aten::index_add', zeros([logits.size(1)], counting), 0, index, amounts);
    const predicted = logits.argmax(1);
    const hits = perClass(classes, predicted.eq(classes).cast('float64'));
    const mentions = perClass(classes).add(perClass(predicted));
    return {
      loss: crossEntropy(logits, classes).item(),
      accuracy: hits.sum().item() / classes.size(0),
      macro_f1: hits.mul(2).div(mentions.clamp(1)).sum().item() / mentions.gt(0).sum().item(),
    };
  });
}

/** The chance that a positive scores above a negative, with a tie counting half. */
export function areaUnderRoc(positives: Tensor, negatives: Tensor): number {
  return scope(() => {
    const [sorted] = negatives.sort();
    const below = sorted.searchsorted(positives).add(sorted.searchsorted(positives, true));
    return below.sum().item() / (2 * positives.numel * negatives.numel);
  });
}

/** The mean over positives of the precision at their score. Equal scores form one threshold. */
export function averagePrecision(positives: Tensor, negatives: Tensor): number {
  return scope(() => {
    const atLeast = (scores: Tensor): Tensor =>
      scores.sort()[0].searchsorted(positives).mul(-1).add(scores.numel).cast('float64');
    const hits = atLeast(positives);
    return hits
      .div(hits.add(atLeast(negatives)))
      .mean()
      .item();
  });
}

/** The rank from 1 of each of `positives` [N] among its own `negatives` [N, K]. Ties share their ranks. */
export function ranksAmong(positives: Tensor, negatives: Tensor): Tensor {
  return scope(() => {
    const own = positives.unsqueeze(1);
    const notBelow = negatives.lt(own).eq(0);
    return negatives.gt(own).sum(1).add(notBelow.sum(1)).cast('float64').div(2).add(1);
  });
}

export function reciprocalRanks(positives: Tensor, negatives: Tensor): Tensor {
  return scope(() => ranksAmong(positives, negatives).pow(-1));
}

/** `mrr`, and `hits_at_K` for each of `cuts`: the share of ranks that are at most K. */
export function rankingMetrics(ranks: Tensor, cuts: readonly number[]): Metrics {
  return scope(() => ({
    mrr: ranks.pow(-1).mean().item(),
    ...Object.fromEntries(cuts.map((k) => [`hits_at_${k}`, ranks.gt(k).eq(0).sum().item() / ranks.numel])),
  }));
}

/** The mean AUC of each class that occurs against the rest. At least two must occur. */
export function classAuc(logits: Tensor, classes: Tensor): number {
  return scope(() => {
    const probabilities = logits.cast('float64').softmax(1);
    const areas = [...new Set(classes.toTypedArray('int32'))].map((index) =>
      scope(() => {
        const scoresWhere = (mask: Tensor): Tensor =>
          probabilities.select(1, index).indexSelect(0, mask.positions());
        return areaUnderRoc(scoresWhere(classes.eq(index)), scoresWhere(classes.eq(index).eq(0)));
      }),
    );
    return areas.reduce((sum, area) => sum + area) / areas.length;
  });
}

/** Names each metric `<split>_<name>`. */
export function ofSplit(split: string, metrics: Metrics): Metrics {
  return Object.fromEntries(Object.entries(metrics).map(([name, value]) => [`${split}_${name}`, value]));
}
