import { call, type Tensor } from './tensor.ts';

export function cat(tensors: readonly Tensor[], dim = 0): Tensor {
  return call('aten::cat', tensors, dim);
}

export function stack(tensors: readonly Tensor[], dim = 0): Tensor {
  return call('aten::stack', tensors, dim);
}

export function where(condition: Tensor, ifTrue: Tensor, ifFalse: Tensor): Tensor {
  return call('aten::where.self', condition, ifTrue, ifFalse);
}

/** `input` x transpose(`weight`) + `bias`. */
export function linear(input: Tensor, weight: Tensor, bias?: Tensor): Tensor {
  return call('runyard::linear', input, weight, bias);
}

/** [N, heads, inputs] to [N, heads, outputs], each head by its own of `weights` [heads, outputs, inputs]. */
export function linearByHead(input: Tensor, weights: Tensor): Tensor {
  return call('runyard::linear_by_head', input, weights);
}

/** Zeroes each element with `probability`, and scales up the rest so that the mean stays. */
export function dropout(input: Tensor, probability: number): Tensor {
  return call('runyard::dropout', input, probability);
}

/** The mean cross-entropy of `logits` [rows, classes] against int64 `classes` [rows]. */
export function crossEntropy(logits: Tensor, classes: Tensor): Tensor {
  return call('aten::cross_entropy_loss', logits, classes);
}

/** The mean binary cross-entropy of `logits` against `labels` of 0 and 1. */
export function binaryCrossEntropy(logits: Tensor, labels: Tensor): Tensor {
  return call('aten::binary_cross_entropy_with_logits', logits, labels);
}

/** Compressed rows as int32 vectors: row r has the entries offsets[r] to offsets[r + 1] - 1 of `sources`. */
export interface Edges {
  readonly offsets: Tensor;
  readonly sources: Tensor;
}

/** Per target, the sum or mean of its sources' `rows`, each times its edge's weight. An empty mean is 0. */
export function aggregate(
  rows: Tensor,
  edges: Edges,
  options: { weights?: Tensor; reduce?: 'sum' | 'mean' } = {},
): Tensor {
  const { weights, reduce = 'sum' } = options;
  if (reduce !== 'sum' && reduce !== 'mean') throw new RangeError(`reduce is "${reduce}". Give sum or mean.`);
  return call('runyard::aggregate', rows, edges.offsets, edges.sources, weights, reduce === 'mean');
}

export interface AttentionScores {
  /** [sources, heads] */
  sourceScores: Tensor;
  /** [targets, heads] */
  targetScores: Tensor;
  negativeSlope: number;
  /** [edges, heads]: a constant factor on the attention, such as a dropout mask. */
  edgeScale?: Tensor;
}

/**
 * [sources, heads, width] to [targets, heads, width], each target weighing its edges by the softmax of
 * LeakyReLU(source score + target score).
 */
export function attend(rows: Tensor, edges: Edges, scores: AttentionScores): Tensor {
  const { sourceScores, targetScores, negativeSlope, edgeScale } = scores;
  const { offsets, sources } = edges;
  return call(
    'runyard::attend',
    rows,
    offsets,
    sources,
    sourceScores,
    targetScores,
    negativeSlope,
    edgeScale,
  );
}
