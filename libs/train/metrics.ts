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

/** Names each metric `<split>_<name>`. */
export function ofSplit(split: string, metrics: Metrics): Metrics {
  return Object.fromEntries(Object.entries(metrics).map(([name, value]) => [`${split}_${name}`, value]));
}
