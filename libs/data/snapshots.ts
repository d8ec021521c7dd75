import type { Edges } from './dataset.ts';
import { bytesOf } from './formats/npy.ts';

const same = (a?: ArrayBufferView, b?: ArrayBufferView): boolean =>
  a === b || (!!a && !!b && Buffer.compare(bytesOf(a), bytesOf(b)) === 0);

export function hasStaticGraph(snapshots: readonly Edges[]): boolean {
  const first = snapshots[0]!;
  return snapshots.every(
    ({ sources, targets, weights, edgeLabels }) =>
      same(sources, first.sources) &&
      same(targets, first.targets) &&
      same(weights, first.weights) &&
      same(edgeLabels?.values, first.edgeLabels?.values),
  );
}
