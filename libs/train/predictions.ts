import { rowId, type Rows, type TableDataset } from '#data';
import { scope, type Tensor } from '#tensor';
import type { ClassPredictions, Embeddings } from './recipe.ts';

export function classPredictions(
  dataset: Rows,
  rows: Int32Array,
  logits: Tensor,
  classes: readonly string[],
): ClassPredictions {
  return scope(() => ({
    kind: 'classes',
    rows,
    ids: Array.from(rows, (row) => rowId(dataset.ids, row)),
    labels: Array.from(logits.argmax(1).toTypedArray('int32'), (index) => classes[index]!),
    confidences: logits.softmax(1).amax(1).toTypedArray('float32'),
  }));
}

/** `vectors` has a row for each of `nodes`, on any device. */
export function embeddingsOf(
  nodes: Pick<Rows, 'rowCount' | 'ids'>,
  vectors: Tensor,
  nodeType?: string,
): Embeddings {
  return scope(() => ({
    ...(nodeType !== undefined && { nodeType }),
    ids: Array.from({ length: nodes.rowCount }, (_, row) => rowId(nodes.ids, row)),
    width: vectors.size(1),
    values: vectors.detach().to('cpu').toTypedArray('float32'),
  }));
}

/** Rows of equal length, with their numbers as ids. */
export function tableOf(rows: readonly (readonly number[])[], scale = 1): TableDataset {
  return {
    kind: 'table',
    rowCount: rows.length,
    ids: 'row-numbers',
    features: { layout: 'dense', width: rows[0]?.length ?? 0, values: Float32Array.from(rows.flat()), scale },
    splits: [],
  };
}
