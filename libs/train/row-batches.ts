import { Pipeline } from '#graph';
import { randperm, scope, type Tensor, tensor } from '#tensor';

export function inBatches(rows: Int32Array, batchSize: number): Pipeline<{ nodes: Tensor }> {
  return new Pipeline(function* slices() {
    for (let start = 0; start < rows.length; start += batchSize)
      yield { nodes: tensor(rows.subarray(start, start + batchSize)) };
  });
}

export const shuffled = (rows: Int32Array): Int32Array =>
  scope(() => tensor(rows).indexSelect(0, randperm(rows.length)).toTypedArray('int32'));
