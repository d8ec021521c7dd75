import { call, Tensor } from '#tensor';
import { temporalAddon } from './addon.ts';

export interface Distinct {
  /** Where each distinct query occurs last. */
  picks: Tensor;
  /** Each query's place in `picks`. */
  rows: Tensor;
}

/** Finds the distinct (node, time) queries, or nodes, so that each is computed once. All padding counts as one. */
export function distinct(nodes: Tensor, times?: Tensor): Distinct {
  const [picks, rows] = temporalAddon().distinctQueries(nodes, times);
  return { picks: new Tensor(picks), rows: new Tensor(rows) };
}

/** The rows of `values` at positions held on the CPU. `index` of shape [N, K] gives [N, K, ...]. */
export function rowsAt(values: Tensor, index: Tensor): Tensor {
  if (index.shape.length !== 1)
    return rowsAt(values, index.flatten()).reshape(...index.shape, ...values.shape.slice(1));
  return call('runyard::take_rows', values, index.device === values.device ? index : index.to(values.device));
}

/** Calls `compute` on the distinct nodes, and gives each of `nodes` its row. */
export function oncePerNode(nodes: Tensor, compute: (distinctNodes: Tensor) => Tensor): Tensor {
  const { picks, rows } = distinct(nodes);
  return rowsAt(compute(rowsAt(nodes, picks)), rows);
}
