import { rowId, type Rows } from '#data';
import { scope, type Tensor } from '#tensor';
import { ConfigError } from './errors.ts';
import type { ClassPredictions, PredictionRequest } from './recipe.ts';

const SPEC_KEYS = { time: 'time', topK: 'top_k' };

export function refuseOptions(
  request: PredictionRequest,
  recipe: string,
  options: (keyof typeof SPEC_KEYS)[],
): void {
  const given = options.find((option) => request[option] !== undefined);
  if (given) {
    throw new ConfigError(
      `${SPEC_KEYS[given]} is ${request[given]}, but a model of ${recipe} has no use for it. Leave it out.`,
    );
  }
}

export function classPredictions(
  dataset: Rows,
  rows: Int32Array,
  logits: Tensor,
  classes: readonly string[],
): ClassPredictions {
  return scope(() => ({
    kind: 'classes',
    ids: Array.from(rows, (row) => rowId(dataset.ids, row)),
    labels: Array.from(logits.argmax(1).toTypedArray('int32'), (index) => classes[index]!),
    confidences: logits.softmax(1).amax(1).toTypedArray('float32'),
  }));
}
